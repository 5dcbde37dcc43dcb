package main

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/enpwatch/enpwatch/wire"
)

// testSeeds returns a few seeds, or a hundred if ENPWATCH_TEST_LONG is set.
func testSeeds(quick int) seeds {
	if os.Getenv("ENPWATCH_TEST_LONG") != "" {
		return seeds{first: 1, count: 100}
	}
	return seeds{first: 1, count: quick}
}

func measure(t *testing.T, s seeds, experiment func(uint64) ([]float64, error)) []column {
	t.Helper()
	columns, err := repeat(s, experiment)
	if err != nil {
		t.Fatal(err)
	}
	return columns
}

func TestTableIMatchesWithinSamplingError(t *testing.T) {
	const publishedRuns = 30
	// The published ENP at σ = 2.5 has only two decimals that are not 0.
	rounding := []float64{0.0005, 0.0005, 0.0005, 0.0005, 0.005, 0.0005}
	s := testSeeds(12)
	for _, sc := range scenarios {
		for j, c := range measure(t, s, sc.run) {
			bothErrors := c.standardError() * math.Sqrt(1+float64(s.count)/publishedRuns)
			if math.Abs(c.mean()-sc.published[j]) > 3*bothErrors+rounding[j] {
				t.Errorf("scenario %s, column %d: %s, published %g", sc.name, j, c.format(4), sc.published[j])
			}
		}
	}
}

func TestTheDefaultPolicyMeetsItsGoalsFromBothStarts(t *testing.T) {
	for _, l := range starts() {
		c := measure(t, testSeeds(4), l.run)
		if c[coverage].mean() < 4.95 || c[squaredError].mean() > 1.5 || c[triggers].mean() > 3.5 || c[abandoned].mean() > 0 {
			t.Errorf("%s: coverage %s, MSE %s, triggers %s, abandoned %s", l.name,
				c[coverage].format(2), c[squaredError].format(2), c[triggers].format(2), c[abandoned].format(2))
		}
	}
}

func TestThePapersPolicyAbandonsModes(t *testing.T) {
	l := starts()[1].under(wire.PolicyPaper)
	l.iterations = 6
	if c := measure(t, seeds{first: 1, count: 12}, l.run); c[abandoned].mean() == 0 {
		t.Error("no mode was abandoned")
	}
}

func TestAdviceBeatsNoneBeyondThePaper(t *testing.T) {
	fromOneMode := slices.DeleteFunc(slices.Concat(variants(), tenDimensions()), func(l loop) bool {
		return !strings.Contains(l.name, "one mode")
	})
	if len(fromOneMode) != 6 {
		t.Fatalf("%d settings start on one mode, want 6", len(fromOneMode))
	}
	for _, l := range fromOneMode {
		off, advised := measure(t, testSeeds(1), l.unwatched), measure(t, testSeeds(1), l.run)
		if advised[coverage].mean() <= off[coverage].mean() || advised[squaredError].mean() >= off[squaredError].mean() {
			t.Errorf("%s: coverage %.2f and MSE %.2f, but %.2f and %.2f with no advice", l.name,
				advised[coverage].mean(), advised[squaredError].mean(), off[coverage].mean(), off[squaredError].mean())
		}
	}
}

func TestAdviceBacksOffOnASingleMode(t *testing.T) {
	narrow := oneMode()
	narrow.sampler.Scale, narrow.options = 1, wire.Options{}
	for _, l := range []loop{oneMode(), narrow} {
		if most := slices.Max(measure(t, testSeeds(1), l.run)[triggers]); most < 1 || most > 10 {
			t.Errorf("proposals of width %g got advice %g times in 200 iterations", l.sampler.Scale, most)
		}
	}
}

func TestUnwatchedIsThePolicyOff(t *testing.T) {
	l, s := starts()[0].under(wire.PolicyOff), seeds{first: 1, count: 1}
	l.iterations = 5
	if got, want := measure(t, s, l.unwatched)[squaredError], measure(t, s, l.run)[squaredError]; !slices.Equal(got, want) {
		t.Errorf("error %v, want %v", got, want)
	}
}

func TestTheCommandPrintsOnlyWhatIsAskedFor(t *testing.T) {
	var out strings.Builder
	if err := write(&out, seeds{first: 1, count: 2}, []string{"table1"}); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); !strings.Contains(text, "| B | published | 0.733 |") || strings.Contains(text, "Table II") {
		t.Errorf("printed %s", text)
	}
	if err := write(&out, seeds{count: 2}, []string{"table3"}); err == nil || !strings.Contains(err.Error(), "table3") {
		t.Errorf("an unknown section gave %v", err)
	}
}
