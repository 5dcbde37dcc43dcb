package diagnose_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/enpwatch/enpwatch/enp"
	"github.com/enpwatch/enpwatch/internal/circle"
	"github.com/enpwatch/enpwatch/internal/synth"
	"github.com/enpwatch/enpwatch/wire"
)

// hardships are ways to draw groups that must not change how they read.
var hardships = map[string]func(synth.Shape) enp.Samples{
	"plain": draw,
	"unequal weights": func(g synth.Shape) enp.Samples {
		g.Skew = 0.7
		return draw(g)
	},
	"scales 1e16 apart": func(g synth.Shape) enp.Samples {
		return transform(draw(g), func(_, k int, x float64) float64 { return x * []float64{1e-8, 1e8}[k%2] })
	},
	"huge and tiny": func(g synth.Shape) enp.Samples {
		return transform(draw(g), func(_, k int, x float64) float64 { return x * []float64{1e250, 1e-250}[k%2] })
	},
	"far from the origin": func(g synth.Shape) enp.Samples {
		return transform(draw(g), func(_, _ int, x float64) float64 { return x + 1e12 })
	},
	"a constant coordinate": func(g synth.Shape) enp.Samples {
		g.Dimensions++
		return transform(draw(g), func(_, k int, x float64) float64 { return choose(k == 1, 0.1, x) })
	},
	"a broad proposal": func(g synth.Shape) enp.Samples {
		return transform(draw(g), func(i, _ int, x float64) float64 { return choose(i < 20, 1000*x, x) })
	},
	"a wild sample": func(g synth.Shape) enp.Samples {
		return transform(draw(g), func(i, _ int, x float64) float64 { return choose(i == 40, 1e200, x) })
	},
	"unequal counts": func(g synth.Shape) enp.Samples {
		g.PerProposal = 50
		var kept []int
		for i := range 2500 {
			if i%50 < []int{1, 50, 5, 30, 2, 40, 12}[i/50%7] {
				kept = append(kept, i)
			}
		}
		return pick(draw(g), kept)
	},
	"across a periodic edge": func(g synth.Shape) enp.Samples {
		s := transform(draw(g), func(_, k int, x float64) float64 { return choose(k == 0, circle.Wrap(x, 0, 100), x) })
		s.Periods = make([]float64, s.Dimensions)
		s.Periods[0] = 100
		return s
	},
}

func draw(g synth.Shape) enp.Samples { return g.Samples(uint64(g.Dimensions)) }

func choose(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}

func TestGroupsAreCountedWithNoOptions(t *testing.T) {
	check := func(name string, g synth.Shape, low, high float64) {
		t.Run(fmt.Sprintf("%s/%d groups/d=%d", name, g.Modes, g.Dimensions), func(t *testing.T) {
			r := report(t, hardships[name](g), wire.Options{})
			if r.ENP < low || r.ENP > high || r.Regions != g.Modes || len(r.Warnings) > 0 {
				t.Fatalf("ENP %.2f, %d regions, warnings %q", r.ENP, r.Regions, r.Warnings)
			}
			// Proposal 0 may be the broad one, which belongs to no group.
			for n := 1 + g.Modes; n < r.NumProposals; n++ {
				if region := r.Proposals.Region; region[n] < 0 || region[n] != region[n-g.Modes] {
					t.Fatalf("regions %v do not follow the groups", region)
				}
			}
		})
	}
	for name := range hardships {
		for _, d := range []int{1, 2, 10, 50} {
			check(name, synth.Groups(1, d), 1, 2)
			check(name, synth.Groups(5, d), 4, 7)
		}
	}
	check("plain", synth.Groups(1, 200), 1, 2)
	check("a broad proposal", synth.Groups(1, 1000), 1, 2)
}

func TestCorrelatedCoordinatesStillReadAsACollapse(t *testing.T) {
	s := synth.Groups(1, 100).Samples(0)
	r := report(t, transform(s, func(i, _ int, x float64) float64 { return s.Positions[i*100] + 0.01*x }), wire.Options{})
	if r.ENP > 2 || r.Regions != 1 {
		t.Errorf("ENP %.2f with %d regions", r.ENP, r.Regions)
	}
}

func TestAFewLargeProposalsWithstandWildSamplesAndABroadOne(t *testing.T) {
	s := synth.Shape{Proposals: 2, PerProposal: 500, Dimensions: 2}.Samples(0)
	for name, change := range map[string]func(i, k int, x float64) float64{
		"wild":  func(i, _ int, x float64) float64 { return choose(i%100 == 0, 1e9*x, x) },
		"broad": func(i, _ int, x float64) float64 { return choose(i < 500, 100*x, x) },
	} {
		if got := report(t, transform(s, change), wire.Options{}).Bandwidth; !floats.EqualApprox(got, []float64{1.25, 1.25}, 0.15) {
			t.Errorf("%s: bandwidth %v, want about 1.25", name, got)
		}
	}
}

func TestTheReportedBandwidthReproducesTheReport(t *testing.T) {
	for name, hardship := range hardships {
		s := hardship(synth.Groups(3, 3))
		automatic := report(t, s, wire.Options{})
		given := report(t, s, wire.Options{Bandwidth: automatic.Bandwidth})
		if given.ENP != automatic.ENP || given.Regions != automatic.Regions || len(given.Warnings) > 0 {
			t.Errorf("%s: ENP %v became %v, with warnings %q", name, automatic.ENP, given.ENP, given.Warnings)
		}
	}
}

func TestTheOrderOfSamplesDoesNotChangeTheBandwidth(t *testing.T) {
	s := hardships["a wild sample"](synth.Shape{Proposals: 50, PerProposal: 20, Dimensions: 4, Modes: 5, Gap: 10, Skew: 1})
	want := report(t, s, wire.Options{}).Bandwidth
	got := report(t, pick(s, rand.New(rand.NewPCG(1, 1)).Perm(1000)), wire.Options{}).Bandwidth
	if !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("bandwidth %v, want %v", got, want)
	}
}

func TestVeryFewSamplesPerProposal(t *testing.T) {
	for _, d := range []int{1, 2, 20} {
		g := synth.Shape{Proposals: 200, PerProposal: 2, Dimensions: d, Gap: 30}
		collapsed := report(t, draw(g), wire.Options{})
		g.Modes = 5
		healthy := report(t, draw(g), wire.Options{})
		if collapsed.ENP > 2 || healthy.ENP < 4 || !warns(collapsed, "fewer than 5 samples per proposal") {
			t.Errorf("d=%d: collapsed %.2f, healthy %.2f, warnings %q", d, collapsed.ENP, healthy.ENP, collapsed.Warnings)
		}
	}
}

func TestWithoutLabelsTheFirstScaleIsHeld(t *testing.T) {
	r := &run{tb: t}
	first := r.next(unlabelled(synth.Groups(5, 2).Samples(0)))
	if first.ENP < 4 || !warns(first, "set bandwidth") {
		t.Errorf("five groups read %.2f, with warnings %q", first.ENP, first.Warnings)
	}
	one := unlabelled(synth.Groups(1, 2).Samples(0))
	second := r.next(one)
	if second.ENP > 2.5 || !slices.Equal(second.Bandwidth, first.Bandwidth) {
		t.Errorf("one group reads %.2f at %v, after %v", second.ENP, second.Bandwidth, first.Bandwidth)
	}
	shrunk := r.next(transform(one, func(_, _ int, x float64) float64 { return x / 1000 }))
	if shrunk.ENP > 1.01 || !warns(shrunk, "shrunk far below the bandwidth") {
		t.Errorf("a shrunken group reads %.2f, with warnings %q", shrunk.ENP, shrunk.Warnings)
	}
}

func TestABatchWithoutAScaleIsNotHeld(t *testing.T) {
	r := &run{tb: t}
	s := transform(unlabelled(synth.Groups(1, 2).Samples(0)), func(_, _ int, x float64) float64 { return x * 1e-6 })
	r.next(transform(s, func(int, int, float64) float64 { return 0 }))
	if got := r.next(s); math.Abs(got.ENP-4) > 1 {
		t.Errorf("a Gaussian cloud reads %.2f at %v, want about 4", got.ENP, got.Bandwidth)
	}
}

func TestCopiesOfAnAncestorKeepTheLastBandwidth(t *testing.T) {
	r := &run{tb: t}
	s := synth.Groups(5, 2).Samples(0)
	before := r.next(s)
	copies := r.next(transform(s, func(i, k int, _ float64) float64 { return s.Positions[i/20*20*2+k] }))
	if !slices.Equal(copies.Bandwidth, before.Bandwidth) || copies.ENP < 5 {
		t.Errorf("ENP %.2f at %v, after %v", copies.ENP, copies.Bandwidth, before.Bandwidth)
	}
}

func TestACoordinateThatOnlyDiffersBetweenProposalsSeparatesThem(t *testing.T) {
	s := transform(synth.Groups(1, 2).Samples(0), func(i, k int, x float64) float64 { return choose(k == 0, float64(i/20%3), x) })
	if r := report(t, s, wire.Options{}); r.Regions != 3 || math.Abs(r.ENP-3) > 0.3 {
		t.Errorf("ENP %.2f with %d regions, want 3", r.ENP, r.Regions)
	}
}
