package kernels

import (
	"fmt"
	"math"
	"testing"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/tensor"
)

func TestUnfoldedGramAcrossItsBlocks(t *testing.T) {
	eachEngine(t, testGramBlocks[float64], testGramBlocks[float32])
}

func testGramBlocks[T tensor.Float](t *testing.T, e *Engine[T]) {
	e.table.Narrow.Run = 50
	for _, shape := range []tensor.Shape{{9, 101, 3}, {3, 4, 107}, {53, 7, 23}, {31, 11, 1}, {45, 5, 2}, {2, 17, 150}} {
		exact := reference.Tensor(shape, 1)
		x := tensor.Convert[T](exact)
		for _, mode := range tensor.Modes {
			n, stride := shape[mode], exact.Strides()[mode]
			want, got := make([]float64, n*n), tensor.NewMatrix[T](n, n, nil)
			for at, v := range exact.Data() {
				i := at / stride % n
				for j := range n {
					want[i*n+j] += v * exact.Data()[at+(j-i)*stride]
				}
			}
			for i := range got.Data {
				got.Data[i] = T(math.NaN())
			}
			e.UnfoldedGram(got, x, mode)
			near(t, fmt.Sprint("UnfoldedGram ", shape, mode), got.Data, want)
		}
	}
}

func TestGramDoesLittleBesideItsTriangle(t *testing.T) {
	eachPlainEngine(t, testGramWork[float64], testGramWork[float32])
}

func testGramWork[T tensor.Float](t *testing.T, e *Engine[T]) {
	callsFor := func(shape tensor.Shape, mode tensor.Mode) kernelCalls {
		calls := spyOn(e)
		e.UnfoldedGram(tensor.NewMatrix[T](shape[mode], shape[mode], nil), tensor.New[T](shape), mode)
		return *calls
	}
	const n = 96
	lanes, cube := e.table.Lanes, tensor.Shape{n, n, n}
	for _, mode := range tensor.Modes {
		calls := callsFor(cube, mode)
		if most := cube.Len() * (n + lanes + e.table.Rows) / 2; calls.tiles > most {
			t.Errorf("mode %d takes %d multiply-adds, want at most %d", mode, calls.tiles, most)
		}
		if most := cube.Len() + n*n; calls.copied+calls.transposed > most {
			t.Errorf("mode %d packs the tensor more than once: %+v", mode, calls)
		}
		if calls.hinted < calls.tiles/2 {
			t.Errorf("mode %d multiplies without prefetching: %+v", mode, calls)
		}
	}
	if calls := callsFor(tensor.Shape{4, 4, 500}, 1); calls.tiles+calls.copied > 0 || calls.dots == 0 {
		t.Errorf("a few long fibres did not go to Dots in place: %+v", calls)
	}
	if calls := callsFor(tensor.Shape{30, 30, lanes}, 2); calls.copied > 0 {
		t.Errorf("rows of one vector were packed: %+v", calls)
	}

	// Fibres of three entries: one call of Transpose serves a vector of them, and one call of a tile many slabs.
	const slabs = 40
	calls, mirror := callsFor(tensor.Shape{slabs, n, 3}, 1), callsFor(tensor.Shape{1, 1, n}, 2)
	if strips := calls.transposes - mirror.transposes; strips < (slabs-1)*n/lanes || strips > (slabs+1)*n/lanes {
		t.Errorf("%d calls of Transpose packed %d vectors of short fibres", strips, slabs*n/lanes)
	}
	if calls.tileCalls != mirror.tileCalls {
		t.Errorf("short fibres take %d calls of a tile, want %d", calls.tileCalls, mirror.tileCalls)
	}
	if panels := ceilDiv(n, e.block.nr); calls.tileCalls > panels*(e.block.nr/e.table.Rows+3) {
		t.Errorf("with nothing to prefetch, %d panels take %d calls", panels, calls.tileCalls)
	}
	if calls := callsFor(tensor.Shape{slabs, 16, 3}, 1); calls.transposed > 16*16 {
		t.Errorf("small slabs were transposed one by one: %+v", calls)
	}
}
