// Package natsconn holds what every NATS connection of enpwatch shares:
// credentials, the reconnection policy, and URLs that are safe to print.
package natsconn

import (
	"time"

	"github.com/nats-io/nats.go"
)

// HeaderRoom is the share of max_payload that a batch leaves for headers. Clients
// and sidecars must agree on it, since durable mode adds headers of its own.
const HeaderRoom = 1 << 10

// Persistent returns the options of a connection that starts while NATS is down and never gives up.
// By itself nats.go stops after 60 attempts or two refused logins, and needs minutes to notice a dead peer.
func Persistent() []nats.Option {
	return []nats.Option{
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(500 * time.Millisecond),
		nats.PingInterval(10 * time.Second),
		nats.MaxPingsOutstanding(3),
	}
}
