package alert

import (
	"fmt"

	"github.com/enpwatch/enpwatch/wire"
)

// A check is a rule that judges each iteration.
type check struct {
	name string
	Rule
	read func(*State, *wire.Report) reading
	// evidence is what a streak's readings must add up to, besides being many enough.
	evidence float64
}

// A reading is what a rule makes of one moment. Comparisons with NaN are false,
// so an undefined figure does not meet a condition.
type reading struct {
	met              bool
	value, threshold float64
	evidence         float64 // for what met says
	// summary is called only for the rare reading that becomes an alert.
	summary func() string
}

func (r Rules) checks() []check {
	return []check{
		{name: Collapse, Rule: r.Collapse, read: readCollapse},
		{name: ENPDrop, Rule: r.ENPDrop.Rule, read: r.readDrop},
		{name: LowESS, Rule: r.LowESS.Rule, read: r.readLowESS},
		{name: HeavyTail, Rule: r.HeavyTail.Rule, read: r.readHeavyTail, evidence: r.HeavyTail.Evidence},
		{name: InvalidSamples, Rule: r.InvalidSamples.Rule, read: r.readInvalid},
	}
}

func readCollapse(_ *State, rep *wire.Report) reading {
	met := rep.ENP < rep.Threshold
	return reading{met: met, value: rep.ENP, threshold: rep.Threshold, summary: func() string {
		if rep.ENP == 0 {
			return fmt.Sprintf("none of the %d samples has any weight", rep.Samples)
		}
		acting := fmt.Sprintf("%d proposals act as %.2f", rep.NumProposals, rep.ENP)
		if rep.NumProposals == 1 {
			acting = "there is one proposal"
		}
		if !met {
			return fmt.Sprintf("%s, no longer below the threshold %g", acting, rep.Threshold)
		}
		return fmt.Sprintf("%s, below the threshold %g, while ESS is %s of the samples",
			acting, rep.Threshold, percent(essShare(rep)))
	}}
}

func (r Rules) readLowESS(_ *State, rep *wire.Report) reading {
	share, level := essShare(rep), r.LowESS.Level
	met := share < level
	return reading{met: met, value: share, threshold: level, summary: func() string {
		return fmt.Sprintf("ESS is %.1f, which is %s of the %d samples and %s %s",
			rep.ESS, percent(share), rep.Samples, still(met, "below"), percent(level))
	}}
}

func (r Rules) readInvalid(_ *State, rep *wire.Report) reading {
	invalid, allowed := float64(rep.Invalid), r.InvalidSamples.Level*float64(rep.Samples)
	return reading{met: invalid > allowed, value: invalid, threshold: allowed, summary: func() string {
		return fmt.Sprintf("%d of %d samples had an invalid weight or position", rep.Invalid, rep.Samples)
	}}
}

func essShare(rep *wire.Report) float64 {
	return rep.ESS / float64(max(rep.Samples, 1))
}

func still(met bool, relation string) string {
	if met {
		return relation
	}
	return "no longer " + relation
}

func percent(share float64) string {
	if share >= 0.0995 {
		return fmt.Sprintf("%.0f%%", 100*share)
	}
	return fmt.Sprintf("%.2g%%", 100*share)
}
