package wire

import "fmt"

// Limits bound what a batch may ask of the machine. A batch past one is refused
// with [CodeTooLarge].
type Limits struct {
	// Samples is the most samples in an iteration.
	Samples int `toml:"samples"`
	// Dimensions is the most coordinates in a sample.
	Dimensions int `toml:"dimensions"`
	// BatchBytes bounds both a message and the arrays decoded from it, at 8 bytes a value.
	BatchBytes int64 `toml:"batch_bytes" unit:"bytes"`
	// Parts is the most parts in an iteration.
	Parts int `toml:"parts"`
	// MetaKeys is the most entries in meta.
	MetaKeys int `toml:"meta_keys"`
	// MetaBytes bounds the keys and values of meta together.
	MetaBytes int64 `toml:"meta_bytes" unit:"bytes"`
	// Nesting is the deepest that JSON arrays may nest. N×K×d samples need 3.
	Nesting int `toml:"nesting"`
}

// DefaultLimits returns limits that are well above real use.
func DefaultLimits() Limits {
	return Limits{
		Samples:    20_000_000,
		Dimensions: 100_000,
		BatchBytes: 1 << 30,
		Parts:      100_000,
		MetaKeys:   64,
		MetaBytes:  16 << 10,
		Nesting:    8,
	}
}

// maxNesting keeps the recursion of the parser shallow under any configuration.
const maxNesting = 64

// Validate returns an error, starting with the limit's key, if one is unusable.
func (l Limits) Validate() error {
	for _, limit := range []struct {
		key   string
		value int64
	}{
		{"samples", int64(l.Samples)},
		{"dimensions", int64(l.Dimensions)},
		{"batch_bytes", l.BatchBytes},
		{"parts", int64(l.Parts)},
		{"meta_keys", int64(l.MetaKeys)},
		{"meta_bytes", l.MetaBytes},
	} {
		if limit.value < 1 {
			return fmt.Errorf("%s must be at least 1, not %d", limit.key, limit.value)
		}
	}
	if l.Nesting < 3 || l.Nesting > maxNesting {
		return fmt.Errorf("nesting must be from 3 to %d, not %d", maxNesting, l.Nesting)
	}
	return nil
}
