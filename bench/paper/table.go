package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"
)

// A column holds one figure of every run.
type column []float64

func (c column) mean() float64 { return stat.Mean(c, nil) }

func (c column) standardError() float64 { return stat.StdDev(c, nil) / math.Sqrt(float64(len(c))) }

func (c column) format(decimals int) string {
	return fmt.Sprintf("%.*f ± %.*f", decimals, c.mean(), decimals, c.standardError())
}

// repeat runs an experiment with each seed, and returns a column for each figure.
func repeat(s seeds, experiment func(seed uint64) ([]float64, error)) ([]column, error) {
	runs := make([][]float64, s.count)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range runs {
		group.Go(func() (err error) {
			runs[i], err = experiment(s.first + uint64(i))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	columns := make([]column, len(runs[0]))
	for _, run := range runs {
		for j, figure := range run {
			columns[j] = append(columns[j], figure)
		}
	}
	return columns, nil
}

func writeHeader(w io.Writer, title string, names ...string) {
	fmt.Fprintf(w, "\n## %s\n\n", title)
	writeRow(w, names...)
	fmt.Fprintln(w, strings.Repeat("|---", len(names))+"|")
}

func writeRow(w io.Writer, cells ...string) {
	fmt.Fprintln(w, "|", strings.Join(cells, " | "), "|")
}
