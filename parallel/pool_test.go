package parallel_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/parallel"
)

func ExamplePool_Sum() {
	values, pool := []float64{1, 2, 3, 4, 5, 6, 7}, parallel.NewPool(0)
	const tiles = 3
	sum, _ := pool.Sum(context.Background(), tiles, func(_, tile int) (part float64) {
		first, end := parallel.Span(len(values), tiles, tile)
		for _, v := range values[first:end] {
			part += v
		}
		return part
	})
	fmt.Println(sum)
	// Output: 28
}

func TestEachTileRunsOnceAndNoWorkerOverlapsItself(t *testing.T) {
	for _, workers := range []int{1, 2, 7} {
		pool, busy := parallel.NewPool(workers), make([]atomic.Bool, workers)
		for job := range 300 {
			runs := make([]int, job%23)
			err := pool.Run(t.Context(), len(runs), func(worker, tile int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d runs two tiles", worker)
				}
				runs[tile]++
				runtime.Gosched()
				busy[worker].Store(false)
			})
			for tile, n := range runs {
				if n != 1 || err != nil {
					t.Fatalf("tile %d of %d ran %d times: %v", tile, len(runs), n, err)
				}
			}
		}
	}
}

func TestSumIsInTileOrder(t *testing.T) {
	term := func(_, tile int) float64 { return math.Pow(-3, float64(tile*7%40)) / 7 }
	want := 0.0
	for tile := range 500 {
		want += term(0, tile)
	}
	for _, workers := range []int{1, 2, 7} {
		ctx, probe := sharing.Watch(t.Context())
		if got, _ := parallel.NewPool(workers).Sum(ctx, 500, term); got != want || workers > 1 && probe.Jobs() == 0 {
			t.Errorf("%d workers give %v in %d shared jobs, want %v", workers, got, probe.Jobs(), want)
		}
	}
}

func TestProbeCountsOnlySharedJobs(t *testing.T) {
	for _, c := range []struct{ workers, tiles, want int }{{1, 9, 0}, {3, 1, 0}, {2, 2, 1}, {7, 90, 1}} {
		watched, probe := sharing.Watch(t.Context())
		derived, cancel := context.WithCancel(watched)
		err := parallel.NewPool(c.workers).Run(derived, c.tiles, func(_, _ int) {})
		cancel()
		if err != nil || probe.Jobs() != c.want {
			t.Errorf("%+v: the probe counted %d jobs: %v", c, probe.Jobs(), err)
		}
	}
}

func TestSharedJobAllocatesNothing(t *testing.T) {
	ctx, probe := sharing.Watch(t.Context())
	pool, term := parallel.NewPool(3), func(_, tile int) float64 { return float64(tile) }
	const runs = 20
	if n := testing.AllocsPerRun(runs, func() { _, _ = pool.Sum(ctx, 9, term) }); n != 0 || probe.Jobs() < runs {
		t.Errorf("a job allocates %v times, and %d were shared", n, probe.Jobs())
	}
}

func TestCancellationSkipsTiles(t *testing.T) {
	for _, workers := range []int{1, 3} {
		ctx, cancel := context.WithCancel(t.Context())
		var ran atomic.Int64
		err := parallel.NewPool(workers).Run(ctx, 1000, func(_, _ int) {
			cancel()
			ran.Add(1)
		})
		if cancel(); !errors.Is(err, context.Canceled) || ran.Load() > int64(workers) {
			t.Errorf("%d tiles ran on %d workers: %v", ran.Load(), workers, err)
		}
	}
}

func TestHelpersPanicReachesTheCaller(t *testing.T) {
	pool := parallel.NewPool(2)
	defer func() {
		if p, ok := recover().(*parallel.Panic); !ok || p.Value != "boom" || !strings.Contains(p.Error(), "pool_test.go") {
			t.Errorf("recovered %v", p)
		}
		if sum, err := pool.Sum(t.Context(), 4, func(_, tile int) float64 { return float64(tile) }); sum != 6 || err != nil {
			t.Errorf("the next job gave %v, %v", sum, err)
		}
	}()
	helping := make(chan struct{})
	_ = pool.Run(t.Context(), 2, func(worker, _ int) {
		if worker == 0 {
			<-helping
			return
		}
		close(helping)
		panic("boom")
	})
}

func TestIdlePoolHoldsNoGoroutine(t *testing.T) {
	_ = parallel.NewPool(4).Run(t.Context(), 100, func(_, _ int) {})
	stacks := make([]byte, 1<<20)
	for range 2000 {
		if !strings.Contains(string(stacks[:runtime.Stack(stacks, true)]), "(*Pool).help") {
			return
		}
		time.Sleep(5 * time.Millisecond)
	}
	t.Error("a helper is still alive")
}
