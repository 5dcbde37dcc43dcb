package alert_test

import (
	"fmt"
	"time"

	"github.com/enpwatch/enpwatch/alert"
	"github.com/enpwatch/enpwatch/wire"
)

func Example() {
	var state alert.State
	rules := alert.DefaultRules()
	now := time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	for i, enp := range []float64{1.1, 1.07, 1.04, 3.2, 4.6, 4.9} {
		report := &wire.Report{
			Run: "demo", Iteration: int64(i), Samples: 1000, NumProposals: 50, ESS: 612, ENP: enp, Threshold: 2.5,
		}
		for _, a := range state.Observe(rules, report, nil, now.Add(time.Duration(i)*time.Second)) {
			fmt.Printf("%d: %s %s: %s\n", a.Iteration, a.Rule, a.State, a.Summary)
		}
	}
	for _, a := range state.Tick(rules, now.Add(5*time.Minute), now) {
		fmt.Printf("%s %s: %s\n", a.Rule, a.State, a.Summary)
	}
	// Output:
	// 2: collapse firing: 50 proposals act as 1.04, below the threshold 2.5, while ESS is 61% of the samples
	// 5: collapse resolved: 50 proposals act as 4.90, no longer below the threshold 2.5
	// stalled firing: no batch for 4m55s since iteration 5, and the run has not ended
}
