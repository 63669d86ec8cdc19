package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/corrector"
	"github.com/tripledecomp/triple/recovery/internal/crossval"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/stacking"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// combine stacks the estimators' fits, refits them to all known entries, and corrects the fill.
func (p pipeline) combine(
	data *dataset.Dataset, pilots []*gp.Process, results []estimator.Result, report func(squaredError float64),
) answer {
	fits, names := p.candidates(results)
	if len(fits) == 0 {
		return meanFill(data.Block)
	}
	stack := stacking.New(data.Block, fits, groupsOf(data))
	a := answer{values: make([]float64, len(data.Values)), squaredError: stack.SquaredError, shares: map[string]float64{}}
	for i, name := range names {
		a.shares[name] += stack.Shares[i]
	}

	var correct *corrector.Corrector
	if !p.pool.Stopped() {
		stack.Fill(p.pool.Caller(), a.values, data.Train) // the correction is weighed on the fill before the refit
		reference := p.refit(stack, gp.Best(pilots))
		report(stack.SquaredError)
		var adjustment float64
		correct, adjustment = p.crossValidate(reference)
		if correct != nil {
			a.correction, a.squaredError = correct.Weigh(p.pool, a.values, stack.Predictions)
		}
		a.squaredError *= adjustment * stack.Optimism()
	}
	stack.Fill(p.pool.Caller(), a.values, data.Known)
	if a.correction > 0 {
		correct.Apply(p.pool, a.values, a.correction)
	}
	return a
}

// candidates returns the fits that have a finite loss, and the name of each one's estimator.
func (p pipeline) candidates(results []estimator.Result) (fits []estimator.Fitted, names []string) {
	for k, r := range results {
		for _, f := range r.Fits {
			if !math.IsInf(f.Validation().Loss, 1) {
				fits = append(fits, f)
				names = append(names, p.estimators[k].Name())
			}
		}
	}
	return fits, names
}

// groupsOf returns the sets of entries that get weights of their own.
func groupsOf(data *dataset.Dataset) stacking.Groups {
	if data.BySlice == nil {
		return stacking.OneGroup()
	}
	return stacking.ByScale(data.BySlice)
}

// refit gives the held-out entries to the stack's fits. Beside them it trains the reference for the cross-validation,
// a process like the best that favours no fold. That may be nil if the pool stops.
func (p pipeline) refit(stack *stacking.Stack, best *gp.Process) (reference *gp.Process) {
	train := best.Unbiased()
	tasks := slices.Insert(stack.Refit(), 0, func(w *workers.Worker) { reference = train(w) })
	p.pool.Run(len(tasks), func(w *workers.Worker, k int) { tasks[k](w) })
	return reference
}

// crossValidate hides each fold in turn from the reference. It returns the corrector that its residuals give, or nil,
// and the factor from the squared error on the held-out entries to that in the gaps.
func (p pipeline) crossValidate(reference *gp.Process) (_ *corrector.Corrector, adjustment float64) {
	if p.pool.Stopped() {
		return nil, 1
	}
	var examples *corrector.Examples
	observe := func(int, []float32, []int32) {}
	if p.options.uses(Correction) && corrector.Applies(reference.View.Block, reference.Smooth) {
		examples = corrector.NewExamples(p.pool, reference, reference.Smooth)
		observe = examples.Add
	}
	errors := crossval.Run(p.pool, reference.View, reference.FillWithout, observe)
	switch {
	case p.pool.Stopped():
		return nil, 1
	case examples == nil:
		return nil, errors.Adjustment()
	}
	return corrector.Train(p.pool, examples, p.options.Seed), errors.Adjustment()
}
