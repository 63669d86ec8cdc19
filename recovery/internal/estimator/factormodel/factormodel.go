// Package factormodel fills gaps from triple, CP or Tucker models of low rank.
package factormodel

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// Name is that of the [Estimator].
const Name = "factor models"

// Bounds on a model's loss, as shares of the data's variance.
const (
	nearlyExact = 1e-2  // worth polishing
	settled     = 1e-6  // no other rank or start is needed
	exact       = 1e-10 // no other estimator is needed
)

// Estimator is the [estimator.Estimator] of the factor models.
type Estimator struct {
	Kind tensor.Kind
	Rank int
	Seed uint64
}

func (Estimator) Name() string { return Name }

func (Estimator) Applies(*dataset.Dataset) bool { return true }

type validation = dataset.Validation

func (e *ensemble) Validation() dataset.Validation { return e.validation }

func (e Estimator) Fit(pool *workers.Pool, data *dataset.Dataset, earlier []estimator.Result) (result estimator.Result) {
	rival, ordered := estimator.LeastLoss(earlier), data.Order.Modes()
	raw := dataset.NewView(data.Block, dataset.Shifted(0))
	fine := ladder{kind: e.Kind, seed: e.Seed, rank: e.Rank, ordered: ordered}
	coarse := fine
	pool.Run(2, func(w *workers.Worker, k int) {
		if k == 0 {
			fine.climbFinely(w, raw, settled*data.Variance, rival)
		} else if views := data.Views(); len(views) > 1 {
			coarse.climbCoarsely(w, views[1:])
		}
	})
	if fine.best == nil {
		return result
	}
	if fine.best.Loss > settled*data.Variance && fine.best.Loss < rival {
		fine.insist(pool)
	}
	best := fine.best
	result.Factors.Model = rescale(tensor.ConvertModel[float64](best.model), raw.Gain)
	result.Factors.Sweeps = fine.sweeps + coarse.sweeps
	if best.Loss < nearlyExact*data.Variance && best.Loss < 2*rival {
		w, sweeps := pool.Caller(), best.sweeps
		model, values := polish(w, best, w.Threads()*pool.Size(), exact*data.Variance)
		result.Factors.Sweeps += best.sweeps - sweeps
		if model != nil {
			result.Factors.Model, result.Factors.Rank = model, model.Rank()
			result.Exact = &estimator.Exact{Values: values, SquaredError: data.MeanSquaredError(best.Predictions)}
			return result
		}
	}
	if coarse.best != nil && cmp.Less(coarse.best.Loss, best.Loss) {
		best = coarse.best
	}
	result.Factors.Rank = best.model.Rank()
	var members []*member
	if best.Loss < 1.8*rival {
		members = workers.Map(pool, 4, func(w *workers.Worker, k int) *member {
			return anneal(w, best.View, e.Kind, best.model.Rank(), min(8*best.strength, firstStrength), numeric.Hash(e.Seed, k))
		})
	}
	for _, m := range members {
		result.Factors.Sweeps += m.sweeps
	}
	all := newEnsemble(slices.Concat(members, []*member{best}), ordered)
	result.Fits = []estimator.Fitted{all}
	if all.Loss < 1.8*rival {
		result.Start = all
	}
	return result
}

// medianMiss returns the median error of some predictions, in units of z.
func medianMiss(f dataset.Validation) float64 {
	v := f.View
	misses := make([]float64, 0, 256)
	for k := 0; k < len(v.Held); k += 1 + len(v.Held)/256 {
		_, scale := v.At(int(v.Held[k]))
		misses = append(misses, math.Abs(f.Predictions[k]-v.Values[v.Held[k]])/scale)
	}
	return numeric.Median(misses)
}
