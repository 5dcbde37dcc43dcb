package main

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/enpwatch/enpwatch/internal/pmc"
	"github.com/enpwatch/enpwatch/wire"
)

// A loop is a sampler that follows all the advice it gets.
type loop struct {
	sampler    pmc.Config
	options    wire.Options
	iterations int
	radius     float64 // within which a centre covers a mode
}

// The figures of a loop. All but the last two describe its final iteration.
const (
	essRate = iota
	finalENP
	coverage
	squaredError // of the estimate of the target's mean
	triggers     // iterations with advice
	abandoned    // times that advice took a mode's last centre away
	figureCount
)

// The starts, as the paper states none.
var (
	atOrigin  = [][]float64{{0, 0}}
	onOneMode = [][]float64{{-10, -10}}
)

// paperLoop returns the experiment of Table II.
func paperLoop(start [][]float64) loop {
	l := loop{sampler: pmc.Paper(0), options: pmc.PaperOptions(), iterations: 40, radius: pmc.PaperRadius}
	l.sampler.Start = start
	return l
}

func (l loop) under(policy string) loop {
	l.options.Policy = policy
	return l
}

func (l loop) run(seed uint64) ([]float64, error) {
	l.sampler.Seed = seed
	sampler, target, diagnose := pmc.New(l.sampler), l.sampler.Target, watch(l.options)
	figures := make([]float64, figureCount)
	for range l.iterations {
		report, err := diagnose(sampler.Draw())
		if err != nil {
			return nil, err
		}
		figures[essRate], figures[finalENP] = report.ESS/float64(report.Samples), report.ENP
		sampler.Resample()
		if report.Advice == nil {
			continue
		}
		figures[triggers]++
		before := target.Covered(sampler.Centres(), l.radius)
		sampler.Relocate(report.Advice)
		for mode, covered := range target.Covered(sampler.Centres(), l.radius) {
			if before[mode] && !covered {
				figures[abandoned]++
			}
		}
	}
	figures[coverage] = float64(target.Coverage(sampler.Centres(), l.radius))
	figures[squaredError] = math.Pow(floats.Distance(sampler.Estimate(), target.Mean(), 2), 2)
	return figures, nil
}
