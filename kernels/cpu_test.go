package kernels

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/tensor"
)

// testCPUs spans the caches that systems report.
var testCPUs = []CPU{
	{Name: "silent"},
	{Name: "no L2", L1: 32 << 10},
	{Name: "tiny", L1: 8 << 10, L2: 64 << 10},
	{Name: "Haswell", L1: 32 << 10, L2: 256 << 10},
	{Name: "Zen 3", L1: 32 << 10, L2: 512 << 10},
	{Name: "Zen 5", L1: 48 << 10, L2: 1 << 20},
	{Name: "Tiger Lake", L1: 48 << 10, L2: 1280 << 10},
	{Name: "Apple efficiency cores", L1: 64 << 10, L2: 4 << 20},
	{Name: "Apple performance cores", L1: 128 << 10, L2: 16 << 20},
}

func TestDriversOnEveryCache(t *testing.T) {
	eachEngine(t, testCaches[float64], testCaches[float32])
}

func testCaches[T tensor.Float](t *testing.T, e *Engine[T]) {
	if testing.Short() && e.Backend() != Backends()[0] {
		t.Skip("the drivers are the same on every back end")
	}
	seen := map[blocks]bool{}
	for _, cpu := range testCPUs {
		b := blocksFor(cpu, e.table)
		if b.kc < 1 || b.mc < 1 || b.nc < 1 || b.mc%e.table.Rows != 0 || b.nc%b.nr != 0 || b.mc*b.kc > b.l2 {
			t.Fatalf("%s has the blocks %+v", cpu.Name, b)
		}
		if seen[b] {
			continue
		}
		seen[b] = true
		e.block = b
		t.Run(cpu.Name, func(t *testing.T) {
			testAcrossBlocks(t, e)
			testEquationsAcrossBlocks(t, e)
			testModes(t, e)
		})
	}
}

// testAcrossBlocks multiplies matrices that end just past a block in k, and in m or in n.
func testAcrossBlocks[T tensor.Float](t *testing.T, e *Engine[T]) {
	b := e.block
	for i, s := range [][3]int{{2*b.mc + 1, b.nr + 1, b.kc + 1}, {5*e.table.Rows + 1, b.nc + 1, b.kc + 1}} {
		left, exactLeft := randomMatrix[T](s[0], s[2], i == 0, 1)
		right, exactRight := randomMatrix[T](s[2], s[1], false, 2)
		var want, wantGram mat.Dense
		want.Mul(exactLeft, exactRight)
		got := tensor.NewMatrix[T](s[0], s[1], nil)
		e.Gemm(1, left, right, 0, got)
		near(t, fmt.Sprint("Gemm ", s), got.Data, want.RawMatrix().Data)
		if i == 0 {
			wantGram.Mul(exactRight.T(), exactRight)
			gram := tensor.NewMatrix[T](s[1], s[1], nil)
			e.Gram(gram, right)
			near(t, fmt.Sprint("Gram ", s), gram.Data, wantGram.RawMatrix().Data)
		}
	}
}

// testEquationsAcrossBlocks holds a plan on a mode longer than KC to the identity U·FFᵀ = X₍ₘ₎Fᵀ, which is true where
// X is the model's own tensor.
func testEquationsAcrossBlocks[T tensor.Float](t *testing.T, e *Engine[T]) {
	shape := tensor.Shape{5, e.block.kc + 3, 21}
	model, x := tensor.NewModel[T](tensor.Triple, shape, 3), tensor.New[T](shape)
	for i, block := range model.Blocks() {
		reference.Normal(block, 1, uint64(i))
	}
	if err := e.Expand(t.Context(), x, model); err != nil {
		t.Fatal(err)
	}
	plan, err := NewPlan(e, x, model, PlanOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for _, mode := range tensor.Modes {
		gram, rhs, err := plan.NormalEquations(t.Context(), mode)
		if err != nil {
			t.Fatal(err)
		}
		solved := rhs.Clone()
		if err := e.Solve(solved, rhs, gram, 0); err != nil {
			t.Fatal(err)
		}
		want := tensor.ConvertModel[float64](model).Factors[mode]
		near(t, fmt.Sprint("the factor of mode ", mode), solved.Data, want.Clone().Data)
	}
}
