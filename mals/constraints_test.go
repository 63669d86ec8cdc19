package mals_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// nonnegativeTensor returns the tensor of a model with half its entries zero, and the rest positive.
func nonnegativeTensor(kind tensor.Kind, shape tensor.Shape, rank int) *tensor.Dense[float64] {
	m := reference.Model(kind, shape, rank, 3)
	for _, block := range m.Blocks() {
		for i, v := range block {
			block[i] = max(v, 0)
		}
	}
	return reference.Expand(m)
}

func TestNonnegativeFindsAPlantedModel(t *testing.T) {
	for _, kind := range kinds {
		for _, shape := range []tensor.Shape{{12, 13, 14}, {50, 48, 46}} {
			x := nonnegativeTensor(kind, shape, 2)
			var observed *tensor.Mask
			if shape[0] < 20 {
				_, observed = withGaps(x, 0.3, 0)
			}
			got := fit(t, x, mals.Options{Kind: kind, Rank: 2, Nonnegative: true, Observed: observed, Progress: func(p mals.Progress) {
				if p.Iteration%10 == 1 && slices.Min(values(p.Model())) < 0 {
					t.Fatalf("%v: sweep %d has a negative entry", kind, p.Iteration)
				}
			}})
			if e := errorBySlices(x, got.Model); e > 1e-6 || got.RelativeError > 1e-6 || slices.Min(values(got.Model)) < 0 {
				t.Errorf("%v %v: error %g, reported %g, least entry %g", kind, shape, e, got.RelativeError, slices.Min(values(got.Model)))
			}
		}
	}
}

func TestNonnegativeFitsNegativeDataAsWellAsItCan(t *testing.T) {
	shape := tensor.Shape{8, 9, 10}
	for _, kind := range kinds {
		// The positive part has an exact model, so the rest is the least error.
		mixed, negative := nonnegativeTensor(kind, shape, 2), nonnegativeTensor(kind, shape, 2)
		positive := slices.Clone(mixed.Data())
		for at, v := range positive {
			if v == 0 {
				mixed.Data()[at] = -0.05
			}
		}
		floats.Scale(-1, negative.Data())
		for x, least := range map[*tensor.Dense[float64]]float64{mixed: reference.Distance(positive, mixed.Data()), negative: 1} {
			all := []mals.Options{{Kind: kind, Rank: 2}, {Init: reference.Model(kind, shape, 3, 1)}, {Rank: shape.Mid()}}
			for i, options := range all {
				options.Nonnegative = true
				got := fit(t, x, options)
				e := trueError(x, got.Model)
				if math.Abs(e-got.RelativeError) > 1e-9 || slices.Min(values(got.Model)) < 0 || i != 1 && e > least*(1+1e-3) || e > 1+1e-6 {
					t.Errorf("%v, options %d: error %v, reported %v, the least is %v", kind, i, e, got.RelativeError, least)
				}
			}
		}
	}
}

func TestATargetBeyondEveryNonnegativeModelIsRefused(t *testing.T) {
	x := nonnegativeTensor(tensor.CP, tensor.Shape{8, 9, 10}, 2)
	mixed, mask := withGaps(x, 0.1, -1)
	options := mals.Options{Kind: tensor.CP, Nonnegative: true, TargetError: 1e-3}
	if _, err := mals.FitSmallest(t.Context(), mixed, options); err == nil || !strings.Contains(err.Error(), "negative entries") {
		t.Errorf("got %v", err)
	}
	options.Observed = mask
	if got, err := mals.FitSmallest(t.Context(), mixed, options); err != nil || got.Model.Rank() != 2 {
		t.Errorf("with those entries left out: %+v, %v", got, err)
	}
}

// withGaps returns a copy of x with a value in a random share of its entries, and the mask of the others.
func withGaps(x *tensor.Dense[float64], share, value float64) (*tensor.Dense[float64], *tensor.Mask) {
	y, mask, random := x.Clone(), tensor.MaskOf(x), rand.New(rand.NewPCG(1, 1))
	for at := range y.Data() {
		if random.Float64() < share {
			y.Data()[at], mask.Observed[at] = value, false
		}
	}
	return y, mask
}

func TestGapsAreLeftOutOfTheFit(t *testing.T) {
	for _, kind := range kinds {
		for _, share := range []float64{0.2, 0.8} {
			x := noisy(kind, tensor.Shape{16, 17, 18}, 0.01, 1)
			y, mask := withGaps(x, share, math.NaN())
			got := fit(t, y, mals.Options{Kind: kind, Rank: 2, Observed: tensor.MaskOf(x)})
			var model, data []float64
			for at, v := range reference.Expand(got.Model).Data() {
				if mask.Observed[at] {
					model, data = append(model, v), append(data, x.Data()[at])
				}
			}
			best := fit(t, x, mals.Options{Kind: kind, Rank: 2}).RelativeError
			if e := reference.Distance(model, data); math.Abs(e-got.RelativeError) > 1e-12 || trueError(x, got.Model) > 1.3*best {
				t.Errorf("%v with %v gaps: error %v, reported %v; on all entries %v against %v", kind, share, e,
					got.RelativeError, trueError(x, got.Model), best)
			}

			y, _ = withGaps(x, share, math.Inf(1))
			other := fit(t, reference.Reorder(y, [3]tensor.Mode{2, 0, 1}), mals.Options{Kind: kind, Rank: 2, Observed: mask})
			if !slices.Equal(values(other.Model), values(got.Model)) {
				t.Errorf("%v: what the gaps hold, or the order of storage, has an effect", kind)
			}
		}
	}
}

func TestFewObservedEntriesTakeFewSweeps(t *testing.T) {
	x, mask := withGaps(noisy(tensor.CP, tensor.Shape{40, 41, 42}, 0, 1), 0.94, 0)
	got := fit(t, x, mals.Options{Kind: tensor.CP, Rank: 2, Observed: mask, TargetError: 1e-6})
	if got.Stop != mals.StopTarget || got.Iterations > 120 {
		t.Errorf("%s after %d sweeps", got.Stop, got.Iterations)
	}
}

func TestHeldOutErrorsAreLeastAtThePlantedRank(t *testing.T) {
	x, _ := withGaps(noisy(tensor.Triple, tensor.Shape{14, 15, 16}, 0.1, 1), 0.4, math.NaN())
	got, err := mals.HeldOutErrors(t.Context(), x, []int{1, 2, 3, 4}, mals.Options{})
	if err != nil || slices.Index(got, slices.Min(got)) != 1 {
		t.Fatalf("%v, %v", got, err)
	}
	// Entries that the fit had seen would show less than the noise.
	if seen := fit(t, x, mals.Options{Rank: 2, Observed: tensor.MaskOf(x)}).RelativeError; got[1] < seen || got[1] > 1.3*seen {
		t.Errorf("the error is %v on entries held out, and %v on those seen", got[1], seen)
	}
}

func TestConstraintsThatCannotBeHonouredAreRefused(t *testing.T) {
	x := reference.Tensor(tensor.Shape{4, 5, 6}, 1)
	infinite, _ := withGaps(x, 0.1, math.Inf(1))
	_, none := withGaps(x, 1, 0)
	for _, c := range []struct {
		x       *tensor.Dense[float64]
		options mals.Options
		want    error
	}{
		{x, mals.Options{Method: mals.Paper, Nonnegative: true}, mals.ErrOption},
		{x, mals.Options{Method: mals.Paper, Observed: tensor.MaskOf(x)}, mals.ErrOption},
		{x, mals.Options{Observed: tensor.MaskOf(x.Permute(1, 0, 2))}, tensor.ErrShape},
		{x, mals.Options{Observed: none}, tensor.ErrMissing},
		{infinite, mals.Options{Observed: tensor.MaskOf(x)}, tensor.ErrInfinite},
	} {
		_, held := mals.HeldOutErrors(t.Context(), c.x, []int{2}, c.options)
		c.options.Rank = 2
		if _, err := mals.Fit(t.Context(), c.x, c.options); !errors.Is(err, c.want) || !errors.Is(held, c.want) {
			t.Errorf("got %v and %v, want %v", err, held, c.want)
		}
	}
}
