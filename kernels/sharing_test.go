package kernels

import (
	"slices"
	"sync/atomic"
	"testing"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/tensor"
)

// sharingAll gives an engine a table of its own, by which no job is too small to be cut up and shared.
func sharingAll[T tensor.Float](e *Engine[T]) *Engine[T] {
	table := *e.table
	table.Sharing = backend.Sharing{LeastTask: 1, LeastShared: 1}
	e.table = &table
	return e
}

// sharedCall is a call that must share one kind of job.
type sharedCall[T tensor.Float] struct {
	name string
	is   func(job) bool
	// prepare returns the call, which returns what it computed and can be repeated.
	prepare func(t *testing.T, e *Engine[T]) func() []T
}

// where returns a test for the jobs of one type that meet a condition.
func where[J job](condition func(J) bool) func(job) bool {
	return func(j job) bool {
		typed, ok := j.(J)
		return ok && condition(typed)
	}
}

// start prepares the call on a new engine, and counts the jobs of its kind that are dealt to several workers. Those are
// the jobs that go through the pool and have a second task, whichever worker then takes it.
func (c sharedCall[T]) start(t *testing.T, name string, threads int) (call func() []T, shared *atomic.Int64) {
	e, shared := shrunk(newEngine[T](t, Options{name, threads})), new(atomic.Int64)
	run := e.runTask
	e.runTask = func(worker, task int) float64 {
		if task == 1 && c.is(e.job) {
			shared.Add(1)
		}
		return run(worker, task)
	}
	return c.prepare(t, e), shared
}

func TestSharedJobsGiveTheSameBitsAndAllocateNothing(t *testing.T) {
	for _, name := range Backends() {
		t.Run(name+"/64", func(t *testing.T) { testSharing[float64](t, name) })
		t.Run(name+"/32", func(t *testing.T) { testSharing[float32](t, name) })
	}
}

func testSharing[T tensor.Float](t *testing.T, name string) {
	for _, c := range slices.Concat(matrixCalls[T](), vectorCalls[T](), planCalls[T]()) {
		t.Run(c.name, func(t *testing.T) {
			alone, _ := c.start(t, name, 1)
			want := alone()
			for _, threads := range []int{2, 5} {
				call, shared := c.start(t, name, threads)
				if !slices.Equal(call(), want) {
					t.Errorf("%d threads give other bits than one", threads)
				}
				if shared.Swap(0) == 0 {
					t.Errorf("%d threads did not share the job", threads)
				}
				// The result is rounded down, which takes out what the runtime allocates for a helper's first start.
				const runs = 5
				if n := testing.AllocsPerRun(runs, func() { call() }); n != 0 || shared.Load() < runs {
					t.Errorf("on %d threads a call allocates %v times, and %d jobs were shared", threads, n, shared.Load())
				}
			}
		})
	}
}

func gaussian[T tensor.Float](rows, cols int, seed uint64) tensor.Matrix[T] {
	return tensor.NewMatrix(rows, cols, reference.Normal(make([]T, rows*cols), 1, seed))
}

func mustSucceed(t *testing.T, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

func matrixCalls[T tensor.Float]() []sharedCall[T] {
	// A task takes at least a panel of columns, and no back end has one wider than 48.
	const twoPanels = 2*48 + 1
	gemm := func(m, n, k int) func(*testing.T, *Engine[T]) func() []T {
		return func(_ *testing.T, e *Engine[T]) func() []T {
			a, b, c := gaussian[T](m, k, 1), gaussian[T](k, n, 2), gaussian[T](m, n, 3)
			return func() []T {
				e.Gemm(2, a, b, -0.5, c)
				return c.Data
			}
		}
	}
	solve := func(m, n int) func(*testing.T, *Engine[T]) func() []T {
		return func(t *testing.T, e *Engine[T]) func() []T {
			dst, rhs, gram := gaussian[T](m, n, 1), gaussian[T](m, n, 2), gaussian[T](n, n, 3)
			return func() []T {
				mustSucceed(t, e.Solve(dst, rhs, gram, T(n))) // that ridge outweighs any eigenvalue of the noise
				return dst.Data
			}
		}
	}
	x := tensor.Convert[T](reference.Tensor(tensor.Shape{3, twoPanels, 5}, 1))
	return []sharedCall[T]{
		{"Gemm by rows", where(func(g *gemmJob[T]) bool { return g.down > 1 }), gemm(41, 7, 23)},
		{"Gemm by columns", where(func(g *gemmJob[T]) bool { return g.across > 1 }), gemm(7, twoPanels, 23)},
		{"Gemm by Dots", where(func(g *gemmJob[T]) bool { return g.method == byDots }), gemm(41, 1, 37)},
		{"Gemm by Update", where(func(g *gemmJob[T]) bool { return g.method == byUpdates }), gemm(2, twoPanels, 23)},
		{"ModeProduct", where(func(g *gemmJob[T]) bool { return g.stepB > 0 }), func(_ *testing.T, e *Engine[T]) func() []T {
			a, dst := gaussian[T](4, twoPanels, 2), tensor.New[T](tensor.Shape{3, 4, 5})
			return func() []T {
				e.ModeProduct(dst, x, 1, a)
				return dst.Data()
			}
		}},
		{"Gram", where(func(g *gramJob[T]) bool { return g.batch == 1 }), func(_ *testing.T, e *Engine[T]) func() []T {
			a, dst := gaussian[T](23, twoPanels, 1), gaussian[T](twoPanels, twoPanels, 2)
			return func() []T {
				e.Gram(dst, a)
				return dst.Data
			}
		}},
		{"Gram in parts", where(func(g *gramJob[T]) bool { return g.parts > 2 }), func(_ *testing.T, e *Engine[T]) func() []T {
			a, dst := gaussian[T](200, 5, 1), gaussian[T](5, 5, 2)
			return func() []T {
				e.Gram(dst, a)
				return dst.Data
			}
		}},
		{"UnfoldedGram", where(func(g *gramJob[T]) bool { return g.batch > 1 }), func(_ *testing.T, e *Engine[T]) func() []T {
			dst := gaussian[T](twoPanels, twoPanels, 2)
			return func() []T {
				e.UnfoldedGram(dst, x, 1)
				return dst.Data
			}
		}},
		{"Cholesky panels", where(func(c *cholesky[T]) bool { return !c.updating }), solve(1, choleskyBlock+twoPanels)},
		{"Cholesky update", where(func(c *cholesky[T]) bool { return c.updating }), solve(1, choleskyBlock+twoPanels)},
		{"substitutions", where(func(*solveJob[T]) bool { return true }), solve(37, 19)},
	}
}

func vectorCalls[T tensor.Float]() []sharedCall[T] {
	const n = 2*vectorTask + 5 // three terms, since two have the same sum in either order
	x, start := gaussian[T](1, n, 1).Data, gaussian[T](1, n, 2).Data
	call := func(name string, op vectorOperation, do func(e *Engine[T], y []T) []T) sharedCall[T] {
		return sharedCall[T]{name, where(func(v *vectorJob[T]) bool { return v.op == op }), func(_ *testing.T, e *Engine[T]) func() []T {
			y := slices.Clone(start)
			return func() []T { return do(e, y) }
		}}
	}
	return []sharedCall[T]{
		call("Axpby", opAxpby, func(e *Engine[T], y []T) []T {
			e.Axpby(2, x, -0.5, y)
			return y
		}),
		call("Dot", opDot, func(e *Engine[T], y []T) []T { return append(y[:0], T(e.Dot(x, y))) }),
		call("SquaredDistance", opDistance, func(e *Engine[T], y []T) []T { return append(y[:0], T(e.SquaredDistance(x, y))) }),
	}
}

// routedPlan returns a plan whose routes all take the tiles along mode 1, which is the slowest in storage. If keep, the
// partial contraction for mode 0 is kept.
func routedPlan[T tensor.Float](t *testing.T, e *Engine[T], kind tensor.Kind, shape tensor.Shape, keep bool) *Plan[T] {
	x := tensor.Convert[T](reference.Reorder(reference.Tensor(shape, 1), [3]tensor.Mode{1, 0, 2}))
	p, err := NewPlan(e, x, tensor.ConvertModel[T](reference.Model(kind, shape, 3, 2)), PlanOptions{Changing: keep})
	mustSucceed(t, err)
	u := newUnfolding(e, x, p.network(), 1, 2, keep)
	for _, mode := range tensor.Modes {
		p.routes[mode] = route{u, mode, keep && mode == 0}
	}
	return p
}

func planCalls[T tensor.Float]() (calls []sharedCall[T]) {
	// The first has a plane of several tiles on every back end. The second has one tile, and a long mode to cut.
	tiled, long := tensor.Shape{47, 3, 45}, tensor.Shape{1, 200, 1}
	add := func(name string, is func(job) bool, kind tensor.Kind, shape tensor.Shape, keep bool, do func(*testing.T, *Plan[T], []T) []T) {
		calls = append(calls, sharedCall[T]{kind.String() + " " + name, is, func(t *testing.T, e *Engine[T]) func() []T {
			p := routedPlan(t, e, kind, shape, keep)
			var results []T
			return func() []T {
				results = do(t, p, results[:0])
				return results
			}
		}})
	}
	equations := func(t *testing.T, p *Plan[T], results []T) []T {
		for _, mode := range []tensor.Mode{0, 2, 1} {
			gram, rhs, err := p.NormalEquations(t.Context(), mode)
			mustSucceed(t, err)
			for i := range gram.Rows {
				results = append(results, gram.Data[i*gram.RowStride:][i:gram.Cols]...)
			}
			results = append(results, rhs.Data...)
			p.FactorChanged(mode)
		}
		return results
	}
	residual := func(t *testing.T, p *Plan[T], results []T) []T {
		sum, err := p.Residual(t.Context())
		mustSucceed(t, err)
		return append(results, T(sum))
	}
	expand := func(t *testing.T, p *Plan[T], _ []T) []T {
		mustSucceed(t, p.Expand(t.Context(), p.x))
		return p.x.Data()
	}
	observed := make([]bool, tiled.Len())
	for i := range observed {
		observed[i] = i%3 == 1
	}
	maskedUpdate := func(t *testing.T, p *Plan[T], results []T) []T {
		sum, err := p.Blend(t.Context(), observed, 1.5, -0.25)
		mustSucceed(t, err)
		return equations(t, p, append(append(results, T(sum)), p.x.Data()...))
	}
	to := func(target tensor.Mode) func(job) bool {
		return where(func(c *contraction[T]) bool { return c.route.target == target && !c.reused })
	}
	expanding := func(how use, carrying bool) func(job) bool {
		return where(func(p *expansion[T]) bool { return p.use == how && (p.carry != nil) == carrying })
	}

	for _, kind := range kinds {
		add("contraction to the outer mode", to(0), kind, tiled, false, equations)
		add("contraction to the own mode", to(1), kind, tiled, false, equations)
		add("contraction to the inner mode", to(2), kind, tiled, false, equations)
		add("kept contraction", where(func(c *contraction[T]) bool { return c.reused }), kind, tiled, true, equations)
		add("cut of the own mode", where(func(c *contraction[T]) bool { return c.grid.deep > 1 }), kind, long, false, equations)
		add("Expand", expanding(store, false), kind, tiled, false, expand)
		add("Residual", expanding(compare, false), kind, tiled, false, residual)
		add("Blend", expanding(blend, false), kind, tiled, false, maskedUpdate)
		add("Blend with a contraction", expanding(blend, true), kind, tiled, true, maskedUpdate)
	}
	add("split of a Gram matrix", where(func(g *tripleGrams[T]) bool { return g.splitting }), tensor.Triple, long, false, equations)
	add("join of a Gram matrix", where(func(g *tripleGrams[T]) bool { return !g.splitting }), tensor.Triple, long, false, equations)
	return calls
}
