// Command alarms measures how often each alert rule fires on healthy runs, and
// how soon it catches a fault. It prints Markdown tables.
//
//	go run ./bench/alarms [--config FILE] [--iterations N] [--seed N]
package main

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/enpwatch/enpwatch/alert"
	"github.com/enpwatch/enpwatch/internal/config"
	"github.com/enpwatch/enpwatch/internal/monitor"
	"github.com/enpwatch/enpwatch/wire"
)

const (
	longRun    = 1000 // iterations
	faultyRuns = 50
)

type experiment struct {
	rules      alert.Rules
	iterations int // for each healthy scenario
	seed       uint64
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "alarms:", err)
		os.Exit(1)
	}
}

func run() error {
	var e experiment
	config.AddFileFlag(pflag.CommandLine)
	pflag.IntVar(&e.iterations, "iterations", 10_000, "iterations for each healthy scenario")
	pflag.Uint64Var(&e.seed, "seed", 1, "the first run's seed")
	pflag.Parse()
	cfg, err := config.Load(pflag.CommandLine, os.Environ())
	if err != nil {
		return err
	}
	e.rules = cfg.Rules
	if err := e.printFalseAlarms(os.Stdout); err != nil {
		return err
	}
	if err := e.printDelays(os.Stdout); err != nil {
		return err
	}
	e.printStalls(os.Stdout)
	return nil
}

// watch takes runs of a scenario through the monitor, and returns the alerts that each fired.
func (e experiment) watch(s scenario, runs, iterations int) ([][]alert.Alert, error) {
	settings := monitor.DefaultSettings()
	settings.Rules, settings.Options.Threshold, settings.Options.Policy = e.rules, &s.threshold, "off"
	settings.Window = 1 // no rule reads the window
	fired := make([][]alert.Alert, runs)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for r := range runs {
		group.Go(func() error {
			next, watched := s.start(e.seed+uint64(r)), monitor.New("bench", settings)
			for i := range iterations {
				outcome := watched.Apply(next(i), monitor.Stamp{Time: time.Unix(int64(i), 0)}, nil)
				if outcome.Reply.Status != wire.StatusOK {
					return fmt.Errorf("%s: %w", s.name, outcome.Reply.Error)
				}
				fired[r] = append(fired[r], slices.DeleteFunc(outcome.Alerts, func(a alert.Alert) bool { return a.State != alert.Firing })...)
			}
			return nil
		})
	}
	return fired, group.Wait()
}

// falseAlarms counts a healthy scenario's alerts by rule.
func (e experiment) falseAlarms(s scenario) (counts map[string]int, runs, length int, err error) {
	length = min(longRun, max(1, e.iterations))
	if s.iterations > 0 {
		length = s.iterations
	}
	runs, counts = max(1, e.iterations/length), map[string]int{}
	fired, err := e.watch(s, runs, length)
	for _, a := range slices.Concat(fired...) {
		counts[a.Rule]++
	}
	return counts, runs, length, err
}

func (e experiment) printFalseAlarms(w io.Writer) error {
	rules := []string{alert.Collapse, alert.ENPDrop, alert.LowESS, alert.HeavyTail, alert.InvalidSamples}
	printHeader(w, "Healthy run", "Runs × iterations", "`threshold`", "`"+strings.Join(rules, "` | `")+"`")
	for _, s := range healthy {
		counts, runs, length, err := e.falseAlarms(s)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "| %s | %d × %d | %g |", s.name, runs, length, s.threshold)
		for _, rule := range rules {
			fmt.Fprintf(w, " %d |", counts[rule])
		}
		fmt.Fprintln(w)
	}
	return nil
}

// delays returns, in ascending order, the bad iterations it took to catch each run that was caught.
func (e experiment) delays(s scenario, runs int) ([]int64, error) {
	fired, err := e.watch(s, runs, faultyIterations)
	var delays []int64
	for _, alerts := range fired {
		if i := slices.IndexFunc(alerts, func(a alert.Alert) bool { return a.Rule == s.rule && a.Iteration >= faultAt }); i >= 0 {
			delays = append(delays, alerts[i].Iteration-faultAt+1)
		}
	}
	slices.Sort(delays)
	return delays, err
}

func (e experiment) printDelays(w io.Writer) error {
	printHeader(w, "Fault", "Rule", "Caught", "Median delay", "Worst delay")
	for _, s := range faulty {
		delays, err := e.delays(s, faultyRuns)
		if err != nil {
			return err
		}
		took := "– | –"
		if n := len(delays); n > 0 {
			took = fmt.Sprintf("%d | %d", delays[n/2], delays[n-1])
		}
		fmt.Fprintf(w, "| %s | `%s` | %d of %d | %s |\n", s.name, s.rule, len(delays), faultyRuns, took)
	}
	return nil
}

func printHeader(w io.Writer, columns ...string) {
	line := strings.Join(columns, " | ")
	fmt.Fprintf(w, "\n| %s |\n|%s\n", line, strings.Repeat("---|", strings.Count(line, "|")+1))
}
