// Package circle does arithmetic on a coordinate that may be periodic. A period
// of 0 means an ordinary coordinate.
package circle

import "math"

// Offset returns x - origin, by the shorter way round.
func Offset(x, origin, period float64) float64 {
	offset := x - origin
	if period > 0 && math.Abs(offset) > period/2 {
		offset -= period * math.RoundToEven(offset/period)
	}
	return offset
}

// Wrap returns the point of [low, low+period) that is the same as x.
func Wrap(x, low, period float64) float64 {
	turn := math.Mod(x-low, period)
	if turn < 0 {
		turn += period
	}
	if wrapped := low + turn; wrapped < low+period {
		return wrapped
	}
	return low // rounding reached the open end
}
