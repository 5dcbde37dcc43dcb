package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/dustin/go-humanize"
)

func header(columns ...string) {
	fmt.Println()
	row(columns...)
	fmt.Println(strings.Repeat("|---", len(columns)) + "|")
}

func row(cells ...string) { fmt.Println("|", strings.Join(cells, " | "), "|") }

// figure writes three digits, or all of those before the point.
func figure(x float64) string {
	if x >= 99.95 || x <= 0 {
		return count(int(math.Round(x)))
	}
	return fmt.Sprintf("%.*f", 2-int(math.Floor(math.Log10(x))), x)
}

func count(n int) string { return humanize.Comma(int64(n)) }

func ms(seconds float64) string { return figure(1e3*seconds) + " ms" }

func megabytes(bytes float64) string { return figure(bytes/1e6) + " MB" }

func ratio(x float64) string { return fmt.Sprintf("%.1f×", x) }

func percent(x float64) string { return fmt.Sprintf("%.2f%%", 100*x) }
