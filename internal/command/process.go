package command

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"
)

// patience is how long an interrupted command may go on when it has nothing to save.
const patience = 500 * time.Millisecond

// watchInterrupts returns a context that ends at the first interrupt. Work that cannot be cancelled, such as reading a
// large file, is cut off soon after, which is safe since outputs appear whole or not at all. A second interrupt ends
// the process at once.
func (a *app) watchInterrupts() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM) // before any work, or an early signal would kill it unheard
	go func() {
		<-signals
		cancel()
		// A wrapper such as timeout(1) sends one signal to the process and another to its group.
		time.Sleep(patience)
		for len(signals) > 0 {
			<-signals
		}
		if a.saving.Load() {
			<-signals
		}
		fmt.Fprintln(a.stderr, "\ntdbench: interrupted")
		os.Exit(exitInterrupted)
	}()
	return ctx
}

// saveOnInterrupt says that from here on the command answers an interrupt by saving its result, and must be left to.
func (a *app) saveOnInterrupt() { a.saving.Store(true) }

// paceCollector lets a small run finish with no garbage collection, and holds a large one within a tenth of its live
// memory, where the default would let it double. Tensors hold no pointers, so that frequent cycles cost little.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const slack, least, most = 16 << 20, 10, 800 // at most, the first cycle comes at 32 MiB
	var pace func(percent int)
	pace = func(percent int) {
		debug.SetGCPercent(percent)
		runtime.AddCleanup(new([32]byte), func(struct{}) { // runs after the next cycle
			var m runtime.MemStats // runtime/metrics would add to the start-up time
			runtime.ReadMemStats(&m)
			pace(int(min(max(100*slack/(m.HeapAlloc+1), least), most)))
		}, struct{}{})
	}
	pace(most)
}

// releaseMemory returns garbage to the system between two stages, if it may be as much as the given bytes and that
// matters.
func releaseMemory(bytes int) {
	if bytes >= 8<<20 {
		debug.FreeOSMemory()
	}
}
