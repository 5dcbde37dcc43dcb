package notify

import (
	"slices"

	"github.com/enpwatch/enpwatch/alert"
)

// queue is what one destination has yet to be told.
type queue struct {
	// changes are the alerts that fired or resolved, oldest first.
	changes []alert.Alert
	// firing is what the destination holds as firing once it has all the changes.
	firing firingSet
	// stale is the part of firing that is due to be sent again.
	stale []alert.Alert
}

// A batch is the alerts of one request.
type batch struct {
	alerts []alert.Alert
	resend bool
}

func (q *queue) push(a alert.Alert) {
	q.changes = append(q.changes, a)
	q.firing.apply(a)
}

// trim drops the oldest changes beyond size, and returns their number.
func (q *queue) trim(size int) int {
	excess := max(0, len(q.changes)-size)
	cut(&q.changes, excess)
	return excess
}

// take removes up to limit alerts. Resends wait for the changes, so they can
// neither overtake a resolution nor undo it.
func (q *queue) take(limit int) batch {
	n := 0
	for n < min(limit, len(q.changes)) && !repeatsRule(q.changes[:n], q.changes[n]) {
		n++
	}
	if n > 0 {
		return batch{alerts: cut(&q.changes, n)}
	}
	b := batch{resend: true}
	for len(b.alerts) < limit && len(q.stale) > 0 {
		if a := cut(&q.stale, 1)[0]; q.isFiring(a) {
			b.alerts = append(b.alerts, a)
		}
	}
	return b
}

func (q *queue) putBack(b batch) {
	if b.resend {
		q.stale = append(b.alerts, q.stale...)
	} else {
		q.changes = append(b.alerts, q.changes...)
	}
}

// unchanged returns the firing alerts that are not about to be sent as changes.
func (q *queue) unchanged() []alert.Alert {
	queued := make(map[string]bool, len(q.changes))
	for _, a := range q.changes {
		queued[a.ID] = true
	}
	return slices.DeleteFunc(q.firing.list(), func(a alert.Alert) bool { return queued[a.ID] })
}

func (q *queue) isFiring(a alert.Alert) bool {
	return q.firing[a.Run][a.Rule].ID == a.ID
}

// repeatsRule ends a batch before a second change of one alert, since a receiver
// need not apply the alerts of one request in order.
func repeatsRule(batch []alert.Alert, next alert.Alert) bool {
	return slices.ContainsFunc(batch, func(a alert.Alert) bool { return a.Run == next.Run && a.Rule == next.Rule })
}

// cut removes and returns the first n alerts, leaving nothing that keeps them alive.
func cut(alerts *[]alert.Alert, n int) []alert.Alert {
	head := slices.Clone((*alerts)[:n])
	clear((*alerts)[:n])
	if *alerts = (*alerts)[n:]; len(*alerts) == 0 {
		*alerts = nil
	}
	return head
}
