package alert

import (
	"slices"
	"testing"
)

func steady(value float64, iterations int) []float64 {
	return slices.Repeat([]float64{value}, iterations)
}

func TestWhatCountsAsADrop(t *testing.T) {
	for name, c := range map[string]struct {
		run  [][]float64
		want string
	}{
		"half the modes lost and regained": {[][]float64{steady(10, 5), steady(5, 30), steady(10, 3)}, "+enp_drop@7 -enp_drop@37"},
		"a loss after three iterations":    {[][]float64{steady(10, 3), steady(5, 3)}, "+enp_drop@5"},
		"a lesser loss":                    {[][]float64{steady(10, 20), steady(6.1, 40)}, ""},
		"two bad iterations":               {[][]float64{steady(10, 20), steady(3, 2), steady(10, 5)}, ""},
		"converging from a wide start":     {[][]float64{{45, 30, 19, 12, 8, 6}, steady(5, 20)}, ""},
		"the end of a short burst":         {[][]float64{steady(5, 20), steady(15, 6), steady(5, 20)}, ""},
		"a level that has risen":           {[][]float64{steady(5, 20), steady(15, 11), steady(5, 3)}, "+enp_drop@33"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSampler()
			s.sendENP(slices.Concat(c.run...)...)
			s.expect(t, c.want)
		})
	}
}

func TestALastingDropBecomesTheNewLevel(t *testing.T) {
	s := newSampler()
	s.sendENP(slices.Concat(steady(20, 10), steady(10, 110), steady(5, 3))...)
	s.expect(t, "+enp_drop@12 -enp_drop@112 +enp_drop@122")
	for i, want := range []string{
		"ENP is 10.00, below 60% of its recent level 20.00",
		"ENP is 10.00, and the run's level is taken afresh from there",
	} {
		if got := s.log[i].Summary; got != want {
			t.Errorf("summary %q, want %q", got, want)
		}
	}

	s = newSampler()
	s.rules.ENPDrop.AcceptAfter = 0
	s.sendENP(slices.Concat(steady(20, 10), steady(10, 500))...)
	s.expect(t, "+enp_drop@12")
}
