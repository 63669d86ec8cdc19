package kernels

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/tensor"
)

func TestEveryRouteInPlaceGivesTheRightHandSideInTheSameBits(t *testing.T) {
	for _, name := range Backends() {
		t.Run(name+"/64", func(t *testing.T) { testInPlace[float64](t, name) })
		t.Run(name+"/32", func(t *testing.T) { testInPlace[float32](t, name) })
	}
}

// inPlaceEngine returns an engine for which a small tensor is large, and spans several tiles and steps.
func inPlaceEngine[T tensor.Float](t *testing.T, name string, threads int) *Engine[T] {
	e := shrunk(newEngine[T](t, Options{name, threads}))
	e.block.l2 = 4096
	e.table.Tiling.InPlaceL2s, e.table.Tiling.InPlaceRun, e.table.Tiling.InPlaceSteps, e.table.Tiling.MostCols = 0, 2, 5, 70
	return e
}

func testInPlace[T tensor.Float](t *testing.T, name string) {
	type way struct{ paired, turned bool }
	shape, taken := tensor.Shape{7, 19, 101}, map[way]bool{}
	exact := reference.Tensor(shape, 1)
	for i, kind := range []tensor.Kind{tensor.Triple, tensor.CP} {
		model := reference.Model(kind, shape, 3, 2)
		var want [3][]float64
		for mode := range want {
			_, rhs := reference.NormalEquations(exact, model, mode)
			want[mode] = rhs.RawMatrix().Data
			floats.Scale(0.5, want[mode])
		}
		for choice := range 6 {
			own := tensor.Mode(choice % 3)
			inner := (own + 1 + tensor.Mode(choice/3)) % 3
			x := tensor.Convert[T](reference.Reorder(exact, orders[i]))
			var bits [2][]T
			for run, threads := range []int{1, 5} {
				e := inPlaceEngine[T](t, name, threads)
				p, err := NewPlan(e, x, tensor.ConvertModel[T](model), PlanOptions{Changing: true, Scale: 0.5})
				mustSucceed(t, err)
				u := newUnfolding(e, x, p.network(), own, inner, true)
				for _, mode := range tensor.Modes {
					p.routes[mode] = route{u, mode, false}
					_, rhs, _ := p.NormalEquations(t.Context(), mode)
					near(t, fmt.Sprint(kind, " choice ", choice, " mode ", mode), rhs.Data, want[mode])
					if c := &p.contraction; c.inPlace {
						taken[way{c.route.paired(), c.turned()}] = true
					}
					bits[run] = append(bits[run], rhs.Data...)
					if threads > 1 {
						continue
					}
					const runs = 8 // the count is of the whole process, in which an earlier run's helpers may still be leaving
					if n := testing.AllocsPerRun(runs, func() { _, _, _ = p.NormalEquations(t.Context(), mode) }); n != 0 {
						t.Errorf("%v, choice %d, mode %d: %v allocations", kind, choice, mode, n)
					}
				}
			}
			if !slices.Equal(bits[0], bits[1]) {
				t.Errorf("%v, choice %d: the threads matter", kind, choice)
			}
		}
	}
	if len(taken) != 4 {
		t.Errorf("only %v were read in place", taken)
	}
}

func TestOnlyLargeTensorsAtLowRanksAreReadInPlace(t *testing.T) {
	large, small := tensor.New[float64](tensor.Shape{170, 170, 170}), tensor.New[float64](tensor.Shape{40, 40, 40})
	for _, c := range []struct {
		x     *tensor.Dense[float64]
		rank  int
		scale float64
		want  bool
	}{{large, 3, 1, true}, {large, 12, 1, false}, {large, 3, 1e-200, false}, {small, 3, 1, false}} {
		model := tensor.NewModel[float64](tensor.Triple, c.x.Shape(), c.rank)
		p, err := NewPlan(newEngine[float64](t, Options{}), c.x, model, PlanOptions{Changing: true, Scale: c.scale})
		mustSucceed(t, err)
		for _, route := range p.routes {
			if inPlace := p.contraction.streaming && p.e.readsInPlace(route); inPlace != c.want {
				t.Errorf("%v at rank %d and scale %g, mode %d: in place is not %v", c.x.Shape(), c.rank, c.scale, route.target, c.want)
			}
		}
	}
}

// largePlan returns a plan that reads its tensor in place, on an engine whose kernels only count their calls.
func largePlan(t *testing.T, shape tensor.Shape, rank int) (*Plan[float64], *kernelCalls) {
	e := plainEngine[float64](t, Backends()[0])
	calls := spyOn(e)
	p, err := NewPlan(e, tensor.New[float64](shape), tensor.NewModel[float64](tensor.Triple, shape, rank), PlanOptions{})
	mustSucceed(t, err)
	return p, calls
}

func TestEveryProductWithALargeTensorPrefetches(t *testing.T) {
	const n, rank = 200, 4
	p, calls := largePlan(t, tensor.Shape{n, n, n}, rank)
	for _, own := range tensor.Modes {
		first, second := own.Others()
		inner := max(first, second)
		p.routes[inner] = route{newUnfolding(p.e, p.x, p.network(), own, inner, true), inner, false}
		*calls = kernelCalls{}
		mustSucceed(t, p.contract(t.Context(), inner))
		if work := n * n * n * rank * rank; float64(calls.hinted) < 0.8*float64(work) { // the shares are rounded up, so the last tiles find none left
			t.Errorf("along mode %d, %d of %d multiply-adds prefetch", own, calls.hinted, work)
		}
	}
}

func TestTilesThatPrefetchOneRunShareACall(t *testing.T) {
	e := plainEngine[float64](t, Backends()[0])
	calls, m, n, k := spyOn(e), 4*e.table.Rows, e.block.nr, 64
	a, b, c := zeros[float64](m, k, 'N'), zeros[float64](k, n, 'N'), zeros[float64](m, n, 'N')
	if e.streamDepth(1, &a, &b, 0, &c, k, b); calls.tileCalls != 1 || calls.hinted != m*n*k {
		t.Errorf("one panel took %+v", *calls)
	}
}

func TestALargeKeptContractionIsWarmed(t *testing.T) {
	const n, rank = 200, 5
	p, _ := largePlan(t, tensor.Shape{n, n, n}, rank)
	read := 0
	p.e.table.Dot = func(n int, _, _ *float64) float64 {
		read += n
		return 0
	}
	p.routes[1] = route{newUnfolding(p.e, p.x, p.network(), 0, 2, true), 1, true}
	mustSucceed(t, p.contract(t.Context(), 1))
	mustSucceed(t, p.contract(t.Context(), 2))
	if read < n*n*rank*rank {
		t.Errorf("%d of %d kept values were read ahead", read, n*n*rank*rank)
	}
}

func TestAdjacentRunsArePreferredToScatteredOnes(t *testing.T) {
	p, _ := largePlan(t, tensor.Shape{600, 600, 32}, 4)
	if r := p.routes[0]; r.own == 0 {
		t.Error("mode 0 takes a short run from every slice at a time")
	}
}
