package diagnose_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/enpwatch/enpwatch/enp"
	"github.com/enpwatch/enpwatch/internal/synth"
	"github.com/enpwatch/enpwatch/wire"
)

func TestExplore(t *testing.T) {
	for _, layout := range []string{"one", "line", "simplex", "far"} {
		for _, d := range []int{1, 2, 3, 5, 10, 20, 50, 200} {
			if (layout == "simplex" && d < 5) || (d > 50 && layout != "one") {
				continue
			}
			fmt.Printf("%-7s d=%-3d", layout, d)
			for _, v := range []string{"plain", "w.5", "w1", "broad", "broad3", "wild", "uneq", "K2", "K1"} {
				lo, hi, rl, rh := 1e9, 0.0, 1000, 0
				for seed := range uint64(6) {
					g := synth.Groups(1, d)
					switch v {
					case "w.5":
						g.Skew = .5
					case "w1":
						g.Skew = 1
					case "K2":
						g.PerProposal = 2
						g.Proposals = 200
					case "uneq":
						g.PerProposal = 60
					}
					s := g.Samples(seed)
					s = transform(s, func(i, k int, x float64) float64 {
						n := int(s.Proposals[i])
						if n == 0 && v == "broad" {
							x *= 100
						}
						if n == 0 && v == "broad3" {
							x *= 3
						}
						if i == 0 && v == "wild" {
							x = 1e6
						}
						switch {
						case layout == "line" && k == 0, layout == "far":
							x += float64(n%5) * 10
						case layout == "simplex" && k == n%5:
							x += 10 / math.Sqrt2
						}
						return x
					})
					if v == "uneq" {
						var idx []int
						for i := range s.LogWeights {
							if i%60 < []int{2, 5, 10, 20, 40, 60, 3}[(i/60)%7] {
								idx = append(idx, i)
							}
						}
						s = pick(s, idx)
					}
					if v == "K1" {
						s = unlabelled(s)
					}
					var _ enp.Samples
					r := report(t, s, wire.Options{})
					lo, hi, rl, rh = min(lo, r.ENP), max(hi, r.ENP), min(rl, r.Regions), max(rh, r.Regions)
				}
				fmt.Printf("| %s %.1f-%.1f r%d-%d ", v, lo, hi, rl, rh)
			}
			fmt.Println()
		}
	}
}
