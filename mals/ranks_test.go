package mals_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

func TestFitRanksFallsWithTheRankAndWidensAStart(t *testing.T) {
	x, ranks := reference.Tensor(tensor.Shape{9, 8, 7}, 1), []int{1, 2, 3, 5}
	for _, kind := range []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker} {
		for _, method := range []mals.Method{mals.Auto, mals.Paper} {
			options := mals.Options{Kind: kind, Method: method, Iterations: 30}
			fits, err := mals.FitRanks(t.Context(), x, ranks, options)
			if err != nil || len(fits) != len(ranks) {
				t.Fatalf("%v: %d fits, error %v", kind, len(fits), err)
			}
			for i, f := range fits {
				if f.Model.Rank() != ranks[i] || math.Abs(f.RelativeError-trueError(x, f.Model)) > 1e-9 ||
					i > 0 && f.RelativeError > 0.995*fits[i-1].RelativeError {
					t.Errorf("%v, method %v: fit %d has rank %d and error %v", kind, method, i, f.Model.Rank(), f.RelativeError)
				}
			}

			// A huge λ holds the model still, which shows the widened start.
			options = mals.Options{Method: mals.Paper, Init: fits[1].Model, Lambda: 1e14, Iterations: 1}
			held, err := mals.FitRanks(t.Context(), x, []int{4}, options)
			if err != nil || math.Abs(held[0].RelativeError-fits[1].RelativeError) > 1e-9 {
				t.Errorf("%v: widening changed the error from %v: %+v, %v", kind, fits[1].RelativeError, held, err)
			}
		}
	}
}

func TestFitRanksIsAsGoodAsFitAndNeverRises(t *testing.T) {
	x := smooth(tensor.Shape{14, 12, 13})
	fits, err := mals.FitRanks(t.Context(), x, []int{1, 2, 3, 4}, mals.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, got := range fits {
		if want := fit(t, x, mals.Options{Rank: got.Model.Rank()}); got.RelativeError > want.RelativeError {
			t.Errorf("rank %d: error %v, and %v by Fit", got.Model.Rank(), got.RelativeError, want.RelativeError)
		}
		smallest, err := mals.FitSmallest(t.Context(), x, mals.Options{TargetError: got.RelativeError * (1 + 1e-4)})
		if err != nil || smallest.Model.Rank() > got.Model.Rank() {
			t.Errorf("the error of rank %d took rank %d: %v", got.Model.Rank(), smallest.Model.Rank(), err)
		}
	}

	// With so few sweeps a fresh fit is often worse than that of the rank before.
	for _, nonnegative := range []bool{false, true} {
		fits, err = mals.FitRanks(t.Context(), x, []int{1, 2, 3, 4, 5, 6, 7, 8}, mals.Options{Kind: tensor.CP, Iterations: 1, Nonnegative: nonnegative})
		if err != nil || !slices.IsSortedFunc(fits, func(a, b *mals.Result) int { return cmp.Compare(b.RelativeError, a.RelativeError) }) {
			t.Errorf("the error rises with the rank: %v", err)
		}
	}
}

func TestFitRanksEndsEarly(t *testing.T) {
	x := reference.Expand(reference.Model(tensor.CP, tensor.Shape{9, 8, 7}, 2, 1))
	fits, err := mals.FitRanks(t.Context(), x, []int{1, 2, 3, 4},
		mals.Options{Kind: tensor.CP, TargetError: 1e-3, Iterations: 200})
	if err != nil || len(fits) != 2 || fits[1].Stop != mals.StopTarget || fits[0].Iterations == 200 {
		t.Errorf("with a target: %d fits, error %v", len(fits), err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	fits, err = mals.FitRanks(ctx, x, []int{1, 2, 3}, mals.Options{Progress: func(p mals.Progress) {
		if p.Start == 1 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || len(fits) != 2 || fits[1].Stop != mals.StopInterrupted {
		t.Errorf("interrupted: %d fits, error %v", len(fits), err)
	}

	for _, ranks := range [][]int{{0}, {2, 2}, {3, 1}, {1, 9}} {
		if fits, err := mals.FitRanks(t.Context(), x, ranks, mals.Options{}); !errors.Is(err, tensor.ErrRank) || fits != nil {
			t.Errorf("ranks %v: %d fits, error %v", ranks, len(fits), err)
		}
	}
}

func TestFitSmallestFindsThePlantedRank(t *testing.T) {
	for _, c := range []struct {
		kind  tensor.Kind
		shape tensor.Shape
		rank  int
	}{
		{tensor.Triple, tensor.Shape{14, 12, 13}, 3},
		{tensor.Tucker, tensor.Shape{14, 12, 13}, 5},
		{tensor.CP, tensor.Shape{14, 12, 13}, 4},
		{tensor.CP, tensor.Shape{8, 8, 8}, 11}, // above every Tucker rank, so that the search has to climb
	} {
		x := reference.Expand(reference.Model(c.kind, c.shape, c.rank, 1))
		got, err := mals.FitSmallest(t.Context(), x, mals.Options{Kind: c.kind, TargetError: 1e-4})
		if err != nil {
			t.Fatal(err)
		}
		if got.Model.Kind != c.kind || got.Model.Rank() != c.rank || trueError(x, got.Model) > 1e-4 {
			t.Errorf("%v of rank %d: found rank %d with error %g", c.kind, c.rank, got.Model.Rank(), got.RelativeError)
		}
	}
}

func TestFitSmallestAtTheEnds(t *testing.T) {
	noise := reference.Tensor(tensor.Shape{3, 4, 20}, 1)
	if got, err := mals.FitSmallest(t.Context(), noise,
		mals.Options{TargetError: 1e-9}); err != nil || got.Model.Rank() != 4 || got.RelativeError > 1e-9 {
		t.Errorf("noise: %+v, %v", got, err)
	}
	if got, err := mals.FitSmallest(t.Context(), tensor.New[float64](noise.Shape()),
		mals.Options{TargetError: 0.1}); err != nil || got.Model.Rank() != 1 {
		t.Errorf("zeros: %+v, %v", got, err)
	}
	options := mals.Options{Kind: tensor.CP, Method: mals.Paper, TargetError: 1e-12, Iterations: 2}
	if got, err := mals.FitSmallest(t.Context(), noise, options); err != nil || got.Stop != mals.StopTargetMissed {
		t.Errorf("out of reach: %+v, %v", got, err)
	}
	for _, options := range []mals.Options{{}, {TargetError: 0.1, Rank: 2}} {
		if _, err := mals.FitSmallest(t.Context(), noise, options); !errors.Is(err, mals.ErrOption) {
			t.Errorf("%+v: %v", options, err)
		}
	}
}
