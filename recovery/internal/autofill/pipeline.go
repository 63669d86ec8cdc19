package autofill

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// pipeline fills blocks. Every stage leaves it able to give an answer, should the pool stop.
type pipeline struct {
	pool       *workers.Pool
	options    Options
	estimators []estimator.Estimator
}

// stages returns how often the fill of a block reports progress: after the preparation, each estimator and the refit,
// and at the end.
func (p pipeline) stages() int { return len(p.estimators) + 3 }

// answer is the fill of a block, in the block's units and order of modes.
type answer struct {
	values []float64
	// squaredError estimates the mean over the gaps, or is NaN.
	squaredError float64
	exact        bool
	shares       map[string]float64 // by estimator
	correction   float64
}

// outcome is an answer with what was found on the way.
type outcome struct {
	answer
	// meanSquare is that of the observed entries.
	meanSquare float64
	factors    estimator.Factors
	ordered    [3]bool
	spikes     int
}

// fill runs the pipeline on a block that has an observed entry. Progress gets the relative error on the held-out ones.
func (p pipeline) fill(b *dataset.Block, progress func(stage int, heldOut float64)) outcome {
	mean, deviation := b.Moments(b.Known)
	meanSquare := mean*mean + deviation*deviation
	if deviation == 0 || len(b.Held) == 0 || len(b.Train) < 2 {
		return outcome{answer: meanFill(b), meanSquare: meanSquare}
	}
	report := func(stage int, squaredError float64) {
		if !math.IsInf(squaredError, 1) {
			progress(stage, math.Sqrt(squaredError/meanSquare))
		}
	}

	data, pilots, removed := p.prepare(b)
	report(1, estimator.LeastLoss([]estimator.Result{estimator.Of(pilots...)}))
	results := p.fit(data, pilots, func(done int, loss float64) { report(1+done, loss) })
	var a answer
	if last := len(results) - 1; last >= 0 && results[last].Exact != nil {
		a = exactFill(p.estimators[last], results[last].Exact)
	} else {
		a = p.combine(data, pilots, results, func(squaredError float64) { report(p.stages()-1, squaredError) })
	}

	ordered := data.Order.Modes()
	for mode, counts := range grid.SliceCounts(data.Shape, data.Known) {
		if a.exact || !ordered[mode] { // the stack has seen to the ordered modes
			grid.FillEmptySlices(a.values, data.Shape, mode, counts, ordered[mode])
		}
	}
	a.squaredError += removed.squaredError
	report(p.stages(), a.squaredError)
	return outcome{answer: a, meanSquare: meanSquare, factors: factorsOf(results), ordered: ordered, spikes: removed.count}
}

// fit returns a result for each estimator in turn, up to the first that is exact.
func (p pipeline) fit(data *dataset.Dataset, pilots []*gp.Process, report func(done int, loss float64)) []estimator.Result {
	all := make([]estimator.Result, 1)
	if p.options.uses(gp.Name) {
		all[0] = estimator.Of(pilots...)
	}
	for k, e := range p.estimators {
		var result estimator.Result
		if e.Applies(data) {
			result = e.Fit(p.pool, data, all)
		}
		all = append(all, result)
		report(k+1, estimator.LeastLoss(all))
		if result.Exact != nil {
			break
		}
	}
	return all[1:]
}

// meanFill is the answer where there is nothing to choose, or nothing to choose by.
func meanFill(b *dataset.Block) answer {
	mean, deviation := b.Moments(b.Known)
	a := answer{values: make([]float64, len(b.Values)), exact: deviation == 0}
	for at := range a.values {
		a.values[at] = mean
	}
	if len(b.Known) < 2 || !a.exact {
		a.squaredError = math.NaN()
	}
	return a
}

func exactFill(by estimator.Estimator, exact *estimator.Exact) answer {
	shares := map[string]float64{by.Name(): 1}
	return answer{values: exact.Values, squaredError: exact.SquaredError, exact: true, shares: shares}
}

// factorsOf returns the rank and the model of the first estimator that chose one, with the sweeps of all.
func factorsOf(results []estimator.Result) (all estimator.Factors) {
	for _, r := range results {
		all.Sweeps += r.Factors.Sweeps
		if all.Rank == 0 {
			all.Rank, all.Model = r.Factors.Rank, r.Factors.Model
		}
	}
	return all
}
