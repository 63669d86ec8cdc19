package mosaic

import "slices"

// lattice is some of a mode's indices, the nodes, between which a [Membrane] is linear.
type lattice struct {
	nodes []int
	// below and nearest have for each index the number of the last node that is not after it, and of the nearest.
	below, nearest []int
	// widths counts for each node the indices to which it is nearest.
	widths []int
}

// newLattice returns one whose nodes are at most a step apart. The ends of every overlap are nodes, so that a membrane
// can bend just where a fade does.
func newLattice(c Cover, step int) lattice {
	knots := []int{0, c.Len() - 1}
	for k := range c {
		if o := c.overlap(k); o.End > o.First {
			knots = append(knots, o.First, o.End-1)
		}
	}
	slices.Sort(knots)
	l := lattice{nodes: []int{0}}
	for k, end := range knots[1:] {
		length := end - knots[k]
		parts := (length + step - 1) / step
		for part := range parts {
			l.nodes = append(l.nodes, knots[k]+(part+1)*length/parts)
		}
	}

	l.widths = make([]int, len(l.nodes))
	below := 0
	for i := range c.Len() {
		if below+1 < len(l.nodes) && l.nodes[below+1] == i {
			below++
		}
		l.below = append(l.below, below)
		_, above, share := l.between(i)
		nearest := below
		if share > 0.5 {
			nearest = above
		}
		l.nearest = append(l.nearest, nearest)
		l.widths[nearest]++
	}
	return l
}

// between returns the nodes on either side of an index, and the share of the later one in a linear interpolation.
func (l *lattice) between(i int) (below, above int, share float64) {
	below = l.below[i]
	if l.nodes[below] == i {
		return below, below, 0
	}
	return below, below + 1, float64(i-l.nodes[below]) / l.spacing(below)
}

// spacing returns the distance from a node to the next.
func (l *lattice) spacing(node int) float64 { return float64(l.nodes[node+1] - l.nodes[node]) }
