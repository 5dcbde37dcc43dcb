package wire_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/enpwatch/enpwatch/wire"
)

func fuzzDecode(f *testing.F, extension string) {
	for name, data := range fixtures(f) {
		if strings.HasSuffix(name, extension) {
			f.Add(data)
		}
	}
	limits := wire.DefaultLimits()
	limits.BatchBytes = 1 << 20
	f.Fuzz(func(t *testing.T, data []byte) {
		before := bytes.Clone(data)
		b, err := wire.Decode(data, limits)
		if !bytes.Equal(data, before) {
			t.Fatal("the message was changed")
		}
		size := wire.DecodedSize(data, limits)
		if err != nil {
			refusal, ok := errors.AsType[*wire.Error](err)
			if !ok || len(refusal.Message) > 2000 || !utf8.ValidString(refusal.Message) || strings.ContainsFunc(refusal.Message, unicode.IsControl) {
				t.Fatalf("the refusal is %T %q", err, err)
			}
			return
		}
		if held := heldBy(b); held > size {
			t.Fatalf("the arrays take %d bytes, above the bound of %d", held, size)
		}
		if got, want := describe(decode(t, encode(t, b))), describe(b); got != want {
			t.Fatalf("%s\ncame back as\n%s", want, got)
		}
	})
}

func FuzzJSON(f *testing.F) {
	for _, cases := range refusals {
		for text := range cases {
			f.Add([]byte(text))
		}
	}
	f.Add([]byte(with(`"options":{"bounds":[0,null],"periods":1,"bandwidth":"auto","policy":"ess"},"samples_per_proposal":1`)))
	fuzzDecode(f, ".json")
}

func FuzzSafetensors(f *testing.F) { fuzzDecode(f, ".safetensors") }

func FuzzNpz(f *testing.F) { fuzzDecode(f, ".npz") }

// FuzzNpy wraps its input in a sound archive, since the checksums of one stop
// most of FuzzNpz's changes short of the arrays.
func FuzzNpy(f *testing.F) {
	for _, e := range []npyEntry{{"", "<f8", "2, 1", 16}, {"", ">i2", "2,", 4}, {"", "<U2", "", 8}, {"", "|b1", "", 1}} {
		f.Add(append(e.header(), make([]byte, e.bytes)...), uint8(len(e.shape)))
	}
	names := []string{"options", "iteration", "proposals", "meta", "samples", "weights"}
	pair := append(npyEntry{"", "<f8", "2,", 16}.header(), make([]byte, 16)...)
	f.Fuzz(func(t *testing.T, array []byte, field uint8) {
		files := map[string][]byte{"samples": pair, "weights": pair}
		files[names[int(field)%len(names)]] = array
		if b, err := wire.Decode(storedNpz(t, files), wire.DefaultLimits()); err == nil {
			encode(t, b)
		}
	})
}

func FuzzDecodeReply(f *testing.F) {
	f.Add(ok(randomReport(3, 2)).Encode(0))
	f.Add([]byte(`{"status":"error","error":{"code":"busy","message":"m"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if reply, err := wire.DecodeReply(data); err == nil && !json.Valid(reply.Encode(1024)) {
			t.Fatalf("not JSON: %s", reply.Encode(1024))
		}
	})
}

func storedNpz(t *testing.T, files map[string][]byte) []byte {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy"})
		if err == nil {
			_, err = w.Write(files[name])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}
