package wire

import (
	"encoding/json"
	"strings"

	"github.com/enpwatch/enpwatch/internal/plain"
)

// OptionNames returns the names that [Options.Set] knows.
func OptionNames() []string {
	return []string{"bandwidth", "periods", "bounds", "threshold", "policy", "fraction", "q", "r", "pooling"}
}

// Set sets one option from its JSON text, and checks its range.
func (o *Options) Set(name, jsonText string) error {
	var one Options
	target, known := map[string]any{
		"bandwidth": &one.Bandwidth, "periods": &one.Periods, "bounds": &one.Bounds, "threshold": &one.Threshold,
		"policy": &one.Policy, "fraction": &one.Fraction, "q": &one.Q, "r": &one.R, "pooling": &one.Pooling,
	}[name]
	if !known {
		return Errorf(CodeField, "unknown option %s; did you mean %q?", plain.Quote(name), plain.Nearest(name, OptionNames()))
	}
	if name == "bandwidth" && jsonText == `"auto"` {
		one.AutoBandwidth, jsonText = true, "null"
	} else if (name == "bandwidth" || name == "periods") && !strings.HasPrefix(jsonText, "[") {
		jsonText = "[" + jsonText + "]"
	}
	if err := json.Unmarshal([]byte(jsonText), target); err != nil {
		return Errorf(CodeValue, "%s cannot be %s", name, plain.Quote(jsonText))
	}
	if err := one.Validate(0); err != nil {
		return err
	}
	*o = one.Over(*o)
	return nil
}
