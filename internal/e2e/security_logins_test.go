package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/enpwatch/enpwatch/internal/testkit"
)

// A gate is a NATS server's way to let clients in, with a login that passes it and one that does not.
type gate struct {
	serverConf   string
	right, wrong login
	refusal      string   // the words that name why the wrong one fails
	secrets      []string // of both logins
}

// A login is the same credentials for a command and for the Go client.
type login struct {
	userinfo string // goes before the URL's host
	flags    []string
	options  []nats.Option
}

func (l login) url(server string) string { return strings.Replace(server, "://", "://"+l.userinfo, 1) }

const (
	// A secret with characters that a URL must escape. Its first word is looked for, however the rest is spelt.
	gateSecret, gateSecretEscaped, gateSecretWord = "hunter2 /@,%", "hunter2%20%2F%40%2C%25", "hunter2"

	notAuthorized     = "authorization violation"
	passwordInURL     = "password in the URL"
	credentialsFile   = "credentials file"
	mappedCertificate = "certificate that names a user"
)

var gates = map[string]func(*testing.T) gate{
	"token": func(t *testing.T) gate {
		with := func(token string) login {
			return login{flags: []string{"--nats-token-file", testkit.File(t, "token", token+"\r\n")}, options: []nats.Option{nats.Token(token)}}
		}
		return gate{fmt.Sprintf("authorization {token: %q}", gateSecret), with(gateSecret), with(gateSecret + "!"), notAuthorized, []string{gateSecretWord}}
	},
	"password": func(t *testing.T) gate {
		return passwordGate(func(suffix string) login {
			return login{
				flags:   []string{"--nats-user", "ops", "--nats-password-file", testkit.File(t, "password", gateSecret+suffix+"\n")},
				options: []nats.Option{nats.UserInfo("ops", gateSecret+suffix)},
			}
		})
	},
	passwordInURL: func(*testing.T) gate {
		return passwordGate(func(suffix string) login { return login{userinfo: "ops:" + gateSecretEscaped + suffix + "@"} })
	},
	"nkey":               nkeyGate,
	credentialsFile:      credentialsGate,
	"TLS":                tlsGate,
	"client certificate": certificateGate,
	mappedCertificate: func(t *testing.T) gate {
		g := certificateGate(t)
		g.serverConf = strings.Replace(g.serverConf, "verify:", "verify_and_map:", 1) + "\nauthorization {users: [{user: localhost}]}"
		return g
	},
}

func passwordGate(with func(suffix string) login) gate {
	return gate{fmt.Sprintf("authorization {user: ops, password: %q}", gateSecret), with(""), with("x"), notAuthorized, []string{gateSecretWord}}
}

// made returns what a constructor made. Those used here fail only if the system has no randomness.
func made[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func nkeyGate(t *testing.T) gate {
	g := gate{refusal: notAuthorized}
	with := func(user nkeys.KeyPair) login {
		seed := string(made(user.Seed()))
		g.secrets = append(g.secrets, seed)
		path := testkit.File(t, "user.nk", seed+"\n")
		return login{flags: []string{"--nats-nkey-file", path}, options: []nats.Option{made(nats.NkeyOptionFromSeed(path))}}
	}
	known := made(nkeys.CreateUser())
	g.serverConf = fmt.Sprintf("authorization {users: [{nkey: %s}]}", made(known.PublicKey()))
	g.right = with(known)
	g.wrong = with(made(nkeys.CreateUser()))
	return g
}

func credentialsGate(t *testing.T) gate {
	g := gate{refusal: notAuthorized}
	with := func(account nkeys.KeyPair) login {
		user := made(nkeys.CreateUser())
		token, seed := made(jwt.NewUserClaims(made(user.PublicKey())).Encode(account)), made(user.Seed())
		g.secrets = append(g.secrets, string(seed), token)
		path := testkit.File(t, "user.creds", string(made(jwt.FormatUserConfig(token, seed))))
		return login{flags: []string{"--nats-creds-file", path}, options: []nats.Option{nats.UserCredentials(path)}}
	}
	operator, account := made(nkeys.CreateOperator()), made(nkeys.CreateAccount())
	accountID := made(account.PublicKey())
	g.serverConf = fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload: {%s: %q}",
		made(jwt.NewOperatorClaims(made(operator.PublicKey())).Encode(operator)), accountID, made(jwt.NewAccountClaims(accountID).Encode(operator)))
	g.right = with(account)
	g.wrong = with(made(nkeys.CreateAccount()))
	return g
}

func tlsGate(t *testing.T) gate {
	trusting := func(authority keyFiles) login {
		return login{flags: []string{"--nats-tls-ca", authority.cert}, options: []nats.Option{nats.RootCAs(authority.cert)}}
	}
	server := selfSigned(t)
	conf := fmt.Sprintf("tls {cert_file: %q, key_file: %q, timeout: 60}", server.cert, server.key)
	return gate{conf, trusting(server), trusting(selfSigned(t)), "unknown authority", []string{server.secret}}
}

func certificateGate(t *testing.T) gate {
	server, known, stranger := selfSigned(t), selfSigned(t), selfSigned(t)
	with := func(own keyFiles) login {
		return login{
			flags:   []string{"--nats-tls-ca", server.cert, "--nats-tls-cert", own.cert, "--nats-tls-key", own.key},
			options: []nats.Option{nats.RootCAs(server.cert), nats.ClientCert(own.cert, own.key)},
		}
	}
	conf := fmt.Sprintf("tls {cert_file: %q, key_file: %q, ca_file: %q, verify: true, timeout: 60}", server.cert, server.key, known.cert)
	return gate{conf, with(known), with(stranger), "tls", []string{server.secret, known.secret, stranger.secret}}
}

type keyFiles struct {
	cert, key string
	secret    string // a line of the key's file
}

func byName(url string) string { return strings.Replace(url, "127.0.0.1", "localhost", 1) }

// selfSigned returns a certificate that is its own authority. Like most, it is for a name and for no address.
func selfSigned(t *testing.T) keyFiles {
	key := made(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, DNSNames: []string{"localhost"},
		NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	encode := func(kind string, der []byte) string {
		return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	keyText := encode("PRIVATE KEY", made(x509.MarshalPKCS8PrivateKey(key)))
	return keyFiles{
		cert:   testkit.File(t, "cert.pem", encode("CERTIFICATE", made(x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)))),
		key:    testkit.File(t, "key.pem", keyText),
		secret: strings.Split(keyText, "\n")[2],
	}
}
