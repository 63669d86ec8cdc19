package parallel

import (
	"runtime"
	"testing"
	"time"
)

// simulated is a machine on which a round takes a microsecond, and other work runs for a set time when it may.
type simulated struct {
	elapsed, thread, goroutine time.Duration
	rounds                     int
}

func (s *simulated) now() time.Time {
	s.rounds++
	s.elapsed += time.Microsecond
	return time.Time{}.Add(s.elapsed)
}

func (s *simulated) yieldToThreads()    { s.elapsed += s.thread }
func (s *simulated) yieldToGoroutines() { s.elapsed += s.goroutine }

func TestSpinningStopsWhenOtherWorkWantsTheCore(t *testing.T) {
	for name, c := range map[string]struct {
		machine     simulated
		least, most int
	}{
		"a free core":         {simulated{}, 2000, 2010},
		"a waiting thread":    {simulated{thread: 100 * time.Microsecond}, 1, 2},
		"a waiting goroutine": {simulated{goroutine: 100 * time.Microsecond}, 1, 60},
	} {
		ready := spin(&c.machine, func() bool { return false })
		if rounds := c.machine.rounds; ready || rounds < c.least || rounds > c.most {
			t.Errorf("with %s it spun for %d rounds, want %d to %d", name, rounds, c.least, c.most)
		}
	}
}

func TestSleepingCallerIsWokenByTheLastTile(t *testing.T) {
	pool := NewPool(2)
	for range 3 {
		for pool.workers[1].alive.Load() { // one that exits just as the job arrives would leave it to the caller
			runtime.Gosched()
		}
		helping, done := make(chan struct{}), false
		err := pool.Run(t.Context(), 2, func(worker, _ int) {
			if worker == 0 {
				<-helping
				return
			}
			select {
			case <-helping: // it has taken both tiles
			default:
				close(helping)
			}
			for pool.pending.Load() < asleep {
				runtime.Gosched()
			}
			done = true
		})
		if err != nil || !done {
			t.Fatalf("Run returned before its tiles: %v", err)
		}
	}
}
