package enp_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/enpwatch/enpwatch/enp"
	_ "github.com/enpwatch/enpwatch/internal/testkit/seeded"
)

func TestESSFamily(t *testing.T) {
	inf, ln2 := math.Inf(1), math.Ln2
	for name, c := range map[string]struct {
		logWeights []float64
		want       []float64 // ESS, perplexity, ESS∞, log evidence
		invalid    int
	}{
		"2:1:1":      {[]float64{ln2, 0, 0}, []float64{8.0 / 3, 2 * math.Sqrt2, 2, math.Log(4.0 / 3)}, 0},
		"huge":       {[]float64{1500, 1500}, []float64{2, 2, 2, 1500}, 0},
		"near -1e18": {[]float64{-1e18, -1e18, -1e18}, []float64{3, 3, 3, -1e18}, 0},
		"weightless": {[]float64{0, -inf}, []float64{1, 1, 1, -ln2}, 0},
		"invalid":    {[]float64{0, 0, inf, math.NaN()}, []float64{2, 2, 2, -ln2}, 2},
		"no weight":  {[]float64{-inf, inf}, []float64{0, 0, 0, -inf}, 1},
	} {
		p := weighted(t, c.logWeights...)
		got := []float64{p.ESS(), p.Perplexity(), p.ESSInf(), p.LogEvidence()}
		if !floats.EqualApprox(got, c.want, 1e-14) || p.Invalid() != c.invalid {
			t.Errorf("%s: got %v with %d invalid, want %v with %d", name, got, p.Invalid(), c.want, c.invalid)
		}
	}
}

func TestASampleWithoutAFinitePositionHasNoWeight(t *testing.T) {
	p, err := enp.NewPopulation(enp.Samples{
		Dimensions: 2, Positions: []float64{0, math.NaN(), 1, 1, math.Inf(-1), 0}, LogWeights: []float64{900, 0, 900},
	})
	if err != nil {
		t.Fatal(err)
	}
	if p.Invalid() != 2 || p.Weight(1) != 1 {
		t.Errorf("%d invalid, and the valid sample weighs %v; want 2 and 1", p.Invalid(), p.Weight(1))
	}
}

func TestProposalsHoldTheirSamplesInOrderOfLabel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		label := rapid.SampledFrom([]*rapid.Generator[int64]{
			rapid.Int64Range(-3, 5), rapid.SampledFrom([]int64{math.MinInt64, -1, 1 << 40, math.MaxInt64}),
		}).Draw(t, "kind")
		labels := rapid.SliceOfN(label, 1, 30).Draw(t, "labels")
		zeros := make([]float64, len(labels))
		p, err := enp.NewPopulation(enp.Samples{Dimensions: 1, Positions: zeros, LogWeights: zeros, Proposals: labels})
		if err != nil {
			t.Fatal(err)
		}
		distinct := slices.Compact(slices.Sorted(slices.Values(labels)))
		if p.NumProposals() != len(distinct) {
			t.Fatalf("%d proposals, want %d", p.NumProposals(), len(distinct))
		}
		for n, label := range distinct {
			var want []int
			for i := range labels {
				if labels[i] == label {
					want = append(want, i)
				}
			}
			weight := float64(len(want)) / float64(len(labels))
			if p.Label(n) != label || !slices.Equal(p.Members(n), want) || math.Abs(p.ProposalWeight(n)-weight) > 1e-14 {
				t.Fatalf("proposal %d: label %d, members %v, weight %v", n, p.Label(n), p.Members(n), p.ProposalWeight(n))
			}
		}
	})
}

func TestNewPopulationNamesWhatDoesNotFit(t *testing.T) {
	two := []float64{0, 0}
	for want, s := range map[string]enp.Samples{
		"dimensions is 0":                 {Positions: two, LogWeights: two},
		"no samples":                      {Dimensions: 1},
		"2 coordinates are not 2 samples": {Dimensions: 2, Positions: two, LogWeights: two},
		"1 proposal labels for 2 samples": {Dimensions: 1, Positions: two, LogWeights: two, Proposals: []int64{0}},
		"2 periods for 1 dimensions":      {Dimensions: 1, Positions: two, LogWeights: two, Periods: two},
		"period 0 is -1":                  {Dimensions: 1, Positions: two, LogWeights: two, Periods: []float64{-1}},
	} {
		if _, err := enp.NewPopulation(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}
