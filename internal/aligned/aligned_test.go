package aligned

import (
	"runtime"
	"testing"
	"unsafe"
)

func TestBuffersAreAlignedAndHardlyPadded(t *testing.T) {
	const slack = 64 << 10 // the runtime rounds to its pages, and may allocate meanwhile
	var arena Arena[float64]
	for _, n := range []int{1, 9, 5000, 70_000, 1 << 17, 1<<18 + 1, 3, 1 << 20} {
		for _, allocate := range []func(int) []float64{Make[float64], arena.Make} {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			buffer := allocate(n)
			runtime.ReadMemStats(&after)
			if len(buffer) != n || cap(buffer) != n || uintptr(unsafe.Pointer(&buffer[0]))%line != 0 {
				t.Errorf("asked for %d values, got %d of %d at %p", n, len(buffer), cap(buffer), buffer)
			}
			if taken := after.TotalAlloc - before.TotalAlloc; taken > uint64(8*n+slack) {
				t.Errorf("%d bytes took %d", 8*n, taken)
			}
		}
	}
}

func TestHugePagesCoverABuffer(t *testing.T) {
	for _, c := range [][4]uintptr{
		{hugePage, hugePage, hugePage, hugePage},
		{hugePage + 64, 100, hugePage, hugePage},
		{2*hugePage - 64, 65, hugePage, 2 * hugePage},
	} {
		if first, length := hugePagesUnder(c[0], c[1]); first != c[2] || length != c[3] {
			t.Errorf("%d bytes at %d lie in %d at %d", c[1], c[0], length, first)
		}
	}
}
