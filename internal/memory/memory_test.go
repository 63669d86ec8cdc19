package memory

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestSize(t *testing.T) {
	for bytes, want := range map[float64]string{0: "0 B", 1023: "1023 B", 1536: "1.50 KiB", 25 << 20: "25.0 MiB",
		300 << 30: "300 GiB", 1e30: "8.67e+11 EiB"} {
		if got := Size(bytes); got != want {
			t.Errorf("%v bytes are %q, want %q", bytes, got, want)
		}
	}
}

func TestCheck(t *testing.T) {
	if err := Check("a fit", 2*SmallNeed); err != nil {
		t.Error(err)
	}
	for _, need := range []float64{1 << 50, math.Inf(1), math.NaN()} {
		err := Check("a fit", need)
		if !errors.Is(err, tensor.ErrMemory) || !strings.Contains(err.Error(), "a fit needs "+Size(need)) ||
			!strings.HasSuffix(err.Error(), "iB is available") {
			t.Errorf("a need of %v gives %v", need, err)
		}
	}
}

func TestSmallNeedsAreFree(t *testing.T) {
	if n := testing.AllocsPerRun(10, func() { Check("a fit", 8<<20) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkAvailable(b *testing.B) {
	for b.Loop() {
		Available()
	}
}
