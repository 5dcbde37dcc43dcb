package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/enpwatch/enpwatch/alert"
	"github.com/enpwatch/enpwatch/wire"
)

// A rhythm gives the seconds before each batch.
type rhythm struct {
	name string
	gap  func(random *rand.Rand, batch int) float64
}

func every(n int, pause, otherwise float64) func(*rand.Rand, int) float64 {
	return func(_ *rand.Rand, batch int) float64 {
		if batch%n == n-1 {
			return pause
		}
		return otherwise
	}
}

var rhythms = []rhythm{
	{"Every second", every(1, 1, 0)},
	{"Every 5 minutes", every(1, 300, 0)},
	{"Every hour", every(1, 3600, 0)},
	{"Exponential gaps, mean 30 s", func(r *rand.Rand, _ int) float64 { return 30 * r.ExpFloat64() }},
	{"Log-normal gaps, median 30 s, σ = 1", func(r *rand.Rand, _ int) float64 { return 30 * math.Exp(r.NormFloat64()) }},
	{"Bursts of 50, 5 minutes apart", every(50, 300, 0.01)},
	{"Every second, with 2 minutes' pause every 500", every(500, 120, 1)},
}

// stalls returns the stalls of one long run, and how long its death at the end goes unnoticed.
func (e experiment) stalls(r rhythm) (count int, unnoticed time.Duration) {
	var state alert.State
	random, now := rand.New(rand.NewPCG(e.seed, 3)), time.Unix(0, 0)
	stalledAt := func(at time.Time) bool { return len(state.Tick(e.rules, at, time.Time{})) > 0 }
	for i := range e.iterations {
		now = now.Add(time.Duration(r.gap(random, i) * float64(time.Second)))
		if stalledAt(now) {
			count++
		}
		state.Observe(e.rules, &wire.Report{Run: "bench", Iteration: int64(i)}, nil, now)
	}
	for unnoticed < 7*24*time.Hour && !stalledAt(now.Add(unnoticed)) {
		unnoticed += time.Second
	}
	return count, unnoticed
}

func (e experiment) printStalls(w io.Writer) {
	printHeader(w, "Batches", "False `stalled`", "A crash is noticed after")
	for _, r := range rhythms {
		count, unnoticed := e.stalls(r)
		fmt.Fprintf(w, "| %s | %d | %s |\n", r.name, count, unnoticed)
	}
}
