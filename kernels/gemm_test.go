package kernels

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/tensor"
)

// eachPlainEngine runs a test on one thread of every back end, with the block sizes of a CPU that has 1 MiB of L2.
func eachPlainEngine(t *testing.T, double func(*testing.T, *Engine[float64]), single func(*testing.T, *Engine[float32])) {
	for _, name := range Backends() {
		t.Run(name+"/64", func(t *testing.T) { double(t, plainEngine[float64](t, name)) })
		t.Run(name+"/32", func(t *testing.T) { single(t, plainEngine[float32](t, name)) })
	}
}

func plainEngine[T tensor.Float](t *testing.T, name string) *Engine[T] {
	e := newEngine[T](t, Options{name, 1})
	e.block = blocksFor(CPU{L1: 48 << 10, L2: 1 << 20}, e.table)
	return e
}

// kernelCalls is what the drivers have asked of a table.
type kernelCalls struct {
	tiles, dots, updates         int // multiply-adds
	hinted                       int // those of them in calls that prefetch
	copied, transposed           int // entries
	transposes, tileCalls, inJob int // calls
	spacing                      int // the last stride of the long operand of Dots or Update
}

// spyOn gives an engine a table that counts the calls of its kernels, and computes nothing.
func spyOn[T tensor.Float](e *Engine[T]) *kernelCalls {
	calls, table := new(kernelCalls), *e.table
	count := func(total *int, work int, hinted bool) {
		*total += work
		if hinted {
			calls.hinted += work
		}
		if e.gemm.e != nil {
			calls.inJob++
		}
	}
	table.Whole, table.Dots, table.Update = nil, nil, nil
	for rows := 1; rows <= table.Rows; rows++ {
		product := func(tiles, n, k int, _ *T, _, _ int, _ *T, _ int, _ *T, _ int, _, _ T, _ *T, pace int) {
			count(&calls.tiles, tiles*rows*n*k, pace != 0)
			calls.tileCalls++
		}
		var dots []backend.Dots[T]
		for cols := 1; cols <= table.Vectors; cols++ {
			dots = append(dots, func(tiles, k int, _ *T, rowA int, _ *T, _ int, _ *T, _, _ int, _, _ T) {
				count(&calls.dots, tiles*rows*cols*k, false)
				calls.spacing = rowA
			})
		}
		table.Whole = append(table.Whole, slices.Repeat([]backend.Product[T]{product}, table.Vectors))
		table.Dots = append(table.Dots, dots)
		table.Update = append(table.Update, func(m, n int, _ *T, _, _ int, _ *T, rowB int, _ *T, _ int, _, _ T) {
			count(&calls.updates, m*n*rows, false)
			calls.spacing = rowB
		})
	}
	table.Ragged = table.Whole
	table.Copy = func(rows, cols int, _ *T, _ int, _ *T, _ int, _ T) { calls.copied += rows * cols }
	table.Transpose = func(cols int, _ *T, _ int, _ *T, _ int, _ T) {
		calls.transposed += cols * table.Lanes
		calls.transposes++
	}
	e.table = &table
	return calls
}

// gemmCase is a product in the notation of BLAS: N for an operand stored by rows, and T for one stored by columns.
type gemmCase struct {
	layout  string
	m, n, k int
}

func zeros[T tensor.Float](rows, cols int, layout byte) tensor.Matrix[T] {
	if layout == 'T' {
		return tensor.NewMatrix[T](cols, rows, nil).T()
	}
	return tensor.NewMatrix[T](rows, cols, nil)
}

// callsOf returns what one product asks of the table.
func callsOf[T tensor.Float](e *Engine[T], c gemmCase) kernelCalls {
	calls := spyOn(e)
	e.Gemm(1, zeros[T](c.m, c.k, c.layout[0]), zeros[T](c.k, c.n, c.layout[1]), 0, zeros[T](c.m, c.n, 'N'))
	return *calls
}

func TestShapesTakeTheirKernels(t *testing.T) {
	eachPlainEngine(t, testMethods[float64], testMethods[float32])
}

func testMethods[T tensor.Float](t *testing.T, e *Engine[T]) {
	for _, c := range []gemmCase{{"NN", 4, 4, 4}, {"TN", 9, 9, 9}, {"NN", 48, 48, 48}, {"NT", 16, 16, 16}} {
		if calls := callsOf(e, c); calls.tiles != c.m*c.n*c.k || calls.inJob > 0 {
			t.Errorf("%v missed the short path: %+v", c, calls)
		}
		if c.layout[1] == 'N' && len(e.packed[0]) > 0 {
			t.Errorf("%v reserved room for packing", c)
		}
	}
	few := max(e.table.Lanes/2, 1)
	for _, c := range []gemmCase{{"NN", 100, 1, 100}, {"NT", 1, 100, 100}, {"NN", 100, few, 200}, {"NN", 1, 1, 100}} {
		if calls := callsOf(e, c); calls.dots != c.m*c.n*c.k || calls.inJob > 0 {
			t.Errorf("%v did not go straight to Dots: %+v", c, calls)
		}
	}
	for _, c := range []gemmCase{{"NN", 1, 100, 100}, {"TN", 100, 1, 100}, {"TN", 1000, 3, 300}, {"NN", 100, 100, 1}} {
		if calls := callsOf(e, c); calls.updates != c.m*c.n*c.k || calls.inJob > 0 {
			t.Errorf("%v did not go straight to Update: %+v", c, calls)
		}
	}
}

func TestALastColumnGoesToDots(t *testing.T) {
	e := plainEngine[float32](t, Backends()[0])
	if e.table.Lanes < e.table.Narrow.EdgeVectorShare {
		t.Skip("a vector is too short to waste")
	}
	if calls := callsOf(e, gemmCase{"NN", 49, 49, 49}); calls.dots != 49*49 || calls.tiles != 49*48*49 {
		t.Errorf("a product of 49³ took %+v", calls)
	}
}

func TestTinyProductsSkipTheChoiceOfMethod(t *testing.T) {
	e := plainEngine[float64](t, Backends()[0])
	// Any choice would take this product to Dots.
	if calls := callsOf(e, gemmCase{"NN", 4, 1, 16}); calls.tiles == 0 {
		t.Errorf("the product did not go straight to the main tile: %+v", calls)
	}
}

func TestFewRowsDoNotPackForDots(t *testing.T) {
	e := plainEngine[float32](t, Backends()[0])
	if calls := callsOf(e, gemmCase{"NN", 2, 2, 100}); calls.dots > 0 {
		t.Errorf("two rows packed their columns for Dots: %+v", calls)
	}
}

func TestAMatrixFromL3IsReadInFewStreams(t *testing.T) {
	e := plainEngine[float64](t, Backends()[0])
	const n = 400
	for _, c := range []gemmCase{{"NN", n, 1, n}, {"NN", 1, n, n}} {
		if got, want := callsOf(e, c).spacing, n*n/e.table.Narrow.SpacedRows; got != want {
			t.Errorf("%v reads rows %d entries apart, want %d", c, got, want)
		}
	}
}

func TestTallOperandsArePrefetched(t *testing.T) {
	eachPlainEngine(t, testHints[float64], testHints[float32])
}

func testHints[T tensor.Float](t *testing.T, e *Engine[T]) {
	for _, c := range []gemmCase{{"NN", 512, 2 * e.block.nr, 300}, {"TN", 512, 8, 300}} {
		if calls := callsOf(e, c); calls.hinted < c.m*c.k*min(c.n, e.block.nr) {
			t.Errorf("%v multiplied without prefetching: %+v", c, calls)
		}
	}
}

func TestEveryMethodAcrossItsBlocks(t *testing.T) {
	eachEngine(t, testBlocks[float64], testBlocks[float32])
}

func testBlocks[T tensor.Float](t *testing.T, e *Engine[T]) {
	e.table.Narrow.Run, e.table.Narrow.SpacedLength = 50, 10
	for _, s := range [][3]int{{131, 1, 107}, {37, 1, 71}, {1, 71, 37}, {1, 131, 107}, {131, 4, 70}, {3, 131, 70}, {131, 101, 2}, {37, 5, 19}} {
		for layout := range 8 {
			a, exactA := randomMatrix[T](s[0], s[2], layout&1 != 0, 1)
			b, exactB := randomMatrix[T](s[2], s[1], layout&2 != 0, 2)
			var want mat.Dense
			want.Mul(exactA, exactB)
			c, _ := randomMatrix[T](s[0], s[1], layout&4 != 0, 3)
			c.Data[0] = T(math.NaN())
			e.Gemm(2, a, b, 0, c)
			e.Gemm(-5, a, b, 3, c)
			near(t, fmt.Sprint("Gemm ", s, layout), c.Clone().Data, want.RawMatrix().Data)
		}
	}
}

func TestSmallProductsCheckTheirArguments(t *testing.T) {
	e := newEngine[float64](t, Options{Threads: 1})
	for name, spoil := range map[string]func(*tensor.Matrix[float64]){
		"short slice":              func(m *tensor.Matrix[float64]) { m.Data = m.Data[:24] },
		"negative stride":          func(m *tensor.Matrix[float64]) { m.RowStride = -1 },
		"stride that wraps around": func(m *tensor.Matrix[float64]) { m.RowStride = math.MaxInt/2 + 1 },
		"other size":               func(m *tensor.Matrix[float64]) { m.Rows-- },
	} {
		for operand := range 3 {
			t.Run(fmt.Sprint(name, operand), func(t *testing.T) {
				m := [3]tensor.Matrix[float64]{gaussian[float64](5, 5, 1), gaussian[float64](5, 5, 2), gaussian[float64](5, 5, 3)}
				spoil(&m[operand])
				defer func() {
					if _, refused := recover().(string); !refused {
						t.Error("Gemm did not refuse it")
					}
				}()
				e.Gemm(1, m[0], m[1], 0, m[2])
			})
		}
	}
}
