package alert

import (
	"testing"
	"time"
)

func (s *sampler) wait(d time.Duration) {
	s.now = s.now.Add(d)
	s.log = append(s.log, s.Tick(s.rules, s.now, time.Time{})...)
}

// pace sends a batch after each gap, in each of n rounds.
func (s *sampler) pace(n int, gaps ...time.Duration) {
	for range n {
		for _, gap := range gaps {
			s.wait(gap)
			s.send(1, nil)
		}
	}
}

// patience returns the silence after which the run stalls, to the second.
func (s *sampler) patience() time.Duration {
	silence := time.Duration(0)
	for len(s.Tick(s.rules, s.now.Add(silence), time.Time{})) == 0 && silence < 24*time.Hour {
		silence += time.Second
	}
	return silence
}

func TestSilenceThatMakesAStall(t *testing.T) {
	const second, minute, hour = time.Second, time.Minute, time.Hour
	bursts := func(pause time.Duration) func(*sampler) {
		return func(s *sampler) {
			for range 30 {
				s.pace(1, pause)
				s.pace(200, time.Millisecond)
			}
		}
	}
	for name, c := range map[string]struct {
		history func(*sampler)
		want    time.Duration
		stalls  int
	}{
		"one batch":       {func(s *sampler) { s.pace(1, 0) }, 10 * minute, 0},
		"a fast run":      {func(s *sampler) { s.pace(50, second) }, minute, 0},
		"all at once":     {func(s *sampler) { s.pace(5, 0) }, minute, 0},
		"a slow run":      {func(s *sampler) { s.pace(50, 5*minute) }, 50 * minute, 0},
		"a very slow run": {func(s *sampler) { s.pace(50, hour) }, 10 * hour, 1},
		"bursts":          {bursts(30 * second), 5 * minute, 0},
		"rare bursts":     {bursts(5 * minute), 50 * minute, 2},
		"one slow start":  {func(s *sampler) { s.pace(2, 50*second); s.pace(5, second) }, minute, 0},
		"after an outage": {func(s *sampler) { s.pace(9, second); s.pace(1, 12*hour); s.pace(2, second) }, minute, 1},
		"slow, then fast": {func(s *sampler) { s.pace(9, minute); s.pace(600, second) }, minute, 0},
	} {
		s := newSampler()
		c.history(s)
		if got, stalls := s.patience(), len(s.log)/2; got != c.want || stalls != c.stalls {
			t.Errorf("%s: stalls after %s, and did %d times on the way; want %s and %d", name, got, stalls, c.want, c.stalls)
		}
	}
}

func TestStallFiresOnceAndResolvesWithAnySignOfLife(t *testing.T) {
	s := newSampler()
	s.wait(time.Hour)
	s.pace(5, time.Second)
	s.wait(time.Minute)
	s.wait(time.Minute)
	s.log = append(s.log, s.Touch(s.rules, s.now)...)
	s.wait(time.Hour)
	s.send(1, nil)
	s.expect(t, "+stalled@4 -stalled@4 +stalled@4 -stalled@5")
}

func TestDowntimeIsNoStallAndReplicasAgreeOnTheID(t *testing.T) {
	s := newSampler()
	s.pace(5, time.Second)
	replica, back := newSampler(), s.now.Add(time.Hour)
	replica.pace(5, time.Second)
	if early := replica.Tick(s.rules, back.Add(59*time.Second), back); len(early) > 0 {
		t.Errorf("downtime counted: %+v", early)
	}
	late := replica.Tick(s.rules, back.Add(time.Minute), back)
	s.wait(time.Minute)
	if len(late) != 1 || late[0].ID != s.log[0].ID {
		t.Errorf("got %+v, want the id of %+v", late, s.log)
	}
}

func TestStoredBatchOlderThanTheStallResolvesItInOrder(t *testing.T) {
	s := newSampler()
	s.pace(5, time.Second)
	s.wait(time.Minute)
	s.now = s.now.Add(-2 * time.Minute)
	s.send(1, nil)
	if a := s.log[1]; a.ResolvedAt.Before(a.StartedAt) || *a.Value < 0 {
		t.Errorf("got %+v with the value %g", a, *a.Value)
	}
}
