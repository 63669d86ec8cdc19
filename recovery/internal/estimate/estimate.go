// Package estimate says what error to expect in each gap, from the errors on the held-out entries. Those lie in other
// series and at other depths than the gaps do, so it post-stratifies (Holt and Smith, "Post stratification", 1979): a gap
// gets the mean squared error of the held-out entries of its series and class. Where those are few, it leans on
//
//	unit²[series] · a[series] · b[class],
//
// with a and b matched to the sums of the squared errors over each series and class.
package estimate

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/depth"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

const (
	// priorEntries is how many held-out entries the product a·b counts for, in a cell, and a = 1 in a series.
	priorEntries = 5
	// minMatches is the fewest held-out entries by which a class is judged.
	minMatches = 10
)

// Errors holds the mean squared error to expect in each cell.
type Errors struct {
	block *dataset.Block
	// cells has a row for each series.
	cells   [][depth.Classes]float64
	matched [depth.Classes]bool
}

// mean is that of some numbers so far.
type mean struct{ sum, count float64 }

func (m *mean) add(v float64) { m.sum, m.count = m.sum+v, m.count+1 }

// towards returns the mean as if it also had priorEntries of some value.
func (m mean) towards(prior float64) float64 {
	return (m.sum + priorEntries*prior) / (m.count + priorEntries)
}

// New takes predictions for the held-out entries of a block, which must have some.
func New(b *dataset.Block, predictions []float64) *Errors {
	seen := make([][depth.Classes]mean, len(b.Series))
	var classes [depth.Classes]mean
	for k, at := range b.Held {
		series, class := b.Layout.Series.Of(int(at)), b.Depths[at].Class()
		squared := b.SquaredError(int(at), predictions[k])
		seen[series][class].add(squared)
		classes[class].add(squared)
	}
	e := &Errors{block: b, cells: make([][depth.Classes]float64, len(b.Series))}
	var typical [depth.Classes]float64
	for class := range typical {
		typical[class], e.matched[class] = nearestMean(class, classes)
	}
	for series, own := range seen {
		var factor mean
		for class, m := range own {
			if typical[class] > 0 {
				factor.sum += m.sum / typical[class]
				factor.count += m.count
			}
		}
		for class, m := range own {
			e.cells[series][class] = m.towards(factor.towards(1)*typical[class]) * numeric.Square(b.Series[series].Unit)
		}
	}
	return e
}

// nearestMean returns the mean of a class, taking in the nearest others until there are enough entries. The class is
// matched if those are within one level.
func nearestMean(class int, classes [depth.Classes]mean) (value float64, matched bool) {
	var pooled mean
	reach := 0
	for ; pooled.count < minMatches && reach <= depth.Apart(0, depth.Orphan); reach++ {
		for other, m := range classes {
			if depth.Apart(class, other) == reach {
				pooled.sum += m.sum
				pooled.count += m.count
			}
		}
	}
	var all float64
	for _, m := range classes {
		all += m.count
	}
	return pooled.sum / pooled.count, reach <= 2 || all < minMatches && classes[class].count > 0
}

// At returns the mean squared error to expect in a gap, and whether entries like it were held out.
func (e *Errors) At(at int) (squaredError float64, matched bool) {
	class := e.block.Depths[at].Class()
	return e.cells[e.block.Layout.Series.Of(at)][class], e.matched[class]
}
