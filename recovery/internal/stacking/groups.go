package stacking

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/depth"
)

// Groups divides the positions of a block into cells that each get weights of their own: by series, and by the class
// of their depth.
type Groups struct{ BySeries, ByDepth bool }

// minHeldPerSeries is the fewest held-out entries in the average series by which it can have weights of its own.
const minHeldPerSeries = 30

// cells numbers the groups of a block, with the classes of one series together.
type cells struct {
	block   *dataset.Block
	series  int
	byDepth bool
}

// cellsOf sets series apart where they may differ in kind: in time, or in mixed units.
func cellsOf(b *dataset.Block, groups Groups) cells {
	c := cells{block: b, series: 1, byDepth: groups.ByDepth}
	if groups.BySeries && (b.Layout.HasTime() || b.MixedUnits) && len(b.Held) >= minHeldPerSeries*len(b.Series) {
		c.series = len(b.Series)
	}
	return c
}

func (c cells) count() int { return c.series * depth.Classes }

// between returns the cell of a position, and the share of the way to the next. Weights change gradually with the depth,
// so that a hole shows no rings.
func (c cells) between(at int) (cell int, onward float64) {
	if c.byDepth {
		cell, onward = c.block.Depths[at].Between()
	}
	if c.series > 1 {
		cell += depth.Classes * c.block.Layout.Series.Of(at)
	}
	return cell, onward
}

// nearest returns the cell of a position.
func (c cells) nearest(at int) int {
	cell, onward := c.between(at)
	return cell + int(onward+0.5)
}
