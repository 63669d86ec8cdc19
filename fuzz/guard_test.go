//go:build linux || darwin

package fuzz

import (
	"os"
	"syscall"
	"testing"
	"unsafe"

	"github.com/tripledecomp/triple/internal/backend/usable"
)

// mapGuarded maps the given number of usable runs of pages, with a guard page before and after each. It returns the
// memory from the start of the first to the end of the last.
func mapGuarded(t *testing.T, runs, bytes int) []byte {
	page := os.Getpagesize()
	memory, err := syscall.Mmap(-1, 0, page+runs*(bytes+page), syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := syscall.Munmap(memory); err != nil {
			t.Error(err)
		}
	})
	for run := range runs {
		open := memory[page+run*(bytes+page):][:bytes]
		if err := syscall.Mprotect(open, syscall.PROT_READ|syscall.PROT_WRITE); err != nil {
			t.Fatal(err)
		}
	}
	return memory[page : len(memory)-page]
}

// eachGuard runs a subtest for each way of placing operands against guard pages.
func eachGuard(t *testing.T, test func(*testing.T, *guard)) {
	page, slots := os.Getpagesize(), make([]slot, 8)
	for i := range slots {
		slots[i] = slot{mapGuarded(t, 1, 8<<20), mapGuarded(t, guardedRows, page)}
	}
	for name, g := range map[string]*guard{
		"start":          {page, false, false, slots},
		"end":            {page, true, false, slots},
		"start of a row": {page, false, true, slots},
		"end of a row":   {page, true, true, slots},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && !g.rowGuards {
				t.Skip("guards on every row find nearly all that these would")
			}
			test(t, g)
		})
	}
}

// TestGuardPages cannot run under qemu-x86_64, which faults on lanes that a mask switches off.
func TestGuardPages(t *testing.T) {
	eachGuard(t, func(t *testing.T, g *guard) {
		for _, target := range []target{
			tableProduct, tableDots, tableUpdate, tableSolve, tablePack, tableVector, tableEntrywise,
			gemm, gram, copies, solve, vectors, modes, contraction,
		} {
			for _, in := range target.seeds() {
				for _, pair := range usable.Pairs() {
					target.run(t, pair, in, setting{threads: 1, guard: g})
				}
			}
		}
	})
}

func TestGuardPagesCatchAReadOfOneEntry(t *testing.T) {
	eachGuard(t, func(t *testing.T, g *guard) {
		table := usable.Pairs()[0].Float32
		runTrial(t, table, input{}, setting{guard: g}, func(r *trial[float32]) {
			x, step := r.vector("x", 5, data), -1
			if g.atEnd {
				step = 5
			}
			defer func() {
				if _, faulted := recover().(interface{ Addr() uintptr }); !faulted {
					t.Errorf("reading x[%d] of 5 did not fault", step)
				}
			}()
			outside := (*float32)(unsafe.Add(unsafe.Pointer(x.at(0, 0)), 4*step))
			r.record(float64(table.Dot(1, outside, outside)))
		})
	})
}
