package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/enpwatch/enpwatch/internal/testkit"
	"github.com/enpwatch/enpwatch/wire"
)

// mustBeUnavailable fails unless many calls in a row say so. Calls that each
// waited for the timeout would take far longer than any test may.
func mustBeUnavailable(t *testing.T, c *Client, cause string) {
	t.Helper()
	ctx := testContext(t)
	for range 1000 {
		if _, err := c.Report(ctx, collapsed(10)); !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), cause) {
			t.Fatalf("got %v, want ErrUnavailable because of %q", err, cause)
		}
	}
}

func mustRecover(t *testing.T, c *Client) {
	t.Helper()
	testkit.Eventually(t, "a report", func() bool {
		_, err := c.Report(t.Context(), collapsed(10))
		return err == nil
	})
}

// awaitLoss spares a test the one timeout that a call made before then would spend on waiting for the server.
func awaitLoss(t *testing.T, c *Client) {
	t.Helper()
	testkit.Eventually(t, "the loss to be noticed", func() bool { return c.link.down() != nil })
}

func unusedServer(t *testing.T) (url, conf string) {
	port := testkit.FreePort(t)
	return fmt.Sprintf("nats://127.0.0.1:%d", port), fmt.Sprintf("port: %d\n", port)
}

func TestOutlastsNATSAndTheSidecar(t *testing.T) {
	url, conf := unusedServer(t)
	c, log := open(t, Config{URL: url})
	mustBeUnavailable(t, c, "no connection to "+url)
	if err := c.End(t.Context()); !errors.Is(err, ErrUnavailable) {
		t.Errorf("End gives %v", err)
	}
	server := testkit.NATS(t, conf)
	testkit.Eventually(t, "a connection", func() bool { return c.link.down() == nil })
	mustBeUnavailable(t, c, "no sidecar listens on enp.batch.r")
	stop := serve(t, url, false)
	if report := mustReport(t, c, collapsed(10)); report.Iteration != 2000 {
		t.Errorf("the sampler's iteration 2000 is reported as %d", report.Iteration)
	}

	stop()
	server.Shutdown()
	awaitLoss(t, c)
	mustBeUnavailable(t, c, "no connection")
	testkit.NATS(t, conf)
	serve(t, url, false)
	mustRecover(t, c)
	if text := log.String(); strings.Count(text, "level=WARN") != 2 || strings.Count(text, "is back") != 2 {
		t.Errorf("two outages are logged as\n%s", text)
	}
}

func TestASilentSidecarCostsOneTimeout(t *testing.T) {
	url := testkit.NATS(t, "").ClientURL()
	var awake atomic.Bool
	impersonate(t, url, func(_ int, b *wire.Batch) *wire.Reply {
		if awake.Load() {
			return reportOf(b)
		}
		return nil
	})
	c, log := open(t, Config{URL: url, Timeout: 500 * time.Millisecond})
	mustBeUnavailable(t, c, "no report in time")
	if warnings := strings.Count(log.String(), "level=WARN"); warnings != 1 {
		t.Errorf("%d warnings", warnings)
	}
	awake.Store(true)
	mustRecover(t, c)
}

func TestAServerThatNeverGreetsHoldsUpNoCall(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	c, _ := open(t, Config{URL: listener.Addr().String(), Timeout: 100 * time.Millisecond})
	mustBeUnavailable(t, c, "")
}

func TestRetriesKeepTheIteration(t *testing.T) {
	busy := &wire.Reply{Status: wire.StatusError, Error: wire.Errorf(wire.CodeBusy, "try again")}
	for name, first := range map[string]*wire.Reply{"busy": busy, "lost": nil} {
		t.Run(name, func(t *testing.T) {
			url := testkit.NATS(t, "").ClientURL()
			impersonate(t, url, func(call int, b *wire.Batch) *wire.Reply {
				if call == 0 {
					return first
				}
				return reportOf(b)
			})
			c, _ := open(t, Config{URL: url, Timeout: 6 * time.Second})
			if report := mustReport(t, c, collapsed(10)); report.Iteration != 0 {
				t.Errorf("the retry is iteration %d", report.Iteration)
			}
		})
	}
}

func TestPartsGoRoundAgainForARestartedSidecar(t *testing.T) {
	url := testkit.NATS(t, "max_payload: 8192").ClientURL()
	held := map[int]bool{}
	impersonate(t, url, func(call int, b *wire.Batch) *wire.Reply {
		if call == 2 {
			clear(held)
		}
		if held[b.Part] = true; len(held) < b.Parts {
			return &wire.Reply{Status: wire.StatusPartial, Received: len(held), Parts: b.Parts}
		}
		return reportOf(b)
	})
	c, _ := open(t, Config{URL: url})
	if mustReport(t, c, collapsed(2000)) == nil {
		t.Error("no report")
	}
}

func TestACancelledCallIsNoOutage(t *testing.T) {
	url := testkit.NATS(t, "").ClientURL()
	ctx, cancel := context.WithCancel(t.Context())
	impersonate(t, url, func(int, *wire.Batch) *wire.Reply {
		cancel()
		return nil
	})
	c, log := open(t, Config{URL: url})
	if _, err := c.Report(ctx, collapsed(10)); !errors.Is(err, context.Canceled) || log.String() != "" {
		t.Errorf("got %v, and the log %q", err, log)
	}
}
