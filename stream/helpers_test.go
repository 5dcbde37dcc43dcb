package stream_test

import (
	"context"
	"sync"
	"testing"

	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/enpwatch/enpwatch/internal/testkit"
	"github.com/enpwatch/enpwatch/stream"
	"github.com/enpwatch/enpwatch/wire"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// service answers every batch that it may take with a report that names the run.
type service struct {
	*stream.Conn
	*stream.Service
	log testkit.Buffer

	mu      sync.Mutex
	dropped map[string]int
}

func launch(t *testing.T, cfg stream.Config, shared bool) *service {
	t.Helper()
	s := &service{dropped: map[string]int{}}
	cfg.Log = zerolog.New(&s.log)
	cfg.Dropped = func(reason string, messages int) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.dropped[reason] += messages
	}
	var err error
	if s.Conn, err = stream.Connect(cfg); err != nil {
		t.Fatal(err)
	}
	s.Service, err = s.Serve(stream.ServiceConfig{Version: "1.2.3", Shared: shared, Handle: func(r stream.Request) {
		if r.Refused != nil {
			r.Answer(wire.Refusal(r.Refused))
		} else {
			r.Answer(wire.Reply{Status: wire.StatusOK, Report: &wire.Report{Run: r.Run}})
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Stop(context.Background()); err != nil {
			t.Error(err)
		}
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

func serve(t *testing.T, cfg stream.Config) *service {
	t.Helper()
	s := launch(t, cfg, false)
	testkit.Eventually(t, "the service to be ready", s.isReady)
	return s
}

func (s *service) isReady() bool {
	_, err := s.Ready()
	return err == nil
}

func (s *service) drops(reason string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.dropped[reason]
}
