package kernels

import (
	"runtime"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// CPU describes the processor that the program runs on.
type CPU struct {
	Name  string // its brand name, or else its architecture
	Cores int    // the logical cores that the program may use
	// L1, L2 and L3 are the bytes of the data caches, or 0 where the system does not tell. Several cores may share
	// one, as they do the L2 that macOS reports on arm64.
	L1, L2, L3 int
}

// HostCPU describes this machine's processor.
func HostCPU() CPU {
	c := &cpuid.CPU
	name := strings.TrimSpace(c.BrandName)
	if name == "" {
		name = runtime.GOARCH
	}
	return CPU{name, runtime.GOMAXPROCS(0), max(c.Cache.L1D, 0), max(c.Cache.L2, 0), max(c.Cache.L3, 0)}
}

// Backends returns the names of the back ends that this machine runs, the fastest first. The last is "portable".
func Backends() []string {
	var names []string
	for _, pair := range usable.Pairs() {
		names = append(names, pair.Name())
	}
	return names
}

// blocks holds the sizes, in elements, that keep the operands of a product in cache. The names are those of BLIS.
type blocks struct {
	nr int // columns of the main tile, and so of a panel of B
	kc int // the most steps of k in one kernel call, for a panel of B to stay in L1
	mc int // rows of A that stay in L2 while the panels of B pass
	nc int // columns of B that are packed at a time
	l2 int // the size of L2
}

// blocksFor applies a back end's rules to the caches of a CPU.
func blocksFor[T tensor.Float](cpu CPU, table *backend.Table[T]) blocks {
	rules, size := table.Blocking, precision.Bytes[T]()
	l1, l2 := cpu.L1, cpu.L2
	if l1 == 0 || l2 == 0 {
		l1, l2 = rules.AssumedL1, rules.AssumedL2
	}
	l2 = min(max(l2, rules.LeastL2), rules.MostL2)

	mr := table.Rows
	b := blocks{nr: table.Vectors * table.Lanes, kc: rules.StreamingKC, l2: l2 / size}
	if l2 < rules.StreamingL2 {
		b.kc = min(max(rules.PanelOfL1.Of(l1)/size/b.nr, rules.LeastKC), rules.MostKC)
	}
	b.mc = max(rules.AOfL2.Of(b.l2)/b.kc/mr, rules.LeastTiles) * mr
	b.nc = max(rules.BOfL2.Of(b.l2)/b.kc/b.nr, rules.LeastTiles) * b.nr
	return b
}
