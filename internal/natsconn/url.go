package natsconn

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	schemes = []string{"nats", "tls", "ws", "wss"}
	// A comma alone does not start a new URL: it may be part of a password.
	urlStart = regexp.MustCompile(`(?i)(^|,)\s*(nats|tls|wss?|https?)://`)
)

// Redact hides the user, password or token of each URL in a comma-separated list.
// It does not parse them, so that it also hides a secret that makes its URL invalid.
func Redact(urls string) string {
	var out strings.Builder
	hide := func(afterScheme string) {
		if at := strings.LastIndex(afterScheme, "@"); at >= 0 {
			afterScheme = "***" + afterScheme[at:]
		}
		out.WriteString(afterScheme)
	}
	done := 0
	for _, scheme := range urlStart.FindAllStringIndex(urls, -1) {
		hide(urls[done:scheme[0]])
		out.WriteString(urls[scheme[0]:scheme[1]])
		done = scheme[1]
	}
	hide(urls[done:])
	return out.String()
}

// CheckURL reports why a comma-separated list of server URLs cannot be used.
// Call it before nats.Connect, whose own errors quote the URL, secret and all.
func CheckURL(urls string) error {
	err := checkList(urls)
	if err == nil {
		return nil
	}
	hint := ""
	if strings.Contains(urls, "@") {
		hint = "; percent-encode any of , / ? # % in a password or token"
	}
	// It is not quoted: with its @ mistyped, nothing shows which part is the secret.
	return fmt.Errorf("not a NATS URL such as nats://127.0.0.1:4222: %w%s", err, hint)
}

func checkList(urls string) error {
	parts := strings.FieldsFunc(urls, func(r rune) bool { return r == ',' })
	if len(parts) == 0 {
		return errors.New("it is empty")
	}
	for i, part := range parts {
		part = strings.TrimSpace(part)
		if !strings.Contains(part, "://") {
			// Dialling the first half of a secret that a comma cut in two would log it as a host name.
			if i > 0 && strings.Contains(part, "@") && !strings.Contains(parts[i-1], "@") {
				return errors.New("it has a comma before the @")
			}
			part = "nats://" + part
		}
		if err := checkOne(part); err != nil {
			return err
		}
	}
	return nil
}

func checkOne(text string) error {
	u, err := url.Parse(text)
	switch {
	case err != nil, strings.Contains(u.Path+u.RawQuery+u.Fragment, "@"):
		return errors.New("it cannot be parsed")
	case !slices.Contains(schemes, u.Scheme):
		return fmt.Errorf("its scheme is not one of %s", strings.Join(schemes, ", "))
	case u.Hostname() == "":
		return errors.New("it has no host")
	}
	if _, err := strconv.ParseUint(u.Port(), 10, 16); err != nil && u.Port() != "" {
		return errors.New("its port is above 65535")
	}
	return nil
}
