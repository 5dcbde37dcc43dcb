package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/enpwatch/enpwatch/internal/pmc"
	"github.com/enpwatch/enpwatch/wire"
)

var loopColumns = []string{"Policy", "ESS/S", "ENP", "Coverage", "MSE", "Triggers", "Modes abandoned"}

// A setting is a named loop.
type setting struct {
	name string
	loop loop
}

// writeRows measures each setting under each policy.
func writeRows(w io.Writer, s seeds, settings []setting, policies ...string) error {
	for _, setting := range settings {
		for _, policy := range policies {
			columns, err := repeat(s, setting.loop.under(policy).run)
			if err != nil {
				return err
			}
			cells := []string{setting.name, "`" + policy + "`"}
			for _, c := range columns {
				cells = append(cells, c.format(2))
			}
			writeRow(w, cells...)
		}
	}
	return nil
}

func writeTableII(w io.Writer, s seeds) error {
	writeHeader(w, "Table II", append([]string{"Start"}, loopColumns...)...)
	writeRow(w, "published", "none", "0.618", "4.47", "3.60", "46.48", "0.00", "")
	writeRow(w, "published", "ESS-triggered", "0.459", "5.93", "4.75", "13.46", "22.00", "")
	writeRow(w, "published", "ENP-triggered", "0.603", "6.03", "4.90", "2.87", "1.15", "")
	starts := []setting{{"origin", paperLoop(atOrigin)}, {"one mode", paperLoop(onOneMode)}}
	return writeRows(w, s, starts, wire.PolicyOff, wire.PolicyESS, wire.PolicyPaper, wire.PolicyRedundant)
}

func writeBeyond(w io.Writer, s seeds) error {
	writeHeader(w, "Beyond the paper", append([]string{"Setting"}, loopColumns...)...)
	return writeRows(w, s, beyondSettings(), wire.PolicyOff, wire.PolicyRedundant)
}

func beyondSettings() []setting {
	vary := func(start [][]float64, change func(*loop)) loop {
		l := paperLoop(start)
		change(&l)
		return l
	}
	var settings []setting
	for _, variant := range []struct {
		name   string
		change func(*loop)
	}{
		{"automatic bandwidth", func(l *loop) { l.options.Bandwidth = nil }},
		{"no bounds", func(l *loop) { l.options.Bounds = nil }},
		{"no options", func(l *loop) { l.options = wire.Options{} }},
		{"global resampling", func(l *loop) { l.sampler.Resampling = pmc.Global }},
	} {
		settings = append(settings,
			setting{variant.name + ", origin", vary(atOrigin, variant.change)},
			setting{variant.name + ", one mode", vary(onOneMode, variant.change)})
	}
	unbounded := tenDimensions()
	unbounded.options.Bounds = nil
	return append(settings, setting{"10 dimensions", tenDimensions()}, setting{"10 dimensions, no options", unbounded})
}

// tenDimensions starts on the heaviest of four unit Gaussians, 12 to 18 apart.
func tenDimensions() loop {
	target := pmc.NewMixture(
		pmc.Mode{Mass: 0.4, Mean: []float64{-3, -3, -3, -3, -3, -3, -3, -3, -3, -3}},
		pmc.Mode{Mass: 0.3, Mean: []float64{4, 3, 2, 4, 3, -2, -3, -4, -2, -3}},
		pmc.Mode{Mass: 0.2, Mean: []float64{-4, 2, -2, 3, -3, 4, -2, 3, -4, 4}},
		pmc.Mode{Mass: 0.1, Mean: []float64{2, -4, 4, -2, 3, 3, 4, 2, 3, -2}},
	)
	return loop{
		sampler: pmc.Config{
			Target: target, Proposals: 50, SamplesPerProposal: 20, Scale: 1,
			Start: [][]float64{target.Modes()[0].Mean}, StartSpread: 0.5,
		},
		options:    wire.Options{Bounds: slices.Repeat([][2]float64{{-8, 8}}, 10)},
		iterations: 60, radius: 7,
	}
}

// oneModeLoop has nothing to find, so all advice is wasted.
func oneModeLoop() loop {
	l := paperLoop(onOneMode)
	l.sampler.Target, l.iterations = pmc.NewMixture(pmc.FiveModes().Modes()[0]), 200
	return l
}

func writeOneMode(w io.Writer, s seeds) error {
	writeHeader(w, "A target with one mode, 200 iterations", "Policy", "MSE", "Triggers", "Most triggers")
	for _, policy := range []string{wire.PolicyOff, wire.PolicyPaper, wire.PolicyRedundant} {
		columns, err := repeat(s, oneModeLoop().under(policy).run)
		if err != nil {
			return err
		}
		writeRow(w, "`"+policy+"`", columns[squaredError].format(4), columns[triggers].format(2), fmt.Sprint(slices.Max(columns[triggers])))
	}
	return nil
}
