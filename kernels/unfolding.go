package kernels

import (
	"math"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// unfolding cuts a tensor into tiles for work along one mode, its own. The other two modes span a plane, in which the
// inner one runs fastest. A tile is a rectangle of that plane, taken through the whole of the own mode.
//
// Two things of a model live on a tile, each with a row for every column of the own core: the partial contraction of
// the tensor with that core, and the contraction of the other two cores, their pair. The rows come in groups, one for
// each index of the bond to the inner mode, so that in memory a group is a matrix with a row for each index of the
// bond to the outer mode and of the outer mode itself, and a column for each index of the inner mode. One matrix
// product per group then ties it to the other cores.
type unfolding struct {
	own, outer, inner tensor.Mode
	shape             tensor.Shape
	strides           [3]int

	// The bonds, named by the cores that they join, as axes of the first.
	ownInner, ownOuter, innerOwn, innerOuter, outerOwn, outerInner axis
	groups, depth, width                                           int // sizes of own–inner, own–outer and outer–inner

	tall, wide   int // a full tile's extent in the outer and the inner mode
	down, across int // the number of tiles along them
	fibre        int // the stride of the outer mode in a tile's rows
}

// tile is a rectangle of an unfolding's plane.
type tile struct{ index, outer, inner, tall, wide int }

func (t tile) cols() int { return t.tall * t.wide }

// tileRange bounds the search for a tile: none is tried that is this many times smaller than the cache allows.
const tileRange = 8

// newUnfolding picks the tiles. If streamed, they are read from the tensor at every use, and follow its storage.
func newUnfolding[T tensor.Float](e *Engine[T], x *tensor.Dense[T], n *network[T], own, inner tensor.Mode, streamed bool) *unfolding {
	outer := 3 - own - inner
	u := &unfolding{own: own, outer: outer, inner: inner, shape: x.Shape(), strides: x.Strides()}
	if n.diagonal {
		all, none := axis{n.bonds[0], 1}, axis{1, 1}
		u.ownInner, u.innerOwn, u.ownOuter, u.innerOuter, u.outerOwn, u.outerInner = all, all, none, none, none, none
	} else {
		u.ownInner, u.ownOuter = n.bond(own, inner), n.bond(own, outer)
		u.innerOwn, u.innerOuter = n.bond(inner, own), n.bond(inner, outer)
		u.outerOwn, u.outerInner = n.bond(outer, own), n.bond(outer, inner)
	}
	u.groups, u.depth, u.width = u.ownInner.size, u.ownOuter.size, u.innerOuter.size

	b, rules, height := e.block, &e.table.Tiling, u.rows()
	if streamed {
		height = max(height, min(u.shape[own], b.kc))
	}
	cols := min(max(rules.RowsOfL2.Of(b.l2)/height, rules.LeastPanels*b.nr), rules.MostCols)
	widest := cols / 2 // leaves room for two indices of the outer mode
	if streamed {
		widest = 2 * cols // long runs in the tensor matter more than the cache
	}
	wide := u.shape[inner]
	if wide > max(widest, rules.UncutWidth) {
		wide = evenStep(wide, widest, b.nr)
	}
	least, lanes := math.Inf(1), e.table.Lanes
	for _, wide := range [2]int{wide, min(roundUp(ceilDiv(wide, 2), lanes), wide)} {
		for tall := min(max(cols/wide, 1), u.shape[outer]); tall > 0 && (tileRange*tall*wide > cols || u.tall == 0); tall-- {
			if cost := u.cost(rules, tall, wide, lanes); cost < least {
				u.tall, u.wide, least = tall, wide, cost
			}
		}
		if streamed {
			break
		}
	}
	u.down, u.across = ceilDiv(u.shape[outer], u.tall), ceilDiv(u.shape[inner], u.wide)
	if u.tall == 1 {
		u.fibre = aligned.Stride[T](u.wide)
	}
	return u
}

// cost estimates, in vectors of a row, the time of a pass over tiles of this size. It counts the lanes that pad a tile
// and the rows of its groups, a fixed cost for each tile and, at a discount, the wait of one thread for another.
func (u *unfolding) cost(rules *backend.Tiling, tall, wide, lanes int) float64 {
	outer, inner := u.shape[u.outer], u.shape[u.inner]
	each := func(tall, wide int) float64 {
		if tall == 0 || wide == 0 {
			return 0
		}
		small := float64((tall+1)*ceilDiv(wide, lanes)+2) * float64(u.width) / float64(u.shape[u.own])
		return float64(ceilDiv(tall*wide, lanes)) + rules.Overhead + small
	}
	row := func(tall int) float64 { return float64(inner/wide)*each(tall, wide) + each(tall, inner%wide) }
	total, tiles := float64(outer/tall)*row(tall)+row(outer%tall), ceilDiv(outer, tall)*ceilDiv(inner, wide)
	return total + rules.Imbalance*math.Abs(2*float64(ceilDiv(tiles, 2))*each(tall, wide)-total)
}

// rows returns the number of columns of the own core.
func (u *unfolding) rows() int { return u.groups * u.depth }

func (u *unfolding) tiles() int { return u.down * u.across }

func (u *unfolding) tile(down, across int) tile {
	outer, inner := down*u.tall, across*u.wide
	return tile{down*u.across + across, outer, inner, min(u.tall, u.shape[u.outer]-outer), min(u.wide, u.shape[u.inner]-inner)}
}

// lineElements is a number of elements that fills whole cache lines in either precision.
const lineElements = cacheLine / 4

// tileLen returns the room for the rows of one tile, in whole cache lines.
func (u *unfolding) tileLen() int { return roundUp(u.rows()*max(u.tall*u.wide, u.fibre), lineElements) }

// onTile lays the rows of a tile over buffer, and returns them with the first of their groups.
func onTile[T tensor.Float](u *unfolding, t tile, buffer []T) (rows, group tensor.Matrix[T]) {
	fibre := max(u.fibre, t.wide)
	return view(u.rows(), t.cols(), t.tall*fibre, 1, buffer), view(u.depth*t.tall, t.wide, fibre, 1, buffer)
}

// evenlySpaced reports whether the entries of a tile lie at one stride from each other in the tensor.
func (u *unfolding) evenlySpaced(t tile) bool {
	return t.tall == 1 || t.wide*u.strides[u.inner] == u.strides[u.outer]
}

// origin returns the position in the tensor of a tile's first entry at index k of the own mode.
func (u *unfolding) origin(t tile, k int) int {
	return k*u.strides[u.own] + t.outer*u.strides[u.outer] + t.inner*u.strides[u.inner]
}

// loadTile fills dst, which has a row for each index of the own mode from k on, with scale times the tensor on a tile.
func (e *Engine[T]) loadTile(dst tensor.Matrix[T], scale T, x []T, u *unfolding, t tile, k int) {
	x = x[u.origin(t, k):]
	own, outer, inner := u.strides[u.own], u.strides[u.outer], u.strides[u.inner]
	if u.evenlySpaced(t) {
		e.pack(dst, scale, view(dst.Rows, dst.Cols, own, inner, x))
		return
	}
	for o := range t.tall {
		e.pack(dst.Block(0, o*t.wide, dst.Rows, t.wide), scale, view(dst.Rows, t.wide, own, inner, x[o*outer:]))
	}
}

// grid cuts the tiles of an unfolding, and the own mode, into tasks.
type grid struct{ down, across, deep int }

func (g grid) tasks() int { return g.down * g.across * g.deep }

// patch is the tiles of one task, with its place in the grid.
type patch struct {
	down, across             int
	top, bottom, left, right int // bounds on the tiles
	first, end               int // bounds on the own mode
}

func (g grid) patch(u *unfolding, unit, task int) (p patch) {
	p.down, p.across = task/g.deep/g.across, task/g.deep%g.across
	p.top, p.bottom = parallel.Span(u.down, g.down, p.down)
	p.left, p.right = parallel.Span(u.across, g.across, p.across)
	first, size := unitSpan(u.shape[u.own], unit, g.deep, task%g.deep)
	p.first, p.end = first, first+size
	return p
}

// tileAfter returns the tile of a patch that follows the given one. The last is its own successor.
func (u *unfolding) tileAfter(p patch, down, across int) tile {
	switch {
	case across+1 < p.right:
		across++
	case down+1 < p.bottom:
		down, across = down+1, p.left
	}
	return u.tile(down, across)
}
