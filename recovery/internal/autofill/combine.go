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
	stack, c := p.stack(b, c)
	a := answer{block: b, values: make([]float64, len(b.Values)), shares: map[string]float64{}, factor: 1}
	for i, name := range c.names {
		a.shares[name] += stack.Shares[i]
	}

	predictions := stack.Predictions
	var correct *corrector.Corrector
	if !p.pool.Stopped() {
		stack.FillHeldOut(p.pool.Caller(), a.values) // the correction is weighed on the fill before the refit
		reference := p.refit(stack, gp.Best(pilots))
		report(stack.SquaredError)
		correct, a.factor = p.crossValidate(reference)
		if correct != nil {
			a.correction, predictions = correct.Weigh(p.pool, a.values, predictions)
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

// stack returns that of some candidates, and those that it was made from. It leaves out any that would get a weight
// and is torn from the rims of the gaps, unless none would be left.
func (p pipeline) stack(b *dataset.Block, c candidates) (*stacking.Stack, candidates) {
	groups, rims := stacking.Groups{BySeries: p.options.uses(SeriesWeights), ByDepth: p.options.uses(DepthWeights)}, rimsOf(b)
	for {
		stack := stacking.New(b, c.fits, groups)
		var whole candidates
		for i, f := range c.fits {
			if stack.Shares[i] == 0 || !rims.tornBy(p.pool.Caller(), f) {
				whole.fits, whole.names = append(whole.fits, f), append(whole.names, c.names[i])
			}
		}
		if len(whole.fits) == len(c.fits) || len(whole.fits) == 0 {
			return stack, c
		}
		c = whole
	}
}

// maxReferenceError is the multiple of the stack's squared error beyond which a process has missed what the stack has
// found. Its errors then say nothing of the stack's.
const maxReferenceError = 4

// refit gives the held-out entries to the stack's fits. Beside them it trains the reference for the cross-validation,
// a process like the best that favours no fold. That is nil if it would be of no use, and may be if the pool stops.
func (p pipeline) refit(stack *stacking.Stack, best *gp.Process) (reference *gp.Process) {
	tasks := stack.Refit()
	if best.View.MeanSquaredError(best.Validation().Predictions) <= maxReferenceError*stack.SquaredError {
		train := best.Unbiased()
		tasks = slices.Insert(tasks, 0, func(w *workers.Worker) { reference = train(w) })
	}
	p.pool.Run(len(tasks), func(w *workers.Worker, k int) { tasks[k](w) })
	return reference
}

// crossValidate hides each fold in turn from the reference. It returns the corrector that its residuals give, or nil,
// and the factor from the squared error on the held-out entries to that in the gaps.
func (p pipeline) crossValidate(reference *gp.Process) (_ *corrector.Corrector, adjustment float64) {
	if reference == nil || p.pool.Stopped() {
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
