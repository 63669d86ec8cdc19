package autofill

import (
	"cmp"
	"slices"

	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/mosaic"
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
	// the core have neighbours, and tiles can fade into each other. This adds up to about a quarter to the work.
	marginDivisor, maxMargin = 24, 16
)

// box is a range in each mode.
type box [3]mosaic.Span

func wholeOf(shape tensor.Shape) box { return box{{End: shape[0]}, {End: shape[1]}, {End: shape[2]}} }

func (b box) shape() tensor.Shape {
	return tensor.Shape{b[0].End - b[0].First, b[1].End - b[1].First, b[2].End - b[2].First}
}

// tile is a box of the tensor that is filled on its own, with the core for which it answers. The cores of all tiles
// cover the tensor once.
type tile struct {
	whole, core box
	piece       [3]int // its name in the mosaic of all
}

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
		tiles[k].piece = grid.Index(parts, k)
		for mode, part := range tiles[k].piece {
			first, end := parallel.Span(shape[mode], parts[mode], part)
			margin := min(core[mode]/marginDivisor, maxMargin)
			tiles[k].core[mode] = mosaic.Span{First: first, End: end}
			tiles[k].whole[mode] = mosaic.Span{First: max(first-margin, 0), End: min(end+margin, shape[mode])}
		}
	}
	return tiles
}

// mosaicOf returns that of the tiles of a [cut].
func mosaicOf(tiles []tile) (m mosaic.Mosaic) {
	for _, t := range tiles {
		for mode, part := range t.piece {
			if part == len(m[mode]) {
				m[mode] = append(m[mode], t.whole[mode])
			}
		}
	}
	return m
}
