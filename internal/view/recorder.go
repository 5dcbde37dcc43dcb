// Package view keeps what the dashboard, the HTTP API and the metrics show of a
// run: its latest report, a picture of its proposals, and a history of bounded size.
package view

import (
	"slices"
	"sync"
	"time"

	"github.com/enpwatch/enpwatch/alert"
	"github.com/enpwatch/enpwatch/enp"
	"github.com/enpwatch/enpwatch/wire"
)

// Recorder follows one run. It is safe for concurrent use, and what it returns
// is not changed by later calls. Callers must not change it either.
type Recorder struct {
	run string

	mu      sync.Mutex
	history History
	report  *wire.Report
	picture *Picture
	// advised is the picture of the last iteration with advice. Advice lasts
	// one iteration, which is often less than the time between two looks.
	advised *Picture
}

// NewRecorder returns a recorder of a run that has sent nothing yet.
func NewRecorder(run string) *Recorder {
	return &Recorder{run: run}
}

// Report records an iteration, whose samples are p. It reopens an ended run.
// An empty meta keeps the last one.
func (r *Recorder) Report(rep *wire.Report, p *enp.Population, meta map[string]string, at time.Time) {
	picture, kept := draw(rep, p), trimmed(rep)

	r.mu.Lock()
	defer r.mu.Unlock()
	if r.history.add(rep, meta, at) {
		r.advised = nil
	}
	r.report, r.picture = kept, picture
	if rep.Advice != nil {
		r.advised = picture
	}
}

// Alerts records alerts that fired or resolved, and those that are firing now.
func (r *Recorder) Alerts(transitions, firing []alert.Alert) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history.Firing = slices.Clone(firing)
	for _, a := range transitions {
		r.history.logAlert(a)
	}
}

// End records that the run is over.
func (r *Recorder) End(at time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history.touch(at)
	r.history.Ended = true
}

// History returns what Restore needs.
func (r *Recorder) History() History {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.history.clone()
}

// Restore replaces the history. The latest report and the pictures are not part
// of it: to rebuild them, call Report first.
func (r *Recorder) Restore(h History) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history = h.clone()
}

// Bytes estimates the memory that the recorder holds.
func (r *Recorder) Bytes() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	n := r.history.bytes() + reportBytes(r.report) + r.picture.bytes()
	if r.advised != r.picture {
		n += r.advised.bytes()
	}
	return int64(n)
}
