// Package synthetic draws populations whose right diagnosis is known, for tests
// and benchmarks.
package synthetic

import (
	"cmp"
	"math/rand/v2"

	"github.com/enpwatch/enpwatch/enp"
)

// Groups describes unit Gaussian proposals in groups of identical ones.
// Proposal n is in group n % Groups. Zero fields take the values shown.
type Groups struct {
	Groups     int     // 1
	Dimensions int     // 2
	Proposals  int     // 50
	Each       int     // 20 samples per proposal
	Gap        float64 // 10 between neighbouring groups, along the first axis
	// WeightNoise is the standard deviation of the log weights.
	WeightNoise float64
	Seed        uint64
}

// Draw returns the samples, a proposal after another.
func (g Groups) Draw() enp.Samples {
	random := rand.New(rand.NewPCG(g.Seed, 0x67726f757073))
	s := enp.Samples{Dimensions: cmp.Or(g.Dimensions, 2)}
	for n := range cmp.Or(g.Proposals, 50) {
		for range cmp.Or(g.Each, 20) {
			s.Positions = append(s.Positions, float64(n%cmp.Or(g.Groups, 1))*cmp.Or(g.Gap, 10)+random.NormFloat64())
			for range s.Dimensions - 1 {
				s.Positions = append(s.Positions, random.NormFloat64())
			}
			s.LogWeights = append(s.LogWeights, g.WeightNoise*random.NormFloat64())
			s.Proposals = append(s.Proposals, int64(n))
		}
	}
	return s
}
