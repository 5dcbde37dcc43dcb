// Package rounding notices values that were written with too few digits, as R's
// toJSON and C's "%f" do by default.
//
// Equal values alone prove nothing: resampling copies samples, and parameters
// can be discrete. What gives rounding away is that they also lie on a decimal
// grid, and fill neighbouring points of it.
package rounding

import (
	"fmt"
	"math"
	"slices"
)

const (
	probes      = 128
	maxDecimals = 8
	// jsonlite rounds to four decimals, but keeps the digits of values up to this.
	tiny = 1e-5

	remedy = "Write more digits (in R, toJSON(x, digits = NA))."
)

// Positions returns a warning if the samples, which are row-major, look rounded
// so coarsely that they coincide. Its cost does not grow with their number.
func Positions(samples []float64, dimensions int) []string {
	var buffer [probes]float64
	constant := 0
	for k := range dimensions {
		g, ok := onGrid(samples[k:], dimensions, buffer[:0])
		if !ok {
			continue
		}
		if g.coarse() {
			return []string{fmt.Sprintf("The positions look rounded: in dimension %d (counting from 1), %d samples take only %d different values, so ENP may be wrong. %s",
				k+1, g.count, len(g.points), remedy)}
		}
		if len(g.points) == 1 && g.count >= 4 {
			constant++
		}
	}
	if constant == dimensions {
		return []string{"The samples all coincide, as they would if their positions were rounded. If they were, ENP is wrong. " + remedy}
	}
	return nil
}

// Weights returns a warning if linear weights look rounded to a digit or so.
func Weights(weights []float64) []string {
	var buffer [probes]float64
	g, ok := onGrid(weights, 1, buffer[:0])
	if !ok || g.decimals < 3 || !g.coarse() || g.points[len(g.points)/2] > 10 {
		return nil
	}
	return []string{fmt.Sprintf("The weights look rounded to %d decimals, which leaves little of them. Send log weights.", g.decimals)}
}

// grid describes values that are all multiples of 10^-decimals.
type grid struct {
	decimals    int
	points      []float64 // the different multiples, ascending
	count, tiny int       // how many values were on the grid, and how many too small to tell
}

// onGrid probes every stride-th value, and fails at the first with many digits.
func onGrid(values []float64, stride int, buffer []float64) (grid, bool) {
	var g grid
	length := (len(values) + stride - 1) / stride
	count := min(probes, length)
	for i := range count {
		x := values[i*length/count*stride]
		if math.IsNaN(x) || math.IsInf(x, 0) {
			continue
		}
		decimals := g.decimals
		for decimals <= maxDecimals && !hasDecimals(x, decimals) {
			decimals++
		}
		switch {
		case decimals <= maxDecimals && (math.Abs(x) > tiny || decimals <= 6):
			g.decimals, buffer = decimals, append(buffer, x)
		case math.Abs(x) <= tiny:
			g.tiny++
		default:
			return g, false
		}
	}
	for i, x := range buffer {
		buffer[i] = math.Round(x * math.Pow10(g.decimals))
	}
	slices.Sort(buffer)
	g.count, g.points = len(buffer), slices.Compact(buffer)
	return g, g.count > 0
}

func hasDecimals(x float64, decimals int) bool {
	scale := math.Pow10(decimals)
	return math.Round(x*scale)/scale == x
}

func (g grid) coarse() bool {
	if g.count < 3 || 3*len(g.points) > 2*g.count {
		return false
	}
	if g.decimals == 0 {
		// Integers pass as a discrete parameter, but not zeros among tiny values.
		return g.tiny > 0 && len(g.points) == 1 && g.points[0] == 0
	}
	gaps, neighbours := len(g.points)-1, 0
	for i := range gaps {
		if g.points[i+1]-g.points[i] == 1 {
			neighbours++
		}
	}
	twoDigits := g.decimals >= 3 && max(-g.points[0], g.points[gaps]) < 100
	return gaps > 0 && (2*neighbours >= gaps || twoDigits)
}
