package natsconn

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
)

// Credentials say how to log in to a NATS server and how to trust it. The zero value is anonymous.
type Credentials struct {
	CredsFile    string `toml:"creds_file"`
	NKeyFile     string `toml:"nkey_file"`
	Token        string `toml:"token"`
	TokenFile    string `toml:"token_file"`
	User         string `toml:"user"`
	Password     string `toml:"password"`
	PasswordFile string `toml:"password_file"`
	TLSCA        string `toml:"tls_ca"`
	TLSCert      string `toml:"tls_cert"`
	TLSKey       string `toml:"tls_key"`
}

// Validate reports settings that contradict each other. It reads no file.
func (c Credentials) Validate() error {
	hasPassword := c.Password != "" || c.PasswordFile != ""
	switch {
	case c.CredsFile != "" && c.NKeyFile != "":
		return errors.New("nkey_file cannot be combined with creds_file, which holds its own key")
	case c.Token != "" && c.TokenFile != "":
		return errors.New("token_file cannot be combined with token")
	case c.Password != "" && c.PasswordFile != "":
		return errors.New("password_file cannot be combined with password")
	case hasPassword && c.User == "":
		return errors.New("user is needed beside a password")
	case c.TLSCert != "" && c.TLSKey == "":
		return errors.New("tls_cert needs tls_key")
	case c.TLSKey != "" && c.TLSCert == "":
		return errors.New("tls_key needs tls_cert")
	}
	return nil
}

// Options returns the credentials as options for nats.Connect. Every file is tried now, so that a bad one
// fails the start, and read again at each reconnection, so that a rotated secret needs no restart.
func (c Credentials) Options() ([]nats.Option, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	var options []nats.Option
	for _, method := range []struct {
		key    string
		used   bool
		option func() (nats.Option, error)
	}{
		{"creds_file", c.CredsFile != "", c.credsOption},
		{"nkey_file", c.NKeyFile != "", func() (nats.Option, error) { return nats.NkeyOptionFromSeed(c.NKeyFile) }},
		{"token_file", c.Token != "" || c.TokenFile != "", c.tokenOption},
		{"password_file", c.User != "", c.userOption},
		{"tls_ca", c.TLSCA != "", func() (nats.Option, error) { return nats.RootCAs(c.TLSCA), nil }},
		{"tls_cert", c.TLSCert != "", func() (nats.Option, error) { return nats.ClientCert(c.TLSCert, c.TLSKey), nil }},
	} {
		if !method.used {
			continue
		}
		option, err := method.option()
		if err == nil {
			err = option(&nats.Options{})
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %s", method.key, describe(err))
		}
		options = append(options, option)
	}
	return options, nil
}

// describe words a file's error without the name of a file that does not exist:
// the usual cause is the secret itself, pasted where its path belongs.
func describe(err error) string {
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		return "cannot read the file: " + pathErr.Err.Error()
	}
	return strings.TrimPrefix(err.Error(), "nats: ")
}

func (c Credentials) credsOption() (nats.Option, error) {
	contents, err := os.ReadFile(c.CredsFile)
	if err != nil {
		return nil, err
	}
	// nats.go looks for the seed only when a server asks for a signature.
	key, err := nkeys.ParseDecoratedUserNKey(contents)
	if err != nil {
		return nil, fmt.Errorf("%s is not a NATS credentials file: %w", c.CredsFile, err)
	}
	key.Wipe()
	return nats.UserCredentials(c.CredsFile), nil
}

func (c Credentials) tokenOption() (nats.Option, error) {
	token, err := secret(c.Token, c.TokenFile)
	return nats.TokenHandler(token), err
}

func (c Credentials) userOption() (nats.Option, error) {
	password, err := secret(c.Password, c.PasswordFile)
	return nats.UserInfoHandler(func() (string, string) { return c.User, password() }), err
}

// secret returns a source of the literal or, given a path, of the file's current content.
// While the file is being replaced, the source gives its first content.
func secret(literal, path string) (func() string, error) {
	if path == "" {
		return func() string { return literal }, nil
	}
	first, err := readSecret(path)
	return func() string {
		if current, err := readSecret(path); err == nil {
			return current
		}
		return first
	}, err
}

func readSecret(path string) (string, error) {
	contents, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text := strings.TrimRight(strings.TrimPrefix(string(contents), "\ufeff"), "\r\n")
	if text == "" {
		return "", fmt.Errorf("%s is empty", path)
	}
	return text, nil
}
