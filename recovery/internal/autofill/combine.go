package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/corrector"
	"github.com/tripledecomp/triple/recovery/internal/crossval"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimate"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/folded"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/stacking"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// candidates are the fits that have a finite loss, with the name of each one's estimator.
type candidates struct {
	fits  []estimator.Fitted
	names []string
}

func candidatesOf(list []estimator.Estimator, results []estimator.Result) (c candidates) {
	for k, r := range results {
		for _, f := range r.Fits {
			if math.IsInf(f.Validation().Loss, 1) {
				continue
			}
			name := list[k].Name()
			if inner, ok := f.(*folded.Fit); ok {
				name = inner.Estimator
			}
			c.fits, c.names = append(c.fits, f), append(c.names, name)
		}
	}
	return c
}

// combine stacks the estimators' fits, refits them to all known entries, and corrects the fill.
func (p pipeline) combine(data *dataset.Dataset, pilots []*gp.Process, c candidates, report func(squaredError float64)) answer {
	b := data.Block
	if len(c.fits) == 0 {
		return meanFill(b)
	}
	stack := stacking.New(b, c.fits, stacking.Groups{BySeries: p.options.uses(SeriesWeights), ByDepth: p.options.uses(DepthWeights)})
	a := answer{block: b, values: make([]float64, len(b.Values)), shares: map[string]float64{}, factor: 1}
	for i, name := range c.names {
		a.shares[name] += stack.Shares[i]
	}

	predictions := stack.Predictions
	var correct *corrector.Corrector
	if !p.pool.Stopped() {
		stack.FillHeldOut(p.pool.Caller(), a.values) // the correction is weighed on the fill before the refit
		best := gp.Best(pilots)
		likeness := stack.SquaredError / b.MeanSquaredError(best.Validation().Predictions)
		reference := p.refit(stack, best)
		report(stack.SquaredError)
		correct, a.factor = p.crossValidate(reference)
		if correct != nil {
			a.correction, predictions = correct.Weigh(p.pool, a.values, predictions)
		}
		if likeness < 1 { // the folds that are hard for a far worse process need not be hard for the stack
			a.factor = math.Pow(a.factor, likeness)
		}
		a.factor *= stack.Optimism()
	}
	a.heldOut, a.errors = b.MeanSquaredError(predictions), estimate.New(b, predictions)
	stack.Fill(p.pool.Caller(), a.values)
	if a.correction > 0 {
		correct.Apply(p.pool, a.values, a.correction)
	}
	return a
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
