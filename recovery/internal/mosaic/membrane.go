package mosaic

import (
	"iter"
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/multigrid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// minStep is the least distance between nodes. Scattered gaps then leave hardly any node free, and cost nothing.
const minStep = 4

// Membrane is the shift d that takes the ramps out of a mosaic Σ wₖfₖ of fills fₖ with weights wₖ. It gives the mosaic
// the gradients of its pieces as nearly as can be (Levin, Zomet, Peleg and Weiss, "Seamless image stitching in the
// gradient domain", 2004):
//
//	min ‖∇d + Σ fₖ∇wₖ‖²,   d = 0 at the observed entries.
//
// Pieces that agree are left alone, and a piece that is flat for want of observed entries becomes the harmonic surface
// between its neighbours. Since d is smooth, a coarse lattice holds it (Agarwala, "Efficient gradient-domain compositing
// using quadtrees", 2007).
type Membrane struct {
	mosaic   Mosaic
	smooth   [3]bool
	lattices [3]lattice
	shape    tensor.Shape // of the nodes
	free     []int32      // the nodes that are nearest to no observed entry
	gradient []float64    // of half the sum of squares, at d = 0
}

// NewMembrane returns one that stretches along the smooth modes, with no more than about maxNodes. It returns nil if
// there is nothing to shift, or only one smooth mode: a series has a single difference at a seam, which is mostly noise.
func NewMembrane(of Mosaic, smooth [3]bool, maxNodes int, observed iter.Seq[[3]int]) *Membrane {
	if !stretches(of, smooth) {
		return nil
	}
	m := &Membrane{mosaic: of, smooth: smooth}
	shape := of.Shape()
	for step := minStep; ; step += 1 + step/minStep {
		m.setLattices(step)
		if m.shape.Len() <= maxNodes || step >= slices.Max(shape[:]) {
			break
		}
	}
	if m.free = m.freeNodes(observed); len(m.free) == 0 {
		return nil
	}
	m.gradient = make([]float64, m.shape.Len())
	return m
}

// stretches reports whether at least two modes are smooth, and one of those has an overlap.
func stretches(of Mosaic, smooth [3]bool) bool {
	modes, overlaps := 0, false
	for mode, c := range of {
		if smooth[mode] && c.Len() > 1 {
			modes++
			overlaps = overlaps || len(c) > 1 && c[1].First < c[0].End
		}
	}
	return modes >= 2 && overlaps
}

func (m *Membrane) setLattices(step int) {
	for mode, c := range m.mosaic {
		if m.smooth[mode] {
			m.lattices[mode] = newLattice(c, step)
		} else {
			m.lattices[mode] = newLattice(c, 1)
		}
		m.shape[mode] = len(m.lattices[mode].nodes)
	}
}

// freeNodes returns those that no observed entry pins. It leaves out a plane with no pin, whose level nothing would fix.
func (m *Membrane) freeNodes(observed iter.Seq[[3]int]) (free []int32) {
	across := slices.Index(m.smooth[:], false)
	planeOf := func(node [3]int) int {
		if across < 0 {
			return 0
		}
		return node[across]
	}
	pinned, anchored := make([]bool, m.shape.Len()), make([]bool, slices.Max(m.shape[:]))
	for index := range observed {
		node := m.nearest(index)
		pinned[m.position(node)] = true
		anchored[planeOf(node)] = true
	}
	for at, pin := range pinned {
		if !pin && anchored[planeOf(grid.Index(m.shape, at))] {
			free = append(free, int32(at))
		}
	}
	return free
}

func (m *Membrane) nearest(i [3]int) [3]int {
	return [3]int{m.lattices[0].nearest[i[0]], m.lattices[1].nearest[i[1]], m.lattices[2].nearest[i[2]]}
}

func (m *Membrane) position(node [3]int) int {
	return (node[0]*m.shape[1]+node[1])*m.shape[2] + node[2]
}

// Add takes in the fill of a piece, by the indices of the whole grid. Every piece must be added once.
func (m *Membrane) Add(piece [3]int, fill func(index [3]int) float64) {
	for mode, c := range m.mosaic {
		if m.smooth[mode] {
			m.addFade(piece, mode, c.overlap(piece[mode]), fill)
			m.addFade(piece, mode, c.overlap(piece[mode]+1), fill)
		}
	}
}

// addFade takes in f·∇w for each step along a mode within an overlap.
func (m *Membrane) addFade(piece [3]int, mode int, overlap Span, fill func(index [3]int) float64) {
	box, l, stride := m.mosaic.Box(piece), &m.lattices[mode], grid.Strides(m.shape)[mode]
	box[mode] = Span{overlap.First, overlap.End - 1}
	for index := range Indices(box) {
		next, node, slope := index, m.nearest(index), 1.0
		next[mode]++
		node[mode] = l.below[index[mode]]
		for other, c := range m.mosaic {
			if other == mode {
				slope *= c.Weight(piece[mode], next[mode]) - c.Weight(piece[mode], index[mode])
			} else {
				slope *= c.Weight(piece[other], index[other])
			}
		}
		flux := slope * (fill(index) + fill(next)) / 2 / l.spacing(node[mode])
		m.gradient[m.position(node)] -= flux
		m.gradient[m.position(node)+stride] += flux
	}
}

// Shift visits each index at which d is not zero. That may be an observed entry at the rim of a hole, which the caller
// leaves as it is.
func (m *Membrane) Shift(w *workers.Worker, visit func(index [3]int, d float64)) {
	d, unit := m.solve(w)
	shape, line := m.mosaic.Shape(), make([]float64, m.shape[2])
	for fibre := range Indices([3]Span{{0, shape[0]}, {0, shape[1]}, {0, 1}}) {
		up, down, downShare := m.lattices[0].between(fibre[0])
		left, right, rightShare := m.lattices[1].between(fibre[1])
		for t := range line {
			at := func(i, j int) float64 { return float64(d[m.position([3]int{i, j, t})]) }
			line[t] = unit * mix(mix(at(up, left), at(up, right), rightShare), mix(at(down, left), at(down, right), rightShare), downShare)
		}
		for t := range shape[2] {
			before, after, share := m.lattices[2].between(t)
			if shift := mix(line[before], line[after], share); shift != 0 {
				visit([3]int{fibre[0], fibre[1], t}, shift)
			}
		}
	}
}

func mix(a, b, shareOfB float64) float64 { return a + shareOfB*(b-a) }

// solve returns d at the nodes, as multiples of a unit.
func (m *Membrane) solve(w *workers.Worker) (d []float32, unit float64) {
	a := m.laplacian()
	x, gradient := a.NewVector(), a.NewVector()
	for k, at := range m.free { // the first step of Jacobi's method has about the size of the differences at the seams
		unit = max(unit, math.Abs(m.gradient[at])/float64(a.Row(k)[a.Stencil.Centre()]))
	}
	if unit > 0 {
		for _, at := range m.free {
			a.Points(gradient)[at] = float32(m.gradient[at] / unit)
		}
		multigrid.New(a).Solve(w, a.Apply, x, gradient)
	}
	return a.Points(x), unit
}

// laplacian returns −∇² in the free nodes by finite volumes: two neighbours are tied by the area between their cells
// over their distance.
func (m *Membrane) laplacian() *multigrid.Operator {
	stencil := slices.DeleteFunc(multigrid.Box(m.smooth), func(s [3]int) bool { return s[0]&1+s[1]&1+s[2]&1 > 1 })
	a := &multigrid.Operator{Shape: m.shape, Stencil: stencil, Rows: m.free, Weights: make([]float32, len(m.free)*len(stencil))}
	for k, at := range m.free {
		node, row := grid.Index(m.shape, int(at)), a.Row(k)
		for s, step := range stencil {
			if s != stencil.Centre() {
				row[s] = -float32(m.conductance(node, step))
				row[stencil.Centre()] -= row[s]
			}
		}
	}
	return a
}

// conductance returns that from a node to its neighbour along one mode, or 0 if the step leaves the lattice.
func (m *Membrane) conductance(node, step [3]int) float64 {
	conductance := 1.0
	for mode, i := range node {
		switch l, to := &m.lattices[mode], i+step[mode]; {
		case to < 0 || to == m.shape[mode]:
			return 0
		case to == i:
			conductance *= float64(l.widths[i])
		default:
			conductance /= l.spacing(min(i, to))
		}
	}
	return conductance
}
