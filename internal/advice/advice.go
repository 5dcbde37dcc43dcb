// Package advice decides when proposals should move, which ones, and where to.
// The same iterations always give the same advice.
package advice

import (
	"math"
	"math/rand/v2"

	"github.com/enpwatch/enpwatch/enp"
	"github.com/enpwatch/enpwatch/wire"
)

// The reasons for advice.
const (
	reasonCollapse = "collapse" // ENP is below the threshold
	reasonSearch   = "search"   // the last advice found something, so there may be more
	reasonLowESS   = "low_ess"
)

// baselineESS is the ESS/S below which the paper's baseline acts.
const baselineESS = 0.5

// Input is a diagnosed iteration.
type Input struct {
	Iteration  int64
	Population *enp.Population
	Result     enp.Result
	Regions    enp.Regions
	Bandwidth  []float64    // one per dimension
	Options    wire.Options // with every default filled in
}

// Advise returns the advice of the options' policy, or nil, and the memory to
// pass with the run's next iteration.
func Advise(in Input, m Memory) (*wire.Advice, Memory) {
	p := in.Population
	switch in.Options.Policy {
	case wire.PolicyRedundant:
		now := level{ENP: in.Result.ENP, Regions: float64(in.Regions.Count)}
		next, reason := m.observe(now, *in.Options.Threshold, in.climbing())
		if reason == "" {
			return nil, next
		}
		chosen := redundant(p, in.Result.Redundancy, in.Regions, in.quota())
		if len(chosen) == 0 {
			return nil, m // still due, as soon as some proposal can be spared
		}
		return in.advice(reason, chosen, newLocator(in).search(len(chosen), next.Fruitless)), next
	case wire.PolicyPaper:
		if in.Result.ENP < *in.Options.Threshold {
			chosen := largest(in.Result.Contribution, in.quota())
			return in.advice(reasonCollapse, chosen, newLocator(in).rejuvenate(len(chosen))), Memory{}
		}
	case wire.PolicyESS:
		if p.ESS() < baselineESS*float64(p.Len()) {
			l := newLocator(in)
			chosen := l.random.Perm(p.NumProposals())[:in.quota()]
			return in.advice(reasonLowESS, chosen, l.rejuvenate(len(chosen))), Memory{}
		}
	}
	return nil, Memory{}
}

// quota returns max(1, floor(fraction·N)).
func (in Input) quota() int {
	const slack = 1 + 1e-12 // 0.29·100 is 28.999999999999996
	return max(1, int(*in.Options.Fraction*float64(in.Population.NumProposals())*slack))
}

// climbing tells whether the last advice may still be bearing fruit: in many
// dimensions a moved proposal needs a dozen iterations to reach a weight that
// counts. One with no weight at all has no slope to climb, or has been dropped.
func (in Input) climbing() bool {
	count := 0
	for n := range in.Population.NumProposals() {
		if v := in.Population.ProposalWeight(n); v > 0 && v < weightless {
			count++
		}
	}
	return 2*count > in.quota()
}

func (in Input) advice(reason string, chosen []int, locations [][]float64) *wire.Advice {
	labels := make([]int64, len(chosen))
	for j, n := range chosen {
		labels[j] = in.Population.Label(n)
	}
	return &wire.Advice{Reason: reason, Relocate: labels, Locations: locations}
}

// newRandom seeds a generator from the iteration and its first position. Both
// come straight from the batch, where ENP's last digits vary with the processor.
func (in Input) newRandom() *rand.Rand {
	var content uint64
	for _, x := range in.Population.Position(0) {
		if !math.IsNaN(x) { // encodings differ in the bits of NaN, and the sign of 0
			content = content*0x9e3779b97f4a7c15 + math.Float64bits(math.Abs(x))
		}
	}
	return rand.New(rand.NewPCG(content, uint64(in.Iteration)))
}
