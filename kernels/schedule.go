package kernels

import (
	"math"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// scheduler picks a route for each mode from an estimate of the cycles that a sweep takes.
//
// A partial contraction with the core that was updated last stays valid for two more updates. Where all modes are
// long, taking that route every time needs one and a half passes over the tensor in a sweep. Where one is short, its
// partial contraction is large and slow to finish, and two passes that avoid it are faster.
type scheduler[T tensor.Float] struct {
	e          *Engine[T]
	x          *tensor.Dense[T]
	net        *network[T]
	order      []tensor.Mode // the requests of one sweep
	copying    bool          // tiles are packed once, not at every pass
	streaming  bool          // or else they may be read in place
	changing   bool          // the tensor changes before every sweep
	restarting bool          // no partial contraction outlives a sweep
	paged      bool          // the tensor does not fit in memory
	room       float64       // elements that a kept contraction may take
}

func (s *scheduler[T]) routes() (best [3]route) {
	var unfoldings [3][2]*unfolding
	for _, own := range tensor.Modes {
		a, b := own.Others()
		unfoldings[own] = [2]*unfolding{newUnfolding(s.e, s.x, s.net, own, a, !s.copying), newUnfolding(s.e, s.x, s.net, own, b, !s.copying)}
	}
	least := math.Inf(1)
	for inners := range 2 * 2 * 2 {
		for owns := range 3 * 3 * 3 {
			var routes [3]route
			for target, own := range [3]int{owns % 3, owns / 3 % 3, owns / 9} {
				routes[target] = route{unfolding: unfoldings[own][inners>>own&1], target: tensor.Mode(target)}
			}
			if cycles := s.simulate(&routes); cycles < least {
				best, least = routes, cycles
			}
		}
	}
	return best
}

// tieBreak divides the cycles that each route adds whether or not a sweep takes it. One that none takes still serves
// calls out of order, so among equals it should be a good one.
const tieBreak = 1000

// simulate returns the cycles of two sweeps in the steady state. It marks the routes whose contraction is used again.
func (s *scheduler[T]) simulate(routes *[3]route) (cycles float64) {
	var held *route
	const period = 2 // a contraction may be handed from one sweep to the next; the first period only warms up
	for sweep := range 2 * period {
		if sweep == period {
			cycles = 0
		}
		if s.restarting {
			held = nil
		}
		for _, target := range s.order {
			if held != nil && held.own != target {
				held.keep = true
				cycles += s.finishing(held.unfolding, target) + s.keeping(held.unfolding)
				continue
			}
			r := &routes[target]
			cycles += s.pass(*r)
			held = nil
			if !r.paired() && float64(r.tiles())*float64(r.tileLen()) <= s.room {
				held = r
			}
			if s.changing && held != nil && r.carriable() && r.shape[r.own] >= s.x.Shape().Mid() {
				r.keep = true
				cycles -= s.reading(*r)
			}
		}
	}
	for _, r := range routes {
		cycles += s.pass(r) / tieBreak
	}
	return cycles
}

// productCycles estimates one m×k by k×n product: its multiply-adds at the peak, unless too few sums are in flight,
// the stores of its result, and a fixed cost for each call.
func (s *scheduler[T]) productCycles(m, n, k int) float64 {
	t, cost := s.e.table, &s.e.table.Cycles
	vectors := ceilDiv(n, t.Lanes)
	panels := ceilDiv(vectors, t.Vectors)
	tiles := float64(ceilDiv(m, t.Rows) * panels)
	sums := float64(m) * float64(vectors)
	step := max(sums/cost.MaddsPerCycle, cost.StepLatency*tiles)
	return step*float64(k) + cost.Store*sums + cost.KernelCall*float64(panels) + cost.ProductCall
}

func tileCount(u *unfolding) float64 {
	return float64(u.shape[u.outer]) * float64(u.shape[u.inner]) / float64(u.tall*u.wide)
}

// pass estimates a route that reads the tensor.
func (s *scheduler[T]) pass(r route) float64 {
	count, cols, inPlace := 1, r.tall*r.wide, s.inPlace(r)
	if inPlace {
		count, cols = r.strips(r.tile(0, 0))
	}
	m, n, k := r.rows(), cols, r.shape[r.own]
	if r.paired() {
		n, k = k, n
	}
	if inPlace && r.alongSum() {
		m, n = n, m
	}
	products := tileCount(r.unfolding) * float64(count) * s.productCycles(m, n, k)
	return s.finishing(r.unfolding, r.target) + s.reading(r) + s.paging(r.unfolding) + products
}

func (s *scheduler[T]) inPlace(r route) bool { return s.streaming && s.e.readsInPlace(r) }

// reading estimates what it costs to bring the tensor to a route's products.
func (s *scheduler[T]) reading(r route) float64 {
	if !s.inPlace(r) {
		return s.packing(r)
	}
	cost, n := &s.e.table.Cycles, r.shape[r.own]
	each := cost.StreamedVector
	if _, cols := r.strips(r.tile(0, 0)); (n-1)*r.strides[r.own]+(cols-1)*r.strides[r.inner] >= n*cols {
		each += cost.ScatteredVector
	}
	return each * float64(r.shape.Len()) / float64(s.e.table.Lanes)
}

// finishing estimates the small products, one for each group of a tile, that go with a target.
func (s *scheduler[T]) finishing(u *unfolding, target tensor.Mode) float64 {
	var cycles float64
	switch rows := u.depth * u.tall; {
	case target == u.own:
		cycles = s.productCycles(rows, u.wide, u.width)
	case target == u.inner:
		cycles = s.productCycles(u.width, u.wide, rows)
	case s.net.diagonal:
		cycles = float64(rows * (s.e.table.Cycles.DotCall + u.wide/s.e.table.Lanes))
	default:
		cycles = s.productCycles(rows, u.width, u.wide)
	}
	return tileCount(u) * float64(u.groups) * cycles
}

// keeping estimates the traffic of a kept contraction that does not stay in L2.
func (s *scheduler[T]) keeping(u *unfolding) float64 {
	if n := float64(u.tiles()) * float64(u.tileLen()); n > float64(s.e.block.l2) {
		return n * float64(precision.Bytes[T]()) / s.e.table.Cycles.SpilledBytesPerCycle
	}
	return 0
}

// paged reports whether x is too large to stay in memory from one pass to the next.
func paged[T tensor.Float](x *tensor.Dense[T]) bool {
	return memory.Paged(float64(precision.Bytes[T]()) * float64(len(x.Data())))
}

// paging charges for tiles that do not go through a paged tensor from front to back: the system would read it ahead at
// thousands of places, and drop much of that before it is used.
func (s *scheduler[T]) paging(u *unfolding) float64 {
	if !s.paged || u.strides[u.outer]*u.shape[u.outer] == u.shape.Len() {
		return 0
	}
	return s.e.table.Cycles.PagedEntry * float64(u.shape.Len())
}

// packing estimates loadTile over the whole tensor, from the length of the runs that it reads.
func (s *scheduler[T]) packing(r route) float64 {
	if s.copying {
		return 0
	}
	cost, plane := &s.e.table.Cycles, r.wide
	if r.evenlySpaced(r.tile(0, 0)) {
		plane *= r.tall
	}
	run, cross, transposed := plane, r.shape[r.own], r.paired()
	if r.strides[r.own] == 1 && cross > 1 {
		run, cross, transposed = cross, run, !transposed
	} else if r.strides[r.inner] != 1 {
		return cost.GatherEntry * float64(r.shape.Len())
	}
	lanes := float64(s.e.table.Lanes)
	each := cost.CopyVector/lanes + cost.CopyRun/float64(run)
	if transposed && float64(cross) < lanes {
		each += cost.NarrowEntry
	} else if transposed {
		each += cost.TransposeVector / lanes
	}
	if transposed && r.strides[r.inner] > r.strides[r.outer] {
		each += cost.FarVector / lanes
	}
	return each * float64(r.shape.Len())
}
