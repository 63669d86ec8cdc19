package gonumblas

import (
	"slices"
	"testing"

	"github.com/tripledecomp/triple/kernels"
)

func TestCallersShareOneBudget(t *testing.T) {
	const threads = 24
	r, err := newRoutines[float64](kernels.Options{Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	p := r.workspaces
	// steady keeps so many calls running, lets each end and begin again a few times, and returns their threads.
	steady := func(callers int) (each []int) {
		running := make([]*workspace[float64], callers)
		for turn := range 3 * callers {
			if turn >= callers {
				p.release(running[turn%callers])
			}
			running[turn%callers] = p.borrow(leastBudgeted)
			if p.busy > threads+callers-1 {
				t.Fatalf("%d callers have %d threads", callers, p.busy)
			}
		}
		for _, w := range running {
			each = append(each, w.Threads())
			p.release(w)
		}
		return each
	}
	for _, c := range []struct{ callers, each int }{{1, threads}, {2, 8}, {6, 4}, {12, 2}, {32, 1}, {1, threads}} {
		if got := steady(c.callers); !slices.Equal(got, slices.Repeat([]int{c.each}, c.callers)) {
			t.Errorf("%d callers have %v threads, want %d each", c.callers, got, c.each)
		}
		if p.busy != 0 || p.callers != 0 || p.idleThreads() > keptBudgets*threads {
			t.Errorf("after %d callers %d threads are busy and %d are kept", c.callers, p.busy, p.idleThreads())
		}
	}
	if w := p.borrow(leastBudgeted - 1); w.Threads() != 1 || p.busy != 0 {
		t.Errorf("a small call has %d threads", w.Threads())
	}
}
