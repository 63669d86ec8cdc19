package compress

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/collective/goroutines"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

var orders = [][3]tensor.Mode{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}}

func compressed[T tensor.Float](t *testing.T, x *tensor.Dense[T], options Options) *Result[T] {
	t.Helper()
	if options.Room == 0 {
		options.Room = math.Inf(1)
	}
	if !Fits(x, options) {
		t.Fatalf("%v does not compress to %v", x.Shape(), options.Core)
	}
	result, err := Tensor(t.Context(), x, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// compressedOnSlabs compresses x on three goroutines, and gathers the core.
func compressedOnSlabs(t *testing.T, x *tensor.Dense[float64], mode tensor.Mode, options Options) (result *Result[float64]) {
	goroutines.Run(3, func(g *goroutines.Group) {
		o := options
		part, slab, _ := goroutines.Slab(g, x, mode)
		_, o.Cut, _ = collective.Join(t.Context(), slab, part.Shape())
		own := compressed(t, part, o)
		if own.Core = collective.Tensor(o.Cut.Resized(o.Core), own.Core); g.Rank() == 0 {
			result = own
		}
	})
	return result
}

// times returns x ×ₘ a by plain loops.
func times(x *tensor.Dense[float64], mode int, a tensor.Matrix[float64]) *tensor.Dense[float64] {
	shape := x.Shape()
	shape[mode] = a.Rows
	y := tensor.New[float64](shape)
	reference.Entries(shape, func(at [3]int) {
		from, sum := at, 0.0
		for from[mode] = range a.Cols {
			sum += a.At(at[mode], from[mode]) * x.At(from[0], from[1], from[2])
		}
		y.Set(at[0], at[1], at[2], sum)
	})
	return y
}

// lost returns the relative distance of x from the tensor that its compression stands for.
func lost(x *tensor.Dense[float64], c *Result[float64]) float64 {
	y := c.Core
	for mode, basis := range c.Bases {
		if basis.Rows > 0 {
			y = times(y, mode, basis)
		}
	}
	floats.Scale(c.RMS, y.Data())
	return reference.Distance(y.Data(), x.RowMajor().Data())
}

func TestCoreIsTheProjectionOnOrthonormalBases(t *testing.T) {
	for _, c := range [][2]tensor.Shape{
		{{20, 23, 41}, {9, 11, 10}}, {{70, 3, 50}, {12, 3, 12}}, {{700, 5, 6}, {17, 5, 6}}, {{1, 40, 45}, {1, 9, 9}}, {{90, 2, 1}, {2, 2, 1}},
	} {
		for _, order := range orders {
			x := reference.Reorder(reference.Tensor(c[0], 1), order)
			floats.Scale(7, x.Data())
			got, want := compressed(t, x, Options{Core: c[1]}), x
			for mode, basis := range got.Bases {
				if basis.Rows == 0 {
					continue
				}
				want = times(want, mode, basis.T())
				var gram mat.Dense
				gram.Mul(tensor.ToGonum(basis).T(), tensor.ToGonum(basis))
				if !mat.EqualApprox(&gram, mat.NewDiagDense(basis.Cols, slices.Repeat([]float64{1}, basis.Cols)), 1e-14) {
					t.Errorf("%v in the order %v: basis %d is not orthonormal", c, order, mode)
				}
			}
			rms := floats.Norm(x.Data(), 2) / math.Sqrt(float64(c[0].Len()))
			floats.Scale(1/rms, want.Data())
			if got.Core.Shape() != c[1] || math.Abs(got.RMS/rms-1) > 1e-14 || reference.Distance(got.Core.RowMajor().Data(), want.Data()) > 1e-13 {
				t.Errorf("%v in the order %v: a wrong core, of shape %v, or RMS %v for %v", c, order, got.Core.Shape(), got.RMS, rms)
			}
		}
	}
}

func TestLowRanksLoseOnlyRounding(t *testing.T) {
	core := func(shape tensor.Shape) tensor.Shape {
		return tensor.Shape{min(shape[0], 12), min(shape[1], 12), min(shape[2], 12)}
	}
	for _, shape := range []tensor.Shape{{40, 45, 50}, {900, 6, 7}, {60, 70, 2}} {
		graded := reference.Model(tensor.CP, shape, 8, 1) // its terms fall from 1 to 1e-14
		for at := range graded.Factors[0].Data {
			graded.Factors[0].Data[at] *= math.Pow(0.01, float64(at%8))
		}
		constant := tensor.New[float64](shape)
		floats.AddConst(3, constant.Data())
		single := tensor.New[float64](shape)
		single.Set(5, 4, 1, 1)
		for name, x := range map[string]*tensor.Dense[float64]{
			"triple": reference.Expand(reference.Model(tensor.Triple, shape, 3, 1)), "graded": reference.Expand(graded),
			"constant": constant, "one entry": single,
		} {
			for _, order := range orders[:4] {
				if loss := lost(x, compressed(t, reference.Reorder(x, order), Options{Core: core(shape)})); !(loss < 2e-14) {
					t.Errorf("%s %v in the order %v lost %.1e", name, shape, order, loss)
				}
			}
		}
	}
}

// tail returns the relative error of the best approximation of rank k to an unfolding.
func tail(x *tensor.Dense[float64], mode tensor.Mode, k int) float64 {
	next, last := mode.Others()
	n := x.Shape()[mode]
	var svd mat.SVD
	svd.Factorize(mat.NewDense(n, x.Shape().Len()/n, x.Permute(mode, next, last).RowMajor().Data()), mat.SVDNone)
	return floats.Norm(svd.Values(nil)[k:], 2) / floats.Norm(x.Data(), 2)
}

func TestBasesAreNearlyTheBest(t *testing.T) {
	shape := tensor.Shape{60, 64, 56}
	weighted := func(weight func(at [3]int) float64) *tensor.Dense[float64] {
		x := reference.Tensor(shape, 1)
		reference.Entries(shape, func(at [3]int) { x.Set(at[0], at[1], at[2], weight(at)*x.At(at[0], at[1], at[2])) })
		return x
	}
	still := reference.Tensor(shape, 2) // a video in which nothing moves
	reference.Entries(shape, func(at [3]int) { still.Set(at[0], at[1], at[2], still.At(at[0], at[1], 0)) })
	reference.Entries(shape, func(at [3]int) { still.Set(at[0], at[1], at[2], still.At(at[0], at[1], at[2])/float64(1+at[1])) })
	for name, x := range map[string]*tensor.Dense[float64]{
		"a slow fall": weighted(func(at [3]int) float64 { return 1 / math.Sqrt(float64(1+at[1])) }),
		"a few strong fibres": weighted(func(at [3]int) float64 {
			if at[0] == 31 && at[2] >= 20 && at[2] < 28 {
				return 1e4
			}
			return 1
		}),
		"equal slices": still,
	} {
		for _, order := range orders {
			got := lost(x, compressed(t, reference.Reorder(x, order), Options{Core: tensor.Shape{60, 10, 56}, Paged: order[0] == 0}))
			if best := tail(x, 1, 10); got > 1.1*best && (name != "equal slices" || got > 1.3*best) {
				t.Errorf("%s in the order %v: lost %.4g, and the best basis %.4g", name, order, got, best)
			}
		}
		for _, mode := range tensor.Modes {
			got := lost(x, compressedOnSlabs(t, x, mode, Options{Core: tensor.Shape{60, 10, 56}, Paged: mode == 0}))
			if best := tail(x, 1, 10); got > 1.1*best && (name != "equal slices" || got > 1.3*best) {
				t.Errorf("%s in slabs along mode %d: lost %.4g, and the best basis %.4g", name, mode, got, best)
			}
		}
	}
}

func TestLittleRoomTakesTwoModesInOnePass(t *testing.T) {
	shape, core := tensor.Shape{1300, 64, 60}, tensor.Shape{1300, 4, 4}
	x := reference.Expand(reference.Model(tensor.CP, shape, 2, 1))
	options := Options{Core: core, Room: 2 << 20}
	if got, want := stages(x, options), [][]tensor.Mode{{2, 1}}; !reflect.DeepEqual(got, want) {
		t.Fatalf("the stages are %v, want %v", got, want)
	}
	if loss := lost(x, compressed(t, x, options)); !(loss < 1e-14) {
		t.Errorf("lost %.1e", loss)
	}
	if options.Room = 100 << 10; Fits(x, options) {
		t.Error("the work fits in less than its result")
	}
}

func TestASampleSparesMemoryUnlessItMisleads(t *testing.T) {
	shape := tensor.Shape{1100, 120, 26}
	x, options := tensor.New[float64](shape), Options{Core: tensor.Shape{1100, 8, 8}, Engine: kernels.Options{Threads: 2}}
	e, _ := kernels.NewEngine[float64](kernels.Options{})
	if err := e.Expand(t.Context(), x, reference.Model(tensor.CP, shape, 3, 1)); err != nil {
		t.Fatal(err)
	}
	kept := func() (share, bytes float64) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c := compressed(t, x, options)
		runtime.ReadMemStats(&after)
		return floats.Dot(c.Core.Data(), c.Core.Data()) / float64(shape.Len()), float64(after.TotalAlloc - before.TotalAlloc)
	}
	const firstModeAlone = 8 * 1100 * 120 * 8
	if share, bytes := kept(); math.Abs(share-1) > 1e-13 || bytes > firstModeAlone {
		t.Errorf("kept %v of the squared norm, in %g bytes", share, bytes)
	}
	x.Set(0, 7, 3, 1e3) // in a slice that is not sampled
	if share, _ := kept(); math.Abs(share-1) > 1e-13 {
		t.Errorf("kept %v of the squared norm beside a spike", share)
	}
}

func TestScaleAndBadValues(t *testing.T) {
	unit, options := reference.Tensor(tensor.Shape{20, 21, 22}, 1), Options{Core: tensor.Shape{8, 8, 8}}
	want := compressed(t, unit, options)
	for _, scale := range []float64{1e-250, 1e250, 0, 1e-320, 1e306, math.Inf(1), math.NaN()} {
		x := unit.Clone()
		floats.Scale(scale, x.Data())
		got := compressed(t, x, options)
		if rms := want.RMS * scale; got.RMS != rms && math.Abs(got.RMS/rms-1) > 1e-3 || math.IsNaN(got.RMS) != math.IsNaN(scale) {
			t.Errorf("at %g the RMS is %g", scale, got.RMS)
		}
		usable := scale == 1e-250 || scale == 1e250
		if usable != (got.Core != nil) || usable && reference.Distance(got.Core.Data(), want.Core.Data()) > 1e-10 {
			t.Errorf("at %g the core is wrong", scale)
		}
	}
}

func TestSameBitsOnAnyNumberOfThreads(t *testing.T) {
	for _, shape := range []tensor.Shape{{40, 50, 60}, {3000, 5, 6}, {1100, 120, 26}} {
		x, core := tensor.Convert[float32](reference.Tensor(shape, 1)), tensor.Shape{8, min(shape[1], 8), min(shape[2], 8)}
		want := compressed(t, x, Options{Core: core, Engine: kernels.Options{Threads: 1}})
		ctx, probe := sharing.Watch(t.Context())
		got, err := Tensor(ctx, x, Options{Core: core, Room: math.Inf(1), Engine: kernels.Options{Threads: 3}})
		if err != nil || !reflect.DeepEqual(got, want) || probe.Jobs() < 2 {
			t.Errorf("%v: the results differ, or only %d passes were shared: %v", shape, probe.Jobs(), err)
		}
	}
}

func TestInterruption(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Tensor(ctx, reference.Tensor(tensor.Shape{20, 20, 20}, 1), Options{Core: tensor.Shape{4, 4, 4}, Room: math.Inf(1)}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
