package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/mosaic"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// canvas joins the fills of tiles in the gaps of a source, so that no seam shows. Each tile must be laid, in turn.
type canvas[T tensor.Float] struct {
	*source[T]
	tiles  mosaic.Mosaic
	bounds dataset.Bounds
	// membrane is nil unless the tensor is a picture or a map with a wide hole.
	membrane *mosaic.Membrane
	// series numbers those that have a floor each, if there is a membrane.
	series layout.Axis
}

func newCanvas[T tensor.Float](s *source[T], tiles []tile, options Options) *canvas[T] {
	c := &canvas[T]{source: s, tiles: mosaicOf(tiles), bounds: s.bounds(options)}
	if len(tiles) == 1 {
		return c
	}
	block, modes, _ := s.read(s.fullest(tiles), options)
	var ordered [3]bool
	var series []int
	for own, mode := range modes {
		ordered[mode] = block.Layout.Ordered[own]
		if slices.Contains(block.Layout.Series.Modes, own) {
			series = append(series, int(mode))
		}
	}
	// A node takes less memory than an entry of a tile does, and takes most of it when the tiles are done.
	if c.membrane = mosaic.NewMembrane(c.tiles, ordered, block.Shape.Len(), s.observed); c.membrane != nil {
		c.series = layout.NewAxis(s.x.Shape(), series...)
	}
	return c
}

// fullest returns the tile with the most observed entries.
func (s *source[T]) fullest(tiles []tile) tile {
	counts := make([]int, len(tiles))
	for k, t := range tiles {
		s.each(t.whole, placement{}, func(seen bool, _, _ int) {
			if seen {
				counts[k]++
			}
		})
	}
	return tiles[slices.Index(counts, slices.Max(counts))]
}

// observed yields the indices of the observed entries.
func (s *source[T]) observed(yield func([3]int) bool) {
	for index := range mosaic.Indices(wholeOf(s.x.Shape())) {
		if s.sees(index) && !yield(index) {
			return
		}
	}
}

func (s *source[T]) sees(i [3]int) bool { return s.mask.At(i[0], i[1], i[2]) }

// layMean lays a tile that has no fill of its own.
func (c *canvas[T]) layMean(t tile) { c.lay(t, func([3]int) float64 { return c.mean }) }

// layBlock lays the fill of a tile's block.
func (c *canvas[T]) layBlock(t tile, l placement, values []float64) {
	c.lay(t, func(i [3]int) float64 {
		if v := values[l.offset+i[0]*l.strides[0]+i[1]*l.strides[1]+i[2]*l.strides[2]]; !math.IsNaN(v) {
			return v
		}
		return c.mean
	})
}

// lay fades a tile's fill, in the blocks' unit, over the earlier ones.
func (c *canvas[T]) lay(t tile, fill func(index [3]int) float64) {
	for i := range mosaic.Indices(t.whole) {
		if c.sees(i) {
			continue
		}
		v := fill(i)
		if opacity := c.tiles.Opacity(t.piece, i); opacity < 1 {
			earlier := c.at(i)
			v = numeric.Clamp(earlier+opacity*(v-earlier), min(earlier, v), max(earlier, v))
		}
		c.set(i, v)
	}
	if c.membrane == nil {
		return
	}
	c.membrane.Add(t.piece, func(i [3]int) float64 {
		if c.sees(i) {
			return 0 // all tiles agree there, so any value will do
		}
		return fill(i)
	})
}

// level takes out the ramps that the fades leave in wide holes, when all tiles are laid.
func (c *canvas[T]) level(w *workers.Worker) {
	if c.membrane == nil {
		return
	}
	signed := make([]bool, c.series.Len())
	for i := range c.observed {
		if c.x.At(i[0], i[1], i[2]) < 0 {
			signed[c.series.OfIndex(i)] = true
		}
	}
	c.membrane.Shift(w, func(i [3]int, d float64) {
		if c.sees(i) {
			return
		}
		v := c.at(i)
		if v >= 0 && v+d < 0 && !signed[c.series.OfIndex(i)] { // a series that is never negative keeps its floor
			d = -v
		}
		c.set(i, c.bounds.Clamp(v+d))
	})
}

func (c *canvas[T]) at(i [3]int) float64 { return float64(c.dst.At(i[0], i[1], i[2])) / c.unit }

func (c *canvas[T]) set(i [3]int, v float64) {
	most := math.MaxFloat64
	if math.IsInf(float64(T(most)), 0) {
		most = math.MaxFloat32
	}
	c.dst.Set(i[0], i[1], i[2], T(numeric.Clamp(v*c.unit, -most, most)))
}
