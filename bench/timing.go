package main

import (
	"runtime"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"
)

// timings holds the seconds that each call took.
type timings []float64

func (t timings) quantile(p float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(t)), nil)
}

func (t timings) median() float64 { return t.quantile(0.5) }

// A contender is timed for about as long as it is given.
type contender func(time.Duration) (timings, error)

// timed returns the contender that repeats a call, with a pause before each.
func timed(pause time.Duration, call func() error) contender {
	return func(turn time.Duration) (t timings, err error) {
		for end := time.Now().Add(turn); err == nil && time.Now().Before(end); {
			time.Sleep(pause)
			start := time.Now()
			err = call()
			t = append(t, time.Since(start).Seconds())
		}
		return t, err
	}
}

// race returns each contender's median time. They take turns, so that they share
// any noise, after one turn each to warm up.
func race(turn time.Duration, contenders ...contender) ([]float64, error) {
	const rounds = 4
	all := make([]timings, len(contenders))
	for round := range 1 + rounds {
		for i, c := range contenders {
			t, err := c(turn)
			if err != nil {
				return nil, err
			}
			if round > 0 {
				all[i] = append(all[i], t...)
			}
		}
	}
	medians := make([]float64, len(all))
	for i, t := range all {
		medians[i] = t.median()
	}
	return medians, nil
}

// useCores limits this process until the returned function is called.
func useCores(cores int) (restore func()) {
	before := runtime.GOMAXPROCS(cores)
	return func() { runtime.GOMAXPROCS(before) }
}
