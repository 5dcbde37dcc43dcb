package config

import (
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/enpwatch/enpwatch/internal/notify"
)

func readExample(t *testing.T) string {
	t.Helper()
	text, err := os.ReadFile("../../config.example.toml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestExampleHoldsTheDefaults(t *testing.T) {
	if got, want := mustLoad(t, source{file: readExample(t)}), Default(); !reflect.DeepEqual(got, want) {
		t.Errorf("config.example.toml gives\n%+v\nbut the defaults are\n%+v", got, want)
	}
}

func TestExampleShowsEveryKey(t *testing.T) {
	settings, lists, found := strings.Cut(readExample(t), "# [[")
	if !found {
		t.Fatal("config.example.toml shows no list")
	}
	text := settings + regexp.MustCompile(`(?m)^# `).ReplaceAllString("[["+lists, "")
	mustLoad(t, source{file: text})

	shown := keyLines([]byte(text))
	keys := []string{"runs[0].match", "runs[0].rules"}
	for key := range leaves(reflect.ValueOf(new(Config)).Elem()) {
		keys = append(keys, key)
	}
	for name := range fields(reflect.ValueOf(new(notify.Destination)).Elem()) {
		keys = append(keys, "notify.destinations[0]."+name)
	}
	for _, key := range keys {
		if shown[key] == 0 {
			t.Errorf("config.example.toml lacks %s", key)
		}
	}
}
