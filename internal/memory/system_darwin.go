package memory

import (
	"math"

	"golang.org/x/sys/unix"
)

// systemAvailable counts all of the machine's memory: macOS keeps little free, and compresses other programs' pages
// to make room.
func systemAvailable(h heap) float64 {
	total, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return math.Inf(1)
	}
	return float64(total) - h.used
}

func hasOwnLimit() bool { return false }
