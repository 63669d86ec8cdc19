package kernels

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/tensor"
)

var (
	kinds  = []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker}
	orders = [][3]tensor.Mode{{0, 1, 2}, {2, 1, 0}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}}
)

func newEngine[T tensor.Float](t testing.TB, options Options) *Engine[T] {
	t.Helper()
	e, err := NewEngine[T](options)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// eachEngine runs a test on every back end in both precisions. Its blocks are shrunk so that small problems span many,
// and its thresholds so that they are shared.
func eachEngine(t *testing.T, double func(*testing.T, *Engine[float64]), single func(*testing.T, *Engine[float32])) {
	for _, name := range Backends() {
		t.Run(name+"/64", func(t *testing.T) { double(t, shrunk(newEngine[float64](t, Options{name, 3}))) })
		t.Run(name+"/32", func(t *testing.T) { single(t, shrunk(newEngine[float32](t, Options{name, 3}))) })
	}
}

func shrunk[T tensor.Float](e *Engine[T]) *Engine[T] {
	e.block = blocks{nr: e.block.nr, kc: 20, mc: 2 * e.table.Rows, nc: 2 * e.block.nr, l2: 512}
	return sharingAll(e)
}

func near[T tensor.Float](t *testing.T, what string, got []T, want []float64) {
	t.Helper()
	limit := 1e-12
	if precision.Bytes[T]() == 4 {
		limit = 1e-4
	}
	if d := reference.Distance(got, want); d > limit {
		t.Fatalf("%s is off by %.1e", what, d)
	}
}

func upperTriangle[T tensor.Float](m tensor.Matrix[T]) (values []T) {
	for i := range m.Rows {
		for j := i; j < m.Cols; j++ {
			values = append(values, m.At(i, j))
		}
	}
	return values
}

type problem struct {
	shape tensor.Shape
	rank  int
}

func problems() []problem {
	all := []problem{{tensor.Shape{1, 1, 1}, 1}, {tensor.Shape{5, 6, 7}, 3}, {tensor.Shape{13, 1, 17}, 4}, {tensor.Shape{3, 530, 2}, 2}}
	if testing.Short() {
		return all
	}
	return append(all, problem{tensor.Shape{37, 29, 3}, 5}, problem{tensor.Shape{21, 34, 26}, 3},
		problem{tensor.Shape{9, 10, 11}, 9}, problem{tensor.Shape{2, 3, 1100}, 2})
}

func TestEveryRouteGivesTheRightHandSide(t *testing.T) {
	eachEngine(t, testRoutes[float64], testRoutes[float32])
}

func testRoutes[T tensor.Float](t *testing.T, e *Engine[T]) {
	for i, c := range problems() {
		for _, kind := range kinds {
			exact, model := reference.Tensor(c.shape, 1), reference.Model(kind, c.shape, c.rank, 2)
			var want [3][]float64
			for mode := range want {
				_, rhs := reference.NormalEquations(exact, model, mode)
				want[mode] = rhs.RawMatrix().Data
			}
			for choice := range 12 {
				own, streamed := tensor.Mode(choice%3), choice >= 6
				inner := (own + 1 + tensor.Mode(choice/3%2)) % 3
				x := tensor.Convert[T](reference.Reorder(exact, orders[(i+choice+int(kind))%6]))
				p, err := NewPlan(e, x, tensor.ConvertModel[T](model), PlanOptions{Changing: streamed})
				if err != nil {
					t.Fatal(err)
				}
				u := newUnfolding(e, x, p.network(), own, inner, streamed)
				for _, mode := range tensor.Modes {
					p.routes[mode] = route{u, mode, mode != own && choice%2 == 0}
				}
				for _, mode := range []tensor.Mode{0, 1, 2, 2, 1, 0} {
					_, rhs, _ := p.NormalEquations(t.Context(), mode)
					near(t, fmt.Sprint(kind, c, " choice ", choice, " mode ", mode), rhs.Data, want[mode])
				}
			}
		}
	}
}

func TestPlanFollowsChanges(t *testing.T) { eachEngine(t, testChanges[float64], testChanges[float32]) }

// testChanges changes blocks and data at random between requests, so that a stale partial result would show.
func testChanges[T tensor.Float](t *testing.T, e *Engine[T]) {
	random := rand.New(rand.NewPCG(1, 2))
	for i, c := range problems()[:4] {
		for _, kind := range kinds {
			x, model := tensor.Convert[T](reference.Reorder(reference.Tensor(c.shape, 1), orders[i])), tensor.ConvertModel[T](reference.Model(kind, c.shape, c.rank, 2))
			p, err := NewPlan(e, x, model, PlanOptions{Scale: 0.5})
			if err != nil {
				t.Fatal(err)
			}
			exact := func() *tensor.Dense[float64] {
				y := tensor.Convert[float64](x.RowMajor())
				for i := range y.Data() {
					y.Data()[i] /= 2
				}
				return y
			}
			for step := range 12 {
				block, what := random.IntN(len(model.Blocks())), fmt.Sprint(kind, c, " step ", step)
				gram, rhs := reference.NormalEquations(exact(), tensor.ConvertModel[float64](model), block)
				if block == 3 {
					_, got, _ := p.CoreEquations(t.Context())
					near(t, what+" core", got.Data(), rhs.RawMatrix().Data)
					reference.Normal(model.Core.Data(), 0.5, random.Uint64())
					p.CoreChanged()
				} else {
					gotGram, gotRHS, _ := p.NormalEquations(t.Context(), tensor.Mode(block))
					near(t, what+" rhs", gotRHS.Data, rhs.RawMatrix().Data)
					near(t, what+" gram", upperTriangle(gotGram), upperTriangle(tensor.FromGonum(gram)))
					reference.Normal(model.Factors[block].Data, 0.5, random.Uint64())
					p.FactorChanged(tensor.Mode(block))
				}

				want, fitted := 0.0, reference.Expand(tensor.ConvertModel[float64](model)).Data()
				for i, v := range exact().Data() {
					want += (v - fitted[i]) * (v - fitted[i])
				}
				measured, _ := p.Residual(t.Context())
				near(t, what+" residuals", []T{T(measured), T(p.EstimateResidual()), 1}, []float64{want, want, 1})
				if step%5 == 4 {
					reference.Normal(x.Data(), 1, random.Uint64())
					if p.DataChanged(); !math.IsNaN(p.EstimateResidual()) {
						t.Fatal("an estimate outlived its data")
					}
				}
			}
		}
	}
}

func TestExpandAndBlend(t *testing.T) { eachEngine(t, testExpand[float64], testExpand[float32]) }

func testExpand[T tensor.Float](t *testing.T, e *Engine[T]) {
	for _, c := range problems() {
		for _, kind := range kinds {
			exact := reference.Model(kind, c.shape, c.rank, 3)
			model, fitted := tensor.ConvertModel[T](exact), reference.Expand(exact)
			for _, order := range orders {
				what := fmt.Sprint(kind, c, order)
				x, want := tensor.Convert[T](reference.Reorder(reference.Tensor(c.shape, 4), order)), reference.Reorder(fitted, order).Data()
				got, before := x.Clone(), slices.Clone(x.Data())
				if err := e.Expand(t.Context(), got, model); err != nil {
					t.Fatal(err)
				}
				near(t, what, got.Data(), want)
				relative, _ := e.RelativeError(t.Context(), x, model)
				near(t, what+" error", []T{T(relative)}, []float64{reference.Distance(want, tensor.Convert[float64](x).Data())})

				observed, squares := make([]bool, len(want)), 0.0
				for i, v := range before {
					if observed[i] = i%3 == 1; observed[i] {
						squares += math.Pow(float64(v)-want[i], 2)
						want[i] = float64(v)
					} else {
						want[i] = 1.5*want[i] - 0.25*float64(v)
					}
				}
				p, _ := NewPlan(e, x, model, PlanOptions{Changing: true})
				sum, _ := p.Blend(t.Context(), observed, 1.5, -0.25)
				near(t, what+" blend", x.Data(), want)
				near(t, what+" blend's sum", []T{T(sum)}, []float64{squares})
				_, rhs, _ := p.NormalEquations(t.Context(), 0) // which Blend may have begun
				_, wantRHS := reference.NormalEquations(tensor.Convert[float64](x), exact, 0)
				near(t, what+" after blend", rhs.Data, wantRHS.RawMatrix().Data)
			}
		}
	}
}

// TestSameBitsOnAnyNumberOfThreads keeps the back end's own blocks and thresholds, which both problems must pass.
func TestSameBitsOnAnyNumberOfThreads(t *testing.T) {
	shape, rank := tensor.Shape{70, 45, 110}, 11
	if testing.Short() {
		shape, rank = tensor.Shape{40, 45, 55}, 6
	}
	var want []float64
	for _, threads := range []int{1, 2, 5} {
		e, model := newEngine[float64](t, Options{Threads: threads}), reference.Model(tensor.Triple, shape, rank, 1)
		p, _ := NewPlan(e, reference.Tensor(shape, 2), model, PlanOptions{})
		contracting, contractions := sharing.Watch(t.Context())
		for _, mode := range []tensor.Mode{0, 1, 2, 0} {
			gram, rhs, _ := p.NormalEquations(contracting, mode)
			if err := e.Solve(model.Factors[mode], rhs, gram, 0.1); err != nil {
				t.Fatal(err)
			}
			p.FactorChanged(mode)
		}
		expanding, expansions := sharing.Watch(t.Context())
		residual, _ := p.Residual(expanding)
		if threads > 1 && (contractions.Jobs() == 0 || expansions.Jobs() == 0) {
			t.Errorf("%d threads shared %d contractions and %d expansions", threads, contractions.Jobs(), expansions.Jobs())
		}
		got := append(slices.Concat(model.Blocks()...), residual, p.EstimateResidual())
		if want == nil {
			want = got
		} else if !slices.Equal(got, want) {
			t.Errorf("%d threads give other bits than one", threads)
		}
	}
}

func TestPlanSurvivesCancellation(t *testing.T) {
	shape := tensor.Shape{9, 8, 7}
	x, model := reference.Tensor(shape, 1), reference.Model(tensor.Triple, shape, 2, 1)
	p, _ := NewPlan(newEngine[float64](t, Options{}), x, model, PlanOptions{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := p.NormalEquations(ctx, 0); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v, want a cancellation", err)
	}
	_, got, _ := p.NormalEquations(t.Context(), 0)
	_, want := reference.NormalEquations(x, model, 0)
	near(t, "the right-hand side", got.Data, want.RawMatrix().Data)
}

func TestPlanRefusesAnotherShape(t *testing.T) {
	model := tensor.NewModel[float64](tensor.CP, tensor.Shape{2, 3, 5}, 2)
	_, err := NewPlan(newEngine[float64](t, Options{}), tensor.New[float64](tensor.Shape{2, 3, 4}), model, PlanOptions{})
	if !errors.Is(err, tensor.ErrShape) {
		t.Errorf("got %v, want ErrShape", err)
	}
}

func TestPagedTensorIsReadFromFrontToBack(t *testing.T) {
	shape := tensor.Shape{90, 30, 40}
	for _, order := range orders {
		x := reference.Reorder(tensor.New[float64](shape), order)
		s := scheduler[float64]{e: newEngine[float64](t, Options{}), x: x, order: tensor.Modes[:], room: 1e9, paged: true,
			net: newNetwork(tensor.NewModel[float64](tensor.Triple, shape, 3))}
		for _, r := range s.routes() {
			if r.outer != order[0] {
				t.Errorf("in order %v, the tiles for mode %d go along mode %d", order, r.target, r.outer)
			}
		}
	}
}
