package pmc

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

// A Mode is one Gaussian of a mixture.
type Mode struct {
	Mass       float64 // need not be normalised
	Mean       []float64
	Covariance []float64 // d×d; nil for the identity
}

// A Mixture is a normalised target density, so its true log evidence is 0.
type Mixture struct {
	modes     []Mode
	logMasses []float64
	densities []*distmv.Normal
}

// NewMixture returns the mixture of one or more modes. It panics on a
// covariance that is not positive definite: targets are written in code.
func NewMixture(modes ...Mode) *Mixture {
	var total float64
	for _, mode := range modes {
		total += mode.Mass
	}
	m := &Mixture{modes: modes}
	for j, mode := range modes {
		d := len(mode.Mean)
		var covariance mat.Symmetric = mat.NewDiagDense(d, slices.Repeat([]float64{1}, d))
		if mode.Covariance != nil {
			covariance = mat.NewSymDense(d, mode.Covariance)
		}
		density, ok := distmv.NewNormal(mode.Mean, covariance, nil)
		if !ok {
			panic(fmt.Sprintf("pmc: the covariance of mode %d is not positive definite", j))
		}
		m.densities = append(m.densities, density)
		m.logMasses = append(m.logMasses, math.Log(mode.Mass/total))
	}
	return m
}

// FiveModes returns the paper's two-dimensional target.
func FiveModes() *Mixture {
	return NewMixture(
		Mode{1, []float64{-10, -10}, []float64{2, 0.6, 0.6, 1}},
		Mode{1, []float64{0, 16}, []float64{2, -0.4, -0.4, 2}},
		Mode{1, []float64{13, 8}, []float64{2, 0.8, 0.8, 2}},
		Mode{1, []float64{-9, 7}, []float64{3, 0, 0, 0.5}},
		Mode{1, []float64{14, -14}, []float64{2, -0.1, -0.1, 2}},
	)
}

// Modes returns the modes, which the caller must not change.
func (m *Mixture) Modes() []Mode { return m.modes }

// Dimensions returns d.
func (m *Mixture) Dimensions() int { return len(m.modes[0].Mean) }

// Mean returns the true mean.
func (m *Mixture) Mean() []float64 {
	mean := make([]float64, m.Dimensions())
	for j, mode := range m.modes {
		floats.AddScaled(mean, math.Exp(m.logMasses[j]), mode.Mean)
	}
	return mean
}

// LogDensity returns the log of the density at x.
func (m *Mixture) LogDensity(x []float64) float64 {
	terms := make([]float64, len(m.modes))
	for j, density := range m.densities {
		terms[j] = m.logMasses[j] + density.LogProb(x)
	}
	return floats.LogSumExp(terms)
}

// Covered tells for each mode whether some centre lies within radius of it.
func (m *Mixture) Covered(centres [][]float64, radius float64) []bool {
	covered := make([]bool, len(m.modes))
	for j, mode := range m.modes {
		covered[j] = slices.ContainsFunc(centres, func(centre []float64) bool {
			return floats.Distance(centre, mode.Mean, 2) <= radius
		})
	}
	return covered
}

// Coverage counts the modes that have a centre within radius.
func (m *Mixture) Coverage(centres [][]float64, radius float64) int {
	count := 0
	for _, covered := range m.Covered(centres, radius) {
		if covered {
			count++
		}
	}
	return count
}
