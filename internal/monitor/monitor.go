// Package monitor follows one run: batches in, reports and alerts out.
//
// It knows no transport and reads no clock, so the same batches with the same
// stamps give the same results in serve, in check and in the replay after a crash.
package monitor

import (
	"time"

	"github.com/enpwatch/enpwatch/alert"
	"github.com/enpwatch/enpwatch/internal/diagnose"
	"github.com/enpwatch/enpwatch/internal/view"
	"github.com/enpwatch/enpwatch/window"
	"github.com/enpwatch/enpwatch/wire"
)

// Stamp says when a batch arrived and, in durable mode, where the log holds it.
type Stamp struct {
	Time     time.Time
	Position uint64
}

// Kind says what a batch turned out to be.
type Kind string

// The kinds of batch.
const (
	KindNew     Kind = "ok"
	KindPartial Kind = "partial"
	KindEnded   Kind = "ended"
	KindRepeat  Kind = "repeat"
	KindLate    Kind = "late"
	KindRefused Kind = "refused"
)

// Outcome is all that follows from a batch, or from time passing.
type Outcome struct {
	Kind      Kind
	Reply     wire.Reply
	Report    *wire.Report  // with its window; nil unless an iteration was diagnosed
	Alerts    []alert.Alert // those that fired or resolved
	Abandoned []wire.Reply  // one refusal for each incomplete iteration given up
}

// state is what a run remembers that cannot be rebuilt from its last batches.
// It is part of the stored format.
type state struct {
	Last       int64             `json:"last"`
	Dimensions int               `json:"dimensions"` // 0 before the first iteration
	WindowSize int               `json:"window_size"`
	Diagnosis  diagnose.Memory   `json:"diagnosis"`
	Alerts     alert.State       `json:"alerts"`
	Meta       map[string]string `json:"meta,omitempty"`
	Ended      bool              `json:"ended,omitempty"`
	Updated    time.Time         `json:"updated"`
}

// Run is one sampler under watch. Only its View is safe for concurrent use.
type Run struct {
	id       string
	settings Settings
	state    state
	recent   []*keptIteration // oldest first
	window   *window.Window   // nil before the first iteration and after the end
	pending  []*assembly      // oldest first
	view     *view.Recorder
}

// New returns a run that has seen nothing.
func New(id string, s Settings) *Run {
	return &Run{id: id, settings: s, view: view.NewRecorder(id)}
}

// Configure replaces the settings from the next batch on. The window keeps its
// size until the sampler restarts.
func (r *Run) Configure(s Settings) { r.settings = s }

// Apply takes one batch. It calls answer, if not nil, exactly once and as soon
// as the reply is known, which is before the window is updated.
func (r *Run) Apply(b *wire.Batch, at Stamp, answer func(wire.Reply)) Outcome {
	out, afterReply, err := r.take(b, at)
	if err != nil {
		out = Outcome{Kind: KindRefused, Reply: wire.Refusal(err)}
	}
	if answer != nil {
		answer(out.Reply)
	}
	if afterReply != nil {
		afterReply(&out)
	}
	if b.End && out.Kind != KindRefused && out.Kind != KindPartial {
		out.Alerts = append(out.Alerts, r.End(at.Time)...)
	}
	return out
}

// take returns the outcome as far as the reply needs it, and the work that can wait.
func (r *Run) take(b *wire.Batch, at Stamp) (Outcome, func(*Outcome), error) {
	if len(b.LogWeights) == 0 {
		return Outcome{Kind: KindEnded, Reply: wire.Reply{Status: wire.StatusEnded}}, nil, nil
	}
	if _, err := r.options(b); err != nil {
		return Outcome{}, nil, err
	}
	if b.Parts > 0 {
		return r.takePart(b, at)
	}
	return r.takeIteration(arrival{batch: b, first: at.Time, positions: []uint64{at.Position}}, at.Time)
}

func (r *Run) options(b *wire.Batch) (wire.Options, error) {
	options := b.Options.Over(r.settings.Options)
	return options, options.Validate(b.Dimensions)
}

// Tick lets time pass: the run may stall, and incomplete iterations may expire.
// Silence before watchingSince is the sidecar's and not the sampler's.
func (r *Run) Tick(now, watchingSince time.Time) Outcome {
	cutoff := now.Add(-r.settings.PartTimeout)
	var out Outcome
	if watchingSince.Before(cutoff) {
		out.Abandoned = r.abandonBefore(cutoff, "expired")
	}
	if !r.state.Ended {
		out.Alerts = r.record(r.state.Alerts.Tick(r.settings.Rules, now, watchingSince))
	}
	return out
}

// End closes the run, and returns the alerts that this resolves.
func (r *Run) End(now time.Time) []alert.Alert {
	if r.state.Ended || r.state.Updated.IsZero() {
		return nil
	}
	r.state.Ended, r.state.Updated = true, now
	r.window = nil
	r.view.End(now)
	return r.record(r.state.Alerts.End(now))
}

func (r *Run) record(transitions []alert.Alert) []alert.Alert {
	if len(transitions) > 0 {
		r.view.Alerts(transitions, r.Firing())
	}
	return transitions
}

// Firing returns the alerts now firing.
func (r *Run) Firing() []alert.Alert { return r.state.Alerts.Firing() }

// View returns what the dashboard shows of the run.
func (r *Run) View() *view.Recorder { return r.view }

// Ended reports whether the sampler has said that the run is over.
func (r *Run) Ended() bool { return r.state.Ended }

// Updated returns when a batch last changed the run; it is zero if none has.
func (r *Run) Updated() time.Time { return r.state.Updated }

// Bytes estimates the memory that the run holds between batches.
func (r *Run) Bytes() int64 {
	total := r.view.Bytes()
	if r.window != nil {
		total += r.window.Bytes()
	}
	for _, k := range r.recent {
		total += reportBytes(k.report)
	}
	for _, a := range r.pending {
		total += a.bytes
	}
	return total
}
