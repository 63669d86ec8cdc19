package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// pipeline fills blocks. Every stage leaves it able to give an answer, should the pool stop.
type pipeline struct {
	pool    *workers.Pool
	options Options
}

// minHeldOfSeries is the fewest held-out entries that can show something to be better than straight lines in time.
const minHeldOfSeries = 6

// stages returns how often the fill of a block reports progress: after the preparation, each estimator and the refit,
// and at the end.
func (p pipeline) stages() int { return len(p.estimators()) + 3 }

// outcome is an answer with what was found on the way.
type outcome struct {
	answer
	factors estimator.Factors
	ordered [3]bool
	periods []int
	spikes  int
}

// fill runs the pipeline on a block that has an observed entry. Progress gets the relative error on the held-out ones.
func (p pipeline) fill(b *dataset.Block, progress func(stage int, heldOut float64)) outcome {
	mean, deviation := b.Moments(b.Known)
	switch {
	case deviation > 0 && b.Layout.HasTime() && len(b.Held) < minHeldOfSeries:
		return outcome{answer: linesFill(b), ordered: b.Layout.Ordered}
	case deviation == 0 || len(b.Held) == 0 || len(b.Train) < 2:
		return outcome{answer: meanFill(b)}
	}
	report := func(stage int, squaredError float64) {
		if !math.IsInf(squaredError, 1) {
			progress(stage, math.Sqrt(squaredError/(mean*mean+deviation*deviation)))
		}
	}

	data, pilots, removed := p.prepare(b)
	report(1, estimator.LeastLoss([]estimator.Result{estimator.Of(pilots...)}))
	list := p.estimators()
	results := p.fit(data, list, pilots, func(done int, loss float64) { report(1+done, loss) })
	var a answer
	if last := len(results) - 1; results[last].Exact != nil {
		a = exactFill(data.Block, list[last], results[last].Exact)
	} else {
		a = p.combine(data, pilots, candidatesOf(list, results), func(squaredError float64) { report(p.stages()-1, squaredError) })
	}

	ordered := data.Order.Modes()
	for mode, counts := range grid.SliceCounts(data.Shape, data.Known) {
		if a.exact || !ordered[mode] && !data.Layout.IsTime(mode) { // the stack has seen to the others
			grid.FillEmptySlices(a.values, data.Shape, mode, counts, ordered[mode])
		}
	}
	a.spikes = removed.squaredErrors
	report(p.stages(), a.heldOut)
	return outcome{answer: a, factors: factorsOf(results), ordered: ordered, periods: data.Layout.Periods, spikes: removed.count}
}

// fit returns a result for each of some estimators in turn, up to the first that is exact.
func (p pipeline) fit(
	data *dataset.Dataset, list []estimator.Estimator, pilots []*gp.Process, report func(done int, loss float64),
) []estimator.Result {
	all := make([]estimator.Result, 1)
	if p.options.uses(gp.Name) {
		all[0] = estimator.Of(pilots...)
	}
	for k, e := range list {
		var result estimator.Result
		if p.options.uses(e.Name()) && e.Applies(data) {
			result = e.Fit(p.pool, data, all)
		}
		if result.Exact != nil && len(data.InEmptySlices()) > 0 { // it was not judged there, and others may do better
			result.Fits, result.Exact = []estimator.Fitted{result.Exact.Candidate(p.pool.Caller(), data.Centred)}, nil
		}
		all = append(all, result)
		report(k+1, estimator.LeastLoss(all))
		if result.Exact != nil {
			break
		}
	}
	return all[1:]
}

// fitFolded is the Inner of a [folded.Estimator]. The spikes are out of its block already.
func (p pipeline) fitFolded(b *dataset.Block) (fits []estimator.Fitted, names []string) {
	data := dataset.New(b, p.scalings())
	pilots := gp.Pilots(p.pool, data, p.options.Seed)
	list := slices.DeleteFunc(p.estimators(), func(e estimator.Estimator) bool { return !slices.Contains(forFolded, e.Name()) })
	results := p.fit(data, list, pilots, func(int, float64) {})
	if last := &results[len(results)-1]; last.Exact != nil {
		last.Fits = []estimator.Fitted{last.Exact.Candidate(p.pool.Caller(), data.Centred)}
	}
	c := candidatesOf(list, results)
	return c.fits, c.names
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
