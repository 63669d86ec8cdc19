// Package mosaic joins the fills of overlapping pieces of a grid, which were made apart, so that no seam shows.
//
// Across an overlap one piece fades into the next. That is enough near observed entries, where the two agree. In a wide
// hole each piece has seen only its own side, so their levels differ, and the fade would be a steep ramp. A [Membrane]
// spreads that difference over the whole hole.
package mosaic

import (
	"iter"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// Span is a range of one mode's indices.
type Span struct{ First, End int }

// Cover is the ascending spans into which a mode is cut. Each index is in one or two of them.
type Cover []Span

// Len returns the length of the mode.
func (c Cover) Len() int { return c[len(c)-1].End }

// overlap returns what span k shares with the one before, which is nothing for the first and for one past the last.
func (c Cover) overlap(k int) Span {
	switch k {
	case 0:
		return Span{}
	case len(c):
		return Span{c.Len(), c.Len()}
	}
	return Span{c[k].First, c[k-1].End}
}

// from returns the weight that span k and those after it have together at an index. It rises in a straight line from
// 0 at the first index of their overlap with the others to 1 at the last.
func (c Cover) from(k, i int) float64 {
	switch o := c.overlap(k); {
	case i >= o.End:
		return 1
	case i <= o.First:
		return 0
	default:
		return float64(i-o.First) / float64(o.End-1-o.First)
	}
}

// Weight returns that of span k at an index. The weights of all spans sum to 1.
func (c Cover) Weight(k, i int) float64 { return c.from(k, i) - c.from(k+1, i) }

// Mosaic is a cover for each mode. A piece is the box of one span of each, and is named by their three numbers. Its
// weight is the product of theirs.
type Mosaic [3]Cover

// Shape returns that of the grid.
func (m Mosaic) Shape() tensor.Shape { return tensor.Shape{m[0].Len(), m[1].Len(), m[2].Len()} }

// Pieces returns all of them, in lexical order.
func (m Mosaic) Pieces() [][3]int {
	counts := tensor.Shape{len(m[0]), len(m[1]), len(m[2])}
	pieces := make([][3]int, counts.Len())
	for k := range pieces {
		pieces[k] = grid.Index(counts, k)
	}
	return pieces
}

// Box returns the spans of a piece.
func (m Mosaic) Box(piece [3]int) [3]Span {
	return [3]Span{m[0][piece[0]], m[1][piece[1]], m[2][piece[2]]}
}

// Opacity returns a piece's weight at an index, as a share of that of the pieces up to it in lexical order. Laying each
// in turn over the last with this opacity gives their weighted mean, with no second array for the weights.
func (m Mosaic) Opacity(piece, index [3]int) float64 {
	own, earlier := 1.0, 0.0
	for mode, c := range m {
		earlier += own * (1 - c.from(piece[mode], index[mode]))
		own *= c.Weight(piece[mode], index[mode])
	}
	if earlier == 0 {
		return 1
	}
	return own / (own + earlier)
}

// Indices yields those of a box.
func Indices(box [3]Span) iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for i := box[0].First; i < box[0].End; i++ {
			for j := box[1].First; j < box[1].End; j++ {
				for t := box[2].First; t < box[2].End; t++ {
					if !yield([3]int{i, j, t}) {
						return
					}
				}
			}
		}
	}
}
