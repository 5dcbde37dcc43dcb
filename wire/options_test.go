package wire_test

import (
	"encoding/json"
	"reflect"
	"testing"

	"github.com/enpwatch/enpwatch/wire"
)

func TestSet(t *testing.T) {
	for _, c := range [][3]string{
		{"bandwidth", "2.5", "[2.5]"},
		{"bandwidth", "[[1],[2]]", "[1,2]"},
		{"bandwidth", `["Auto"]`, `"auto"`},
		{"periods", "6.25", "[6.25]"},
		{"bounds", "[0, 1]", "[[0,1]]"},
		{"bounds", "[[0, 1], [2, 3]]", "[[0,1],[2,3]]"},
		{"bounds", "[[0, 1, 2], [5, 6, 7]]", "[[0,5],[1,6],[2,7]]"},
		{"bounds", `[[null, 0], [0, "Inf"]]`, "[[null,0],[0,null]]"},
		{"threshold", "0", "0"},
		{"fraction", "[1]", "1"},
		{"q", "-3", "-3"},
		{"r", "1.5", "1.5"},
		{"policy", "off", `"off"`},
		{"pooling", `"equal"`, `"equal"`},
	} {
		var o, back wire.Options
		if err := o.Set(c[0], c[1]); err != nil {
			t.Fatal(c, err)
		}
		got, err := json.Marshal(o)
		if want := `{"` + c[0] + `":` + c[2] + `}`; string(got) != want || err != nil {
			t.Errorf("%v: got %s, %v", c, got, err)
		}
		if err := json.Unmarshal(got, &back); err != nil || !reflect.DeepEqual(back, o) {
			t.Errorf("%v: came back as %+v, %v", c, back, err)
		}
	}
}

func TestSetRefusesAndChangesNothing(t *testing.T) {
	for _, c := range []struct {
		name, text string
		code       wire.Code
		message    string
	}{
		{"bandwith", "1", wire.CodeField, `did you mean "bandwidth"`},
		{"bandwidth", "[1, 0]", wire.CodeValue, "above 0"},
		{"bandwidth", "NaN", wire.CodeValue, "finite"},
		{"bandwidth", `"wide"`, wire.CodeValue, `not "wide"`},
		{"bandwidth", "[[1,0],[0,1]]", wire.CodeShape, "2×2"},
		{"periods", "-1", wire.CodeValue, "periods must"},
		{"bounds", "[1, 2, 3]", wire.CodeShape, "pair"},
		{"bounds", "[[-20, -20], [20, 20]]", wire.CodeValue, "bounds[0] is [-20, -20]"},
		{"threshold", "2,5", wire.CodeSyntax, "nothing more"},
		{"threshold", "-1", wire.CodeValue, "0 or more"},
		{"fraction", "40", wire.CodeValue, "at most 1"},
		{"q", "Infinity", wire.CodeValue, "finite"},
		{"r", "1", wire.CodeValue, "above 1"},
		{"r", "", wire.CodeSyntax, "expected a value"},
		{"policy", `"best"`, wire.CodeValue, "redundant, paper, ess, off"},
		{"pooling", "1", wire.CodeValue, "raw, equal"},
	} {
		o := wire.DefaultOptions()
		wantRefusal(t, o.Set(c.name, c.text), c.code, c.message)
		if !reflect.DeepEqual(o, wire.DefaultOptions()) {
			t.Errorf("%s=%s left %+v", c.name, c.text, o)
		}
	}
}

func TestOver(t *testing.T) {
	configured := wire.Options{Bandwidth: []float64{2}, Q: new(0.0)}.Over(wire.DefaultOptions())
	if configured.AutoBandwidth || *configured.Q != 0 || *configured.R != 2 {
		t.Errorf("configured: %+v", configured)
	}
	if got := (wire.Options{}).Over(configured); !reflect.DeepEqual(got, configured) {
		t.Errorf("nothing over it: %+v", got)
	}
	if got := (wire.Options{AutoBandwidth: true}).Over(configured); !got.AutoBandwidth || got.Bandwidth != nil {
		t.Errorf("auto over it: %+v", got)
	}
}
