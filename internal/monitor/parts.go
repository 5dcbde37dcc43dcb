package monitor

import (
	"slices"
	"time"

	"github.com/enpwatch/enpwatch/wire"
)

// maxPending is how many iterations of one run may be incomplete at once.
// Workers run a few iterations apart; a dead one leaves every iteration incomplete.
const maxPending = 16

// takePart adds a part to its iteration, and takes the iteration once it is whole.
func (r *Run) takePart(b *wire.Batch, at Stamp) (Outcome, func(*Outcome), error) {
	p := part{batch: b, digest: digest(b), position: at.Position}
	if k := r.find(*b.Iteration); k != nil && len(k.partDigests) == b.Parts && k.partDigests[b.Part] == p.digest {
		return Outcome{Kind: KindRepeat, Reply: answerWith(k.report)}, nil, nil
	}

	held := r.assemblyOf(*b.Iteration)
	target := held
	if held == nil || held.contradicts(p) {
		target = newAssembly(b, at.Time)
	}
	if target.has(p) {
		return partial(target), nil, nil
	}
	if err := target.admits(b, r.settings.Limits); err != nil {
		return Outcome{}, nil, err
	}
	if len(target.parts)+1 == target.total {
		return r.complete(held, target.with(p), at.Time)
	}

	target.add(p, at.Time)
	out := partial(target)
	if target != held {
		out.Abandoned = r.hold(target, held)
	}
	if !r.state.Ended {
		r.state.Updated = at.Time
		out.Alerts = r.record(r.state.Alerts.Touch(r.settings.Rules, at.Time))
	}
	return out, nil, nil
}

// complete takes a whole iteration in place of its parts. If it is refused, the parts stay.
func (r *Run) complete(held, whole *assembly, now time.Time) (Outcome, func(*Outcome), error) {
	in := whole.join()
	out, afterReply, err := r.takeIteration(in, now)
	if err != nil {
		return out, nil, err
	}
	r.pending = slices.DeleteFunc(r.pending, func(a *assembly) bool { return a == held })
	if !in.batch.End {
		return out, afterReply, nil
	}
	return out, func(out *Outcome) {
		if afterReply != nil {
			afterReply(out)
		}
		out.Alerts = append(out.Alerts, r.End(now)...)
	}, nil
}

func partial(a *assembly) Outcome {
	return Outcome{Kind: KindPartial, Reply: wire.Reply{Status: wire.StatusPartial, Received: len(a.parts), Parts: a.total}}
}

func (r *Run) assemblyOf(iteration int64) *assembly {
	for _, a := range r.pending {
		if a.iteration == iteration {
			return a
		}
	}
	return nil
}

// hold starts waiting for an iteration's other parts, in place of an earlier attempt at it.
func (r *Run) hold(a, earlier *assembly) []wire.Reply {
	abandoned := r.abandon("was sent again with different content", func(b *assembly) bool { return b == earlier })
	if len(r.pending) == maxPending {
		oldest := r.pending[0]
		abandoned = r.abandon("made way for newer incomplete iterations", func(b *assembly) bool { return b == oldest })
	}
	r.pending = append(r.pending, a)
	return abandoned
}

func (r *Run) abandonBefore(cutoff time.Time, why string) []wire.Reply {
	return r.abandon(why, func(a *assembly) bool { return a.latest.Before(cutoff) })
}

func (r *Run) abandon(why string, chosen func(*assembly) bool) []wire.Reply {
	var refusals []wire.Reply
	r.pending = slices.DeleteFunc(r.pending, func(a *assembly) bool {
		if !chosen(a) {
			return false
		}
		refusal := wire.Refusal(a.incomplete(why))
		refusal.Run, refusal.Iteration = r.id, new(a.iteration)
		refusals = append(refusals, refusal)
		return true
	})
	return refusals
}

// Incomplete returns an error for each iteration that still lacks parts.
func (r *Run) Incomplete() []*wire.Error {
	var errs []*wire.Error
	for _, a := range r.pending {
		errs = append(errs, a.incomplete("is incomplete"))
	}
	return errs
}
