package parallel

import (
	"runtime"
	"time"
)

const (
	// spinTime is how long a worker spins on a core that nothing else wants. It bridges the serial steps between the
	// jobs of a sweep, because waking a thread costs more than many a job.
	spinTime = 2 * time.Millisecond
	// pollsPerRound take a few microseconds, beside which reading the clock and offering the core are cheap.
	pollsPerRound = 1 << 11
	// goroutineTurn is the time between two offers of the processor to other goroutines. Most waits are shorter, and a
	// goroutine that yields may come back on another core, away from its data.
	goroutineTurn = 50 * time.Microsecond
	// A round that takes longer than displaced has let other work run. Interrupts are shorter.
	displaced = 40 * time.Microsecond
)

// scheduler is what a spinning worker needs of the system.
type scheduler interface {
	now() time.Time
	yieldToThreads()
	yieldToGoroutines()
}

// host is the scheduler of the running program.
type host struct{}

func (host) now() time.Time     { return time.Now() }
func (host) yieldToGoroutines() { runtime.Gosched() }

// spin reports whether ready became true while the core had nothing else to do, within spinTime.
//
// With more threads than free cores, a spinning worker would keep the one that it waits for from running. So it offers
// its core again and again, and gives up as soon as the clock shows that the offer was taken.
func spin(s scheduler, ready func() bool) bool {
	if poll(ready) {
		return true
	}
	start := s.now()
	last, offered := start, start
	for {
		s.yieldToThreads()
		if last.Sub(offered) >= goroutineTurn {
			s.yieldToGoroutines()
			offered = last
		}
		if poll(ready) {
			return true
		}
		now := s.now()
		if now.Sub(last) > displaced || now.Sub(start) > spinTime {
			return false
		}
		last = now
	}
}

// poll reports whether ready became true in one round.
func poll(ready func() bool) bool {
	for range pollsPerRound {
		if ready() {
			return true
		}
	}
	return false
}
