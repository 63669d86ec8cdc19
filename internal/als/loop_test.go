package als

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

var kinds = []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker}

func newEngine(t *testing.T, threads int) *kernels.Engine[float64] {
	t.Helper()
	e, err := kernels.NewEngine[float64](kernels.Options{Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func newLoop(t *testing.T, threads int, target Target[float64], start *tensor.Model[float64], settings Settings) *Loop[float64] {
	t.Helper()
	l, err := NewLoop(newEngine(t, threads), target, start.Clone(), settings)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func fixed(x *tensor.Dense[float64]) Fixed[float64] {
	return Fixed[float64]{X: x, Scale: 1, Norm: floats.Dot(x.Data(), x.Data())}
}

// sampled returns a random share of the entries of x, as either target.
func sampled(x *tensor.Dense[float64], share float64) (Masked[float64], Imputed[float64]) {
	random := rand.New(rand.NewPCG(1, 1))
	masked, imputed := Masked[float64]{X: tensor.NewLike[float64](x)}, Imputed[float64]{X: tensor.NewLike[float64](x)}
	for at, v := range x.Data() {
		seen := random.Float64() < share
		if imputed.Observed = append(imputed.Observed, seen); seen {
			masked.Entries, masked.Values = append(masked.Entries, int32(at)), append(masked.Values, v)
			imputed.X.Data()[at], imputed.Norm = v, imputed.Norm+v*v
		}
	}
	return masked, imputed
}

// sweepsTo returns the number of steps after which the error is at most the goal, or 1000.
func sweepsTo(t *testing.T, l *Loop[float64], goal float64) int {
	t.Helper()
	for l.Error() > goal && l.Sweeps < 1000 {
		if err := l.Step(t.Context(), Ridge{}); err != nil {
			t.Fatal(err)
		}
	}
	return l.Sweeps
}

// near returns a model with noise added.
func near(m *tensor.Model[float64], deviation float64) *tensor.Model[float64] {
	m = m.Clone()
	addNoise(m, deviation, rand.New(rand.NewPCG(2, 2)))
	return m
}

// collinear returns a CP model whose columns are alike, on which plain sweeps crawl.
func collinear(shape tensor.Shape) *tensor.Model[float64] {
	m := reference.Model(tensor.CP, shape, 3, 1)
	for _, f := range m.Factors {
		for i := range f.Rows {
			floats.AddConst(1.5*f.At(i, 0), f.Data[i*f.Cols+1:][:f.Cols-1])
		}
	}
	return m
}

func TestMomentumSavesSweeps(t *testing.T) {
	truth := collinear(tensor.Shape{12, 13, 14})
	x := reference.Expand(truth)
	masked, _ := sampled(x, 0.7)
	for _, target := range []Target[float64]{fixed(x), masked} {
		if n := sweepsTo(t, newLoop(t, 1, target, near(truth, 0.3), Settings{}), 1e-8); n > 250 {
			t.Errorf("%T took %d sweeps", target, n)
		}
	}
}

// Without restarts the momentum would swing about a minimum that plain sweeps reach at once.
func TestMomentumStartsAfreshWhenItOvershoots(t *testing.T) {
	truth := reference.Model(tensor.CP, tensor.Shape{12, 13, 14}, 2, 1)
	if n := sweepsTo(t, newLoop(t, 1, fixed(reference.Expand(truth)), near(truth, 0.3), Settings{}), 1e-12); n > 400 {
		t.Errorf("%d sweeps", n)
	}
}

func TestOverRelaxationSavesSweepsAndNeverAscends(t *testing.T) {
	truth := reference.Model(tensor.Triple, tensor.Shape{30, 31, 32}, 2, 1)
	masked, _ := sampled(reference.Expand(truth), 0.06)
	if n := descend(t, newLoop(t, 1, masked, near(truth, 0.3), Settings{})); n > 150 {
		t.Errorf("%d sweeps", n)
	}
}

func TestMomentumThatOvershootsIsTakenBack(t *testing.T) {
	truth := collinear(tensor.Shape{12, 13, 14})
	_, imputed := sampled(reference.Expand(truth), 0.6)
	descend(t, newLoop(t, 1, imputed, near(truth, 0.3), Settings{}))
}

// descend returns the steps to a small error, none of which may raise it.
func descend(t *testing.T, l *Loop[float64]) int {
	t.Helper()
	for l.Error() > 1e-6 && l.Sweeps < 1000 {
		before := l.Error()
		if err := l.Step(t.Context(), Ridge{}); err != nil || l.Error() > before*(1+1e-3) {
			t.Fatalf("sweep %d took the error from %g to %g: %v", l.Sweeps, before, l.Error(), err)
		}
	}
	return l.Sweeps
}

func TestBalanceMakesTheScalesOfTheBlocksIrrelevant(t *testing.T) {
	truth := reference.Model(tensor.Triple, tensor.Shape{12, 13, 14}, 2, 1)
	x, start := reference.Expand(truth), near(truth, 0.3)
	even := sweepsTo(t, newLoop(t, 1, fixed(x), start, Settings{}), 1e-8)
	floats.Scale(1e8, start.Factors[0].Data)
	floats.Scale(1e-8, start.Factors[1].Data)
	if uneven := sweepsTo(t, newLoop(t, 1, fixed(x), start, Settings{}), 1e-8); uneven > even+3 {
		t.Errorf("%d sweeps, and %d from even blocks", uneven, even)
	}
}

func TestErrorIsThatOfTheModel(t *testing.T) {
	shape := tensor.Shape{7, 8, 9}
	x := reference.Tensor(shape, 1)
	masked, imputed := sampled(x, 0.4)
	for _, kind := range kinds {
		for _, target := range []Target[float64]{masked, imputed} {
			l := newLoop(t, 1, target, reference.Model(kind, shape, 2, 2), Settings{})
			if err := l.Steps(t.Context(), 9, Ridge{Explained: 0.01}); err != nil {
				t.Fatal(err)
			}
			all, got := reference.Expand(l.Model).Data(), []float64{}
			for _, at := range masked.Entries {
				got = append(got, all[at])
			}
			if want := reference.Distance(got, masked.Values); math.Abs(l.Error()-want) > 1e-12 || want >= 1 {
				t.Errorf("%v on %T: error %v, want %v", kind, target, l.Error(), want)
			}
		}
	}
}

func TestRidgeLeavesNoDenormals(t *testing.T) {
	shape := tensor.Shape{10, 11, 12}
	masked, _ := sampled(reference.Expand(reference.Model(tensor.CP, shape, 1, 1)), 0.5)
	l := newLoop(t, 1, masked, reference.Model(tensor.CP, shape, 4, 2), Settings{})
	if err := l.Steps(t.Context(), 200, Ridge{Explained: 0.2}); err != nil {
		t.Fatal(err)
	}
	values := slices.Concat(l.Model.Blocks()...)
	if !slices.Contains(values, 0) || slices.ContainsFunc(values, func(v float64) bool { return v != 0 && math.Abs(v) < 1e-25 }) {
		t.Error("the terms that the ridge switched off are tiny, and not zero")
	}
}

// At a constrained minimum the gradient is zero at each positive entry, and points into the constraint at each zero.
func TestNonnegativeSweepsDescendToAKKTPoint(t *testing.T) {
	shape := tensor.Shape{6, 7, 5}
	x := reference.Tensor(shape, 1)
	floats.AddConst(0.5, x.Data())
	for _, kind := range kinds {
		m := randomNonnegative(kind, shape, 2, 1, rand.New(rand.NewPCG(1, 1)))
		s, err := NewSweeper(newEngine(t, 1), x, m, kernels.PlanOptions{})
		if err != nil {
			t.Fatal(err)
		}
		s.Nonnegative = true
		step, last := Step{Lambda: 0.01, Gamma: 1.35, Ridge: 0.3}, math.Inf(1)
		for sweep := range 1500 {
			if _, err := s.Sweep(t.Context(), step); err != nil {
				t.Fatal(err)
			}
			if all := slices.Concat(m.Blocks()...); sweep < 30 {
				now := math.Pow(floats.Distance(reference.Expand(m).Data(), x.Data(), 2), 2) + step.Ridge*floats.Dot(all, all)
				if now > last*(1+1e-12) {
					t.Fatalf("%v: sweep %d raised the objective from %v to %v", kind, sweep, last, now)
				}
				last = now
			}
		}
		zeros := 0
		for b, block := range m.Blocks() {
			gram, rhs := reference.NormalEquations(x, m, b)
			rows, cols := rhs.Dims()
			var gradient mat.Dense
			gradient.Mul(mat.NewDense(rows, cols, block), gram)
			gradient.Sub(&gradient, rhs)
			for at, v := range block {
				if slope := gradient.At(at/cols, at%cols) + step.Ridge*v; v < 0 || slope < -1e-5 || v > 0 && slope > 1e-5 {
					t.Fatalf("%v: entry %d of block %d is %v, with the slope %v", kind, at, b, v, slope)
				} else if v == 0 {
					zeros++
				}
			}
		}
		if zeros == 0 {
			t.Errorf("%v: the constraint never bound", kind)
		}
	}
}

func TestStepAllocatesNothingAndHasTheSameBitsOnThreads(t *testing.T) {
	shape, rank := tensor.Shape{64, 60, 70}, map[tensor.Kind]int{tensor.Triple: 4, tensor.CP: 16, tensor.Tucker: 16}
	x := reference.Tensor(shape, 1)
	for _, kind := range kinds {
		for _, nonnegative := range []bool{false, true} {
			var models [2][]float64
			for i := range models {
				target := Target[float64](fixed(x))
				if nonnegative {
					_, target = sampled(x, 0.9)
				}
				start := randomNonnegative(kind, shape, rank[kind], 1, rand.New(rand.NewPCG(1, 1)))
				l := newLoop(t, 1+i, target, start, Settings{Nonnegative: nonnegative})
				ctx, probe := sharing.Watch(t.Context())
				step := func() {
					if err := l.Step(ctx, Ridge{Missed: 1}); err != nil {
						t.Fatal(err)
					}
				}
				step()
				if n := testing.AllocsPerRun(3, step); n != 0 || (probe.Jobs() > 0) != (i > 0) {
					t.Errorf("a %v step on %d threads allocates %v times; %d jobs were shared", kind, 1+i, n, probe.Jobs())
				}
				models[i] = slices.Concat(l.Model.Blocks()...)
			}
			if !slices.Equal(models[0], models[1]) {
				t.Errorf("%v: the threads matter", kind)
			}
		}
	}
}

// failing is a target whose misfit is NaN once, as after an overflow.
type failing struct {
	Fixed[float64]
	left *int
}

func (f failing) Refresh(ctx context.Context, plan *kernels.Plan[float64], request Request) (float64, error) {
	if *f.left--; *f.left == 0 {
		plan.FactorChanged(0)
		return math.NaN(), nil
	}
	return f.Fixed.Refresh(ctx, plan, request)
}

func TestFitGoesBackAfterABreakdown(t *testing.T) {
	x := reference.Expand(reference.Model(tensor.CP, tensor.Shape{7, 8, 9}, 2, 1))
	target := failing{fixed(x), new(4)}
	level, sweeps := NewLevel(newEngine(t, 1), nil, func() Target[float64] { return target }), 0
	got, err := Fit(t.Context(), &Problem{Kind: tensor.CP, Shape: x.Shape(), Rank: 2, Scale: 1, Norm: target.Norm,
		Levels: []Level{level}, Measure: level.Measure, Limits: Limits{Iterations: 20, Tolerance: -1}, Starts: 1,
		Progress: func(Progress) { sweeps++ }})
	if err != nil || got.RelativeError > 0.01 || 4-*target.left != sweeps+2 { // the failed sweep, and the measurement
		t.Errorf("%+v after %d refreshes in %d sweeps: %v", got, 4-*target.left, sweeps, err)
	}
}

// diverging is a target whose tensor overflows after some refreshes.
type diverging struct {
	Masked[float64]
	left *int
}

func (d diverging) Refresh(ctx context.Context, plan *kernels.Plan[float64], request Request) (float64, error) {
	misfit, err := d.Masked.Refresh(ctx, plan, request)
	if *d.left--; *d.left < 0 {
		d.X.Data()[0] = math.Inf(1)
	}
	return misfit, err
}

func TestABreakdownEndsThePathAtItsBestLevel(t *testing.T) {
	truth := reference.Model(tensor.CP, tensor.Shape{7, 8, 9}, 2, 1)
	for _, refreshes := range []int{0, 80} {
		masked, _ := sampled(reference.Expand(truth), 0.5)
		l, kept := newLoop(t, 1, diverging{masked, &refreshes}, near(truth, 0.3), Settings{}), 0
		err := Path[float64]{Loops: []*Loop[float64]{l}, First: 0.1, Sweeps: 1000, Random: rand.New(rand.NewPCG(1, 1)),
			Validate: func() (float64, error) { return l.Error(), nil }, Keep: func(Ridge, float64) { kept++ }}.Follow(t.Context())
		if refreshes >= 0 || (kept == 0) != errors.Is(err, errBreakdown) {
			t.Errorf("%d levels were kept, with %d refreshes to spare: %v", kept, refreshes, err)
		}
	}
}
