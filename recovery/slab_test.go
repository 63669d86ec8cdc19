package recovery_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/collective/goroutines"
	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
)

// fillSlabs fills x on three goroutines. It returns the first one's result with all the slabs for its tensor, and the errors.
func fillSlabs(t *testing.T, x *tensor.Dense[float64], mode tensor.Mode, options recovery.Options) (result *recovery.Result[float64], errs [3]error) {
	whole := tensor.New[float64](x.Shape())
	goroutines.Run(len(errs), func(g *goroutines.Group) {
		o := options
		part, slab, first := goroutines.Slab(g, x, mode)
		o.Solver.Slab = slab
		var own *recovery.Result[float64]
		if own, errs[g.Rank()] = recovery.Fill(t.Context(), part, o); own == nil {
			return
		}
		reference.Entries(part.Shape(), func(at [3]int) {
			v := own.Tensor.At(at[0], at[1], at[2])
			at[mode] += first
			whole.Set(at[0], at[1], at[2], v)
		})
		if g.Rank() == 0 {
			result, own.Tensor = own, whole
		}
	})
	return result, errs
}

func TestSlabsGiveTheIteratesOfAlgorithm2(t *testing.T) {
	const lambda, gamma, sweeps = 0.05, 1.4, 4
	gappy := punctured(reference.Tensor(tensor.Shape{5, 6, 7}, 1), 2)
	reference.Entries(gappy.Shape(), func(at [3]int) {
		if at[0] == 4 || at[1] == 3 {
			gappy.Set(at[0], at[1], at[2], math.NaN())
		}
	})
	known := slices.DeleteFunc(slices.Clone(gappy.Data()), math.IsNaN)
	for mode, kind := range []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker} {
		start := reference.Model(kind, gappy.Shape(), 3, 3)
		solver := mals.Options{Method: mals.Paper, Init: start, Lambda: lambda, Gamma: gamma, Iterations: sweeps, Tolerance: -1}
		got, errs := fillSlabs(t, gappy, tensor.Mode(mode), recovery.Options{Solver: solver})
		if got == nil {
			t.Fatal(errs)
		}
		want := printedAlgorithm2(gappy, floats.Sum(known)/float64(len(known)), start.Clone(), lambda, gamma, sweeps)
		alone := fillByPaper(t, recovery.Masked(gappy, nil), solver)
		if off := reference.Distance(got.Tensor.Data(), want); off > 1e-10 || math.Abs(got.RelativeError-alone.RelativeError) > 1e-10 {
			t.Errorf("%v: off by %.1e, with the error %v against %v", kind, off, got.RelativeError, alone.RelativeError)
		}
		if !reflect.DeepEqual(got.EmptySlices, [3][]int{{4}, {3}, nil}) {
			t.Errorf("%v: the empty slices are %v", kind, got.EmptySlices)
		}
	}
}

func TestSlabsChooseTheRank(t *testing.T) {
	full := reference.Expand(reference.Model(tensor.CP, tensor.Shape{15, 14, 13}, 2, 1))
	floats.AddScaled(full.Data(), 0.01, reference.Tensor(full.Shape(), 2).Data())
	got, errs := fillSlabs(t, punctured(full, 2), 1, recovery.Options{Solver: mals.Options{Method: mals.Paper, Kind: tensor.CP}})
	if got == nil {
		t.Fatal(errs)
	}
	if off := reference.Distance(got.Tensor.Data(), full.Data()); got.Model.Rank() != 2 || off > 0.03 || !(got.ValidationError < 0.05) {
		t.Errorf("rank %d is off by %v, and estimates %v", got.Model.Rank(), off, got.ValidationError)
	}
}

func TestEverySlabRefuses(t *testing.T) {
	x, paper := punctured(reference.Tensor(tensor.Shape{6, 5, 4}, 1), 2), recovery.Options{Solver: mals.Options{Method: mals.Paper, Rank: 2}}
	refused := func(options recovery.Options, cause error, words string) {
		t.Helper()
		_, errs := fillSlabs(t, x, 0, options)
		for rank, err := range errs {
			if !errors.Is(err, cause) || !strings.Contains(err.Error(), words) {
				t.Errorf("process %d has the error %v, not one of %q", rank, err, words)
			}
		}
	}
	refused(recovery.Options{}, mals.ErrOption, "the paper's method")
	x.Set(5, 1, 2, math.Inf(1))
	refused(paper, tensor.ErrInfinite, "[5,1,2]")
	floats.AddConst(math.NaN(), x.Data())
	refused(paper, recovery.ErrUnobserved, "all 120")
}
