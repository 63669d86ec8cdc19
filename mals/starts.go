package mals

import (
	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/tensor"
)

// starts returns the number of starts, and of the entrants that each is chosen from. By default they follow the cost
// of a sweep, and never the clock, so that a seed gives one result.
func (p *problem[T]) starts() (starts, entrants int) {
	if p.Starts > 0 || p.Tolerance < 0 || p.Iterations < 2*als.HeatSweeps {
		return max(p.Starts, 1), 1
	}
	const (
		// At least one random start in five finds a planted model, and as a rule two in three do.
		fewestEntrants, mostEntrants = 4, 24
		// heatWork is the multiply-adds that the entrants may take, a few hundredths of a second.
		heatWork = 2e9
		// On real data, finished starts differ by a few tenths of a percent. They may cost as much as wholeSweeps.
		mostStarts, startSweeps, wholeSweeps = 4, 700, 30
	)
	whole, sweep := p.sweepWork(p.cut.Shape), p.sweepWork(p.cut.Shape)
	if p.core != nil {
		sweep = p.sweepWork(p.core.Shape())
	}
	starts = min(max(int(wholeSweeps*whole/(startSweeps*sweep)), 1), mostStarts)
	entrants = min(max(int(heatWork/(als.HeatSweeps*sweep)), fewestEntrants), mostEntrants, p.Iterations/als.HeatSweeps)
	return starts, max((entrants+starts-1)/starts, 2)
}

// sweepWork returns about the multiply-adds of a sweep: two contractions of the tensor, and the three solves.
func (p *problem[T]) sweepWork(shape tensor.Shape) float64 {
	columns, rows := float64(p.Kind.Columns(p.Rank)), float64(shape[0]+shape[1]+shape[2])
	return columns * (2*float64(shape.Len()) + columns*(2*rows+3*columns))
}
