package natsconn

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/enpwatch/enpwatch/internal/testkit/seeded"
)

func TestRedact(t *testing.T) {
	for urls, want := range map[string]string{
		"":                                 "",
		"nats://host:4222":                 "nats://host:4222",
		"a:4222,b:4222":                    "a:4222,b:4222",
		"nats://ann:pw@host:4222":          "nats://***@host:4222",
		"tls://token@host":                 "tls://***@host",
		"ann:pw@host":                      "***@host",
		"nats://ann:p@ss/w,ord@host":       "nats://***@host",
		"nats://a:1@x, nats://y,tls://t@z": "nats://***@x, nats://y,tls://***@z",
	} {
		if got := Redact(urls); got != want {
			t.Errorf("Redact(%q) = %q, want %q", urls, got, want)
		}
	}
}

func TestCheckURL(t *testing.T) {
	for urls, want := range map[string]string{
		"nats://host:4222":          "",
		"host":                      "",
		"[::1]:4222, tls://b,":      "",
		"ann:pw@a,ann:pw@b":         "",
		"nats://ann:p%2Fw@host":     "",
		"wss://host/nats":           "",
		"":                          "it is empty",
		"http://host":               "its scheme is not one of nats, tls, ws, wss",
		"nats://:4222":              "it has no host",
		"nats://host:70000":         "its port is above 65535",
		"nats://host:port":          "it cannot be parsed",
		"nats://ann:12/34@host":     "percent-encode",
		"nats://first,second@host":  "it has a comma before the @",
		"nats://ann:100%sure@host:": "percent-encode",
	} {
		err := CheckURL(urls)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("CheckURL(%q) = %v, want %q", urls, err, want)
		}
	}
}

func TestURLWithItsAtSignMistypedIsNotQuoted(t *testing.T) {
	for _, typo := range []string{"", "/", " ", "%"} {
		if err := CheckURL("nats://ann:SECRET" + typo + "host"); err == nil || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("with %q for the @: %v", typo, err)
		}
	}
}

func TestNoPasswordShows(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		middle := rapid.StringOfN(rapid.RuneFrom([]rune(`,/?#%@:[] "\a1`)), 0, 6, -1).Draw(t, "middle")
		scheme := rapid.SampledFrom([]string{"", "nats://", "TLS://", "nats://other,nats://"}).Draw(t, "scheme")
		urls := scheme + "ann:SECRET" + middle + "SECRET@host:4222"
		shown := Redact(urls)
		if err := CheckURL(urls); err != nil {
			shown += err.Error()
		}
		if strings.Contains(shown, "SECRET") {
			t.Fatalf("%q is shown as %s", urls, shown)
		}
	})
}
