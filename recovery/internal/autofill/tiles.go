package autofill

import (
	"cmp"
	"slices"

	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// bytesPerEntry is what the work on a tile takes, at most.
	bytesPerEntry = 250
	// maxUntiled is the most entries that are filled in one piece, in some 400 MB.
	maxUntiled = 1_500_000
	// A larger tensor is cut into about usualTiles, so that the work takes as much memory as one more copy in float64.
	// A smaller core than minCore has too little to learn from, and maxCore keeps the work within 500 MB.
	usualTiles, minCore, maxCore = 28, 120_000, 2_000_000
	// A tile reaches past its core by that length over marginDivisor, or maxMargin, so that the gaps at the edge of
	// the core have neighbours. This adds up to about a quarter to the work.
	marginDivisor, maxMargin = 24, 16
)

// span is a range of one mode's indices.
type span struct{ first, end int }

// box is a range in each mode.
type box [3]span

func wholeOf(shape tensor.Shape) box { return box{{0, shape[0]}, {0, shape[1]}, {0, shape[2]}} }

func (b box) shape() tensor.Shape {
	return tensor.Shape{b[0].end - b[0].first, b[1].end - b[1].first, b[2].end - b[2].first}
}

// tile is a box of the tensor that is filled on its own, with the core for which it answers. The cores of all tiles
// cover the tensor once.
type tile struct{ whole, core box }

// tileLimit returns the most entries in the core of a tile.
func tileLimit(entries int) int {
	if entries <= maxUntiled {
		return entries
	}
	return min(max(entries/usualTiles, minCore), maxCore)
}

// Memory returns about the bytes that [Fill] needs beside its arguments.
func Memory(shape tensor.Shape) float64 { return bytesPerEntry * float64(tileLimit(shape.Len())) }

// cut divides the longest modes until no core has more than limit entries. Among equals it takes the first in order.
func cut(shape tensor.Shape, order [3]tensor.Mode, limit int) []tile {
	parts, core := tensor.Shape{1, 1, 1}, shape
	for core.Len() > limit {
		mode := slices.MaxFunc(order[:], func(a, b tensor.Mode) int { return cmp.Compare(core[a], core[b]) })
		parts[mode]++
		core[mode] = (shape[mode] + parts[mode] - 1) / parts[mode]
	}
	tiles := make([]tile, parts.Len())
	for k := range tiles {
		for mode, part := range grid.Index(parts, k) {
			first, end := parallel.Span(shape[mode], parts[mode], part)
			margin := min(core[mode]/marginDivisor, maxMargin)
			tiles[k].core[mode] = span{first, end}
			tiles[k].whole[mode] = span{max(first-margin, 0), min(end+margin, shape[mode])}
		}
	}
	return tiles
}
