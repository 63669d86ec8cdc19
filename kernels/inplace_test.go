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
			if p.contraction.route = route; p.contraction.readsInPlace() != c.want {
				t.Errorf("%v at rank %d and scale %g, mode %d: in place is not %v", c.x.Shape(), c.rank, c.scale, route.target, c.want)
			}
		}
	}
}
