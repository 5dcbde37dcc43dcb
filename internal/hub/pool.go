package hub

import (
	"container/list"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/enpwatch/enpwatch/alert"
	"github.com/enpwatch/enpwatch/internal/monitor"
	"github.com/enpwatch/enpwatch/wire"
)

// Config is what all runs share.
type Config struct {
	Settings  func(run string) monitor.Settings
	Limits    wire.Limits
	MaxRuns   int   // open at once
	MaxQueue  int   // batches waiting
	MaxMemory int64 // bytes in queues, windows and incomplete iterations
	KeepEnded time.Duration
	KeepIdle  time.Duration
}

// Sink is told what happens, from many goroutines but in order for each run. It must not block.
type Sink interface {
	Answered(outcome string, latency time.Duration)
	Report(*wire.Report)
	Alert(alert.Alert)
	Abandoned(refusal wire.Reply) // an incomplete iteration
	Adopted(firing []alert.Alert) // with a run taken from a checkpoint
	Released(run string)          // for another replica, or the next process
}

// maxEnded bounds the ended runs kept for the dashboard, however short the runs are.
const maxEnded = 1000

// Pool is the configuration and the memory budget of a process's hubs.
type Pool struct {
	config atomic.Pointer[Config]
	sink   Sink
	log    zerolog.Logger

	mu           sync.Mutex
	waiting      int
	waitingBytes int64
	heldBytes    int64
	open         int
	ended        list.List // of *run, oldest first
}

// share is one run's part of the pool, guarded by its mutex.
type share struct {
	waiting      int
	waitingBytes int64
	heldBytes    int64
	open         bool
	ended        *list.Element
}

// NewPool returns a pool with nothing in it.
func NewPool(cfg Config, sink Sink, log zerolog.Logger) *Pool {
	p := &Pool{sink: sink, log: log}
	p.Configure(cfg)
	return p
}

// Configure replaces the configuration; each run takes it up at its next step.
func (p *Pool) Configure(cfg Config) { p.config.Store(&cfg) }

// Config returns the configuration in force.
func (p *Pool) Config() Config { return *p.config.Load() }

// Usage is what the pool holds.
type Usage struct {
	Batches int // waiting or in hand
	Bytes   int64
}

// Usage returns what the pool holds now.
func (p *Pool) Usage() Usage {
	p.mu.Lock()
	defer p.mu.Unlock()
	return Usage{Batches: p.waiting, Bytes: p.waitingBytes + p.heldBytes}
}

// Refuse answers a message with an error, and counts it.
func (p *Pool) Refuse(m Message, err error) {
	reply := wire.Refusal(err)
	p.sink.Answered(string(reply.Error.Code), time.Since(m.Stamp.Time))
	m.Answer(reply)
}

// messageOverhead is what a queued message costs beside its bytes.
const messageOverhead = 1 << 10

func (p *Pool) cost(data []byte) int64 {
	return messageOverhead + int64(len(data)) + wire.DecodedSize(data, p.config.Load().Limits)
}

// admit says why there is no room for a batch, if there is none. r is nil for an unknown run.
//
// The last quarter of the memory is kept for light runs already under watch, so
// that a flood from one sampler, or of new runs, does not shut them out.
func (p *Pool) admit(bytes int64, r *run) error {
	cfg := p.config.Load()
	p.mu.Lock()
	defer p.mu.Unlock()
	var own share
	if r != nil {
		own = r.share
	}
	limit := cfg.MaxMemory
	if !own.open || own.waitingBytes+own.heldBytes+bytes > cfg.MaxMemory/64 {
		limit -= limit / 4
	}
	used := p.waitingBytes + p.heldBytes
	switch {
	case own.open && own.waiting == 0 && bytes < 2*messageOverhead:
		return nil // it may be the `end` that frees memory
	case bytes > limit:
		return wire.Errorf(wire.CodeTooLarge, "the batch needs %d bytes, and limits.memory leaves one batch %d", bytes, limit)
	case used+bytes > limit:
		return wire.Errorf(wire.CodeBusy, "the sidecar is using %d of its %d bytes (limits.memory); try again", used, cfg.MaxMemory)
	case p.waiting >= cfg.MaxQueue && own.waiting > 0:
		return wire.Errorf(wire.CodeBusy, "%d batches are waiting (limits.queue); try again", p.waiting)
	}
	return nil
}

// awaitRoom counts only the queue: what runs hold comes from the log, which bounds it.
func (p *Pool) awaitRoom(ctx context.Context, bytes int64) error {
	for {
		cfg := p.config.Load()
		p.mu.Lock()
		room := p.waiting == 0 || p.waiting < cfg.MaxQueue && p.waitingBytes+bytes <= cfg.MaxMemory/4
		p.mu.Unlock()
		if room {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// queued counts a job in (+1) or out (-1).
func (p *Pool) queued(r *run, bytes int64, sign int) {
	if bytes == 0 {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting += sign
	r.share.waiting += sign
	p.waitingBytes += int64(sign) * bytes
	r.share.waitingBytes += int64(sign) * bytes
}

// reserve counts a run as open, if there is room for one more.
func (p *Pool) reserve(r *run) error {
	limit := p.config.Load().MaxRuns
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.share.open {
		return nil
	}
	if p.open >= limit {
		return wire.Errorf(wire.CodeBusy, "%d runs are open, which is the limit (limits.runs); try again when one has ended", p.open)
	}
	r.share.open = true
	p.open++
	return nil
}

// account records what a run is and holds after a step.
func (p *Pool) account(r *run, bytes int64, open, ended bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	u := &r.share
	p.heldBytes += bytes - u.heldBytes
	if u.open {
		p.open--
	}
	if open {
		p.open++
	}
	u.heldBytes, u.open = bytes, open
	switch {
	case !ended:
		r.crowdedOut.Store(false)
		if u.ended != nil {
			p.ended.Remove(u.ended) // nothing happens if it was crowded out
			u.ended = nil
		}
	case u.ended == nil:
		u.ended = p.ended.PushBack(r)
		if p.ended.Len() > maxEnded {
			p.ended.Remove(p.ended.Front()).(*run).crowdedOut.Store(true)
		}
	}
}

func (p *Pool) openRuns() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.open
}
