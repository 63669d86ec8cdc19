// Package memory says how much memory the process may still take, so that work that cannot fit is refused before it
// starts.
package memory

import (
	"fmt"
	"math"
	"runtime"

	"github.com/tripledecomp/triple/tensor"
)

// SmallNeed is the largest need that is ever granted without asking the system.
const SmallNeed = 16 << 20

// tinyNeed takes the place of SmallNeed under a limit of the process's own, which kills at the first byte too many.
const tinyNeed = 1 << 20

// Small reports whether so many bytes may be taken without asking the system.
func Small(need float64) bool { return need <= tinyNeed || need <= SmallNeed && !hasOwnLimit() }

// Available returns the bytes that the process can still allocate: the least of what the machine, the container,
// the process's own limits and its address space leave. Swap does not count.
func Available() float64 {
	heap := readHeap()
	return max(0, min(systemAvailable(heap), addressSpace()-heap.used))
}

// Paged reports whether data of this size, which may be a mapped file, is too large to stay in memory from one pass to
// the next.
func Paged(bytes float64) bool {
	const least = 64 << 20 // the system is not asked about less, which it would keep in its cache even when it is short
	return bytes > least && bytes > Available()
}

// Check returns a [tensor.ErrMemory] that gives the need and what is available, unless need bytes fit. What names
// the work, as in "a 600×600×2 fit at rank 500". Needs are floats so that products of sizes cannot overflow.
func Check(what string, need float64) error {
	if Small(need) || need <= Available() {
		return nil
	}
	runtime.GC() // garbage counts as used until it is collected
	if have := Available(); !(need <= have) {
		return fmt.Errorf("%w: %s needs %s, and %s is available", tensor.ErrMemory, what, Size(need), Size(have))
	}
	return nil
}

// Size returns a number of bytes as people read it, such as "512 B" or "1.50 GiB".
func Size(bytes float64) string {
	units := [...]string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	u := 0
	for ; bytes >= 1024 && u < len(units)-1; u++ {
		bytes /= 1024
	}
	switch {
	case bytes > 1024:
		return fmt.Sprintf("%.3g %s", bytes, units[u])
	case u == 0 || bytes >= 100:
		return fmt.Sprintf("%.0f %s", bytes, units[u])
	case bytes >= 10:
		return fmt.Sprintf("%.1f %s", bytes, units[u])
	}
	return fmt.Sprintf("%.2f %s", bytes, units[u])
}

// heap divides the bytes that the Go runtime has mapped. The system counts free bytes as in use, and released ones
// as mapped, though the next allocation can have both.
type heap struct{ used, free, released float64 }

// readHeap avoids package runtime/metrics, whose initialisation would slow the start of every program.
func readHeap() heap {
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return heap{float64(m.Sys - m.HeapIdle), float64(m.HeapIdle - m.HeapReleased), float64(m.HeapReleased)}
}

// addressSpace returns the bytes that a heap can be expected to reach on this architecture.
func addressSpace() float64 {
	if math.MaxInt == math.MaxInt32 || runtime.GOARCH == "wasm" {
		return math.MaxInt32
	}
	return 1 << 47
}
