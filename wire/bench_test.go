package wire_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/enpwatch/enpwatch/wire"
)

// BenchmarkDecode reads the paper's size of batch, 1,000 samples in two
// dimensions, with encoding/json beside it for scale.
func BenchmarkDecode(b *testing.B) {
	type fields struct {
		Samples    [][]float64 `json:"samples"`
		LogWeights []float64   `json:"log_weights"`
		Proposals  []int64     `json:"proposals"`
	}
	batch := randomBatch(1000, 2)
	text, err := json.Marshal(fields{slices.Collect(slices.Chunk(batch.Samples, 2)), batch.LogWeights, batch.Proposals})
	if err != nil {
		b.Fatal(err)
	}
	ours := func(data []byte) error {
		_, err := wire.Decode(data, wire.DefaultLimits())
		return err
	}
	for _, c := range []struct {
		name   string
		data   []byte
		decode func([]byte) error
	}{
		{"safetensors", encode(b, batch), ours},
		{"json", text, ours},
		{"encoding-json", text, func(data []byte) error { return json.Unmarshal(data, new(fields)) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			b.ReportAllocs()
			b.SetBytes(int64(len(c.data)))
			for b.Loop() {
				if err := c.decode(c.data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkReply writes the reply for 50 proposals, with its table and advice.
func BenchmarkReply(b *testing.B) {
	reply := ok(randomReport(50, 2))
	reply.Report.Window, reply.Report.Warnings = nil, nil
	b.ReportAllocs()
	for b.Loop() {
		reply.Encode(1 << 20)
	}
}
