package wire_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/enpwatch/enpwatch/wire"
)

func randomBatch(samples, dimensions int) *wire.Batch {
	random := rand.New(rand.NewPCG(1, 2))
	b := &wire.Batch{Iteration: new(int64(7)), Dimensions: dimensions}
	for i := range samples {
		for range dimensions {
			b.Samples = append(b.Samples, 10*random.NormFloat64())
		}
		b.LogWeights, b.Proposals = append(b.LogWeights, random.NormFloat64()), append(b.Proposals, int64(i/20))
	}
	return b
}

func sameArrays(a, b *wire.Batch) bool {
	return a.Dimensions == b.Dimensions && slices.Equal(a.Samples, b.Samples) && slices.Equal(a.LogWeights, b.LogWeights) && slices.Equal(a.Proposals, b.Proposals)
}

func TestEncodeRoundTrips(t *testing.T) {
	full := randomBatch(3, 2)
	full.Part, full.Parts, full.End = 1, 4, true
	full.LogWeights[0], full.Samples[1] = math.Inf(-1), math.NaN()
	full.Meta = map[string]string{`"quoted"`: "line\nbreak <é>"}
	full.Options = wire.Options{Bounds: [][2]float64{{0, math.Inf(1)}, {-1, 1}}, Periods: []float64{0, 2 * math.Pi}}.Over(wire.DefaultOptions())
	for _, b := range []*wire.Batch{full, {End: true}, {Dimensions: 1, Samples: []float64{1}, LogWeights: []float64{0}}} {
		if got, want := describe(decode(t, encode(t, b))), describe(b); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestEncodeRefusesArraysThatDoNotFit(t *testing.T) {
	four := make([]float64, 4)
	for message, b := range map[string]*wire.Batch{
		"samples is empty":             {},
		"rows of 0 dimensions":         {Samples: four, LogWeights: four},
		"rows of 3 dimensions":         {Dimensions: 3, Samples: four, LogWeights: four},
		"4 values but samples has 2":   {Dimensions: 2, Samples: four, LogWeights: four},
		"1 label for 4 samples":        {Dimensions: 1, Samples: four, LogWeights: four, Proposals: []int64{1}},
		"periods has 4 values but sam": {Dimensions: 1, Samples: four, LogWeights: four, Options: wire.Options{Periods: four}},
	} {
		_, err := b.Encode()
		wantRefusal(t, err, wire.CodeShape, message)
	}
}

func TestPartsFitAndJoinToTheBatch(t *testing.T) {
	whole := randomBatch(257, 3)
	whole.End, whole.Meta = true, map[string]string{"model": "m"}
	for maxBytes := 400; maxBytes < 11_000; maxBytes += 97 {
		parts, err := whole.Split(maxBytes)
		if err != nil {
			t.Fatal(maxBytes, err)
		}
		if fits := len(encode(t, whole)) <= maxBytes; fits != (parts[0] == whole) {
			t.Errorf("%d bytes: fits is %v, but there are %d parts", maxBytes, fits, len(parts))
		}
		joined := &wire.Batch{Dimensions: 3}
		for i, part := range parts {
			data := encode(t, part)
			b := decode(t, data)
			if len(data) > maxBytes || b.Part != i || max(b.Parts, 1) != len(parts) || !b.End || *b.Iteration != 7 {
				t.Fatalf("%d bytes: part %d of %d has %d bytes and says %d of %d", maxBytes, i, len(parts), len(data), b.Part, b.Parts)
			}
			joined.Samples, joined.LogWeights = append(joined.Samples, b.Samples...), append(joined.LogWeights, b.LogWeights...)
			joined.Proposals = append(joined.Proposals, b.Proposals...)
		}
		if !sameArrays(joined, whole) {
			t.Fatalf("%d bytes: the parts do not join to the batch", maxBytes)
		}
	}
}

func TestSplitKeepsUnlabelledSamplesApart(t *testing.T) {
	b := randomBatch(100, 1)
	b.Proposals = nil
	parts, err := b.Split(1000)
	if err != nil {
		t.Fatal(err)
	}
	if last := parts[len(parts)-1].Proposals; len(parts) < 2 || last[len(last)-1] != 99 || b.Proposals != nil {
		t.Errorf("%d parts, the last with labels %v", len(parts), last)
	}
}

func TestSplitRefusals(t *testing.T) {
	b := randomBatch(2, 1000)
	_, err := b.Split(4000)
	wantRefusal(t, err, wire.CodeTooLarge, "a part with one sample")
	b.Iteration = nil
	_, err = b.Split(10_000)
	wantRefusal(t, err, wire.CodeField, "iteration is missing")
	b.Parts = 2
	_, err = b.Split(10_000)
	wantRefusal(t, err, wire.CodeTooLarge, "only a whole iteration")
}
