package multigrid

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
)

// maxLeak is the largest row sum, as a share of the diagonal, at which an unknown goes on to the next level. Beyond it
// the fixed points around hold it so firmly that smoothing is enough. So scattered unknowns need few levels.
const maxLeak = 0.55

// transfer is the linear interpolation P along one mode, from the points of even index.
type transfer struct {
	stride int // of that mode in the finer grid
	links  []link
}

// link is a column of P: 1 at a position of the finer grid, and two weights at its neighbours.
type link struct {
	at            int32
	before, after float32
}

// rowNumbers returns for each place in a vector 1 + the number of its row, or 0 if it has none.
func (a *Operator) rowNumbers() []int32 {
	margin := a.Margin()
	numbers := make([]int32, a.Shape.Len()+2*margin)
	for k, at := range a.Rows {
		numbers[margin+int(at)] = int32(k + 1)
	}
	return numbers
}

// stiffestMode returns the mode along which the points are tied most strongly, or false if they are not tied at all.
// Smoothing leaves an error that is smooth along that mode.
func (a *Operator) stiffestMode() (int, bool) {
	sums := make([]float64, len(a.Stencil))
	for k := range a.Rows {
		for s, weight := range a.Row(k) {
			sums[s] -= float64(weight)
		}
	}
	var ties [3]float64
	for s, step := range a.Stencil {
		for mode, d := range step {
			ties[mode] += sums[s] * float64(d*d)
		}
	}
	most := slices.Max(ties[:])
	return slices.Index(ties[:], most), most > 0
}

// coarsen returns PᵀAP and P. Only the columns of A that are rows too count.
func (a *Operator) coarsen(mode int) (*Operator, transfer) {
	coarse := &Operator{Shape: a.Shape, Stencil: Box(a.Stencil.modes())}
	coarse.Shape[mode] = (a.Shape[mode] + 1) / 2
	p, strides := transfer{stride: grid.Strides(a.Shape)[mode]}, grid.Strides(coarse.Shape)
	numbers, reach, margin := a.rowNumbers(), a.reach(), a.Margin()
	for k, at := range a.Rows {
		i := grid.Index(a.Shape, int(at))
		if i[mode]%2 == 1 || leaks(a.Row(k), numbers[at:], reach) {
			continue
		}
		l := link{at: at}
		if i[mode] > 0 && numbers[margin+int(at)-p.stride] > 0 {
			l.before = 0.5
		}
		if beyond := a.Shape[mode] - 1 - i[mode]; beyond > 0 && numbers[margin+int(at)+p.stride] > 0 {
			l.after = 1 / float32(min(beyond, 2)) // the last point may have no other parent
		}
		i[mode] /= 2
		coarse.Rows = append(coarse.Rows, int32(i[0]*strides[0]+i[1]*strides[1]+i[2]))
		p.links = append(p.links, l)
	}
	coarse.Weights = make([]float32, len(coarse.Rows)*len(coarse.Stencil))
	a.project(coarse, p, mode, numbers)
	return coarse, p
}

// leaks reports whether a row's sum over the unknowns is more than maxLeak of its diagonal.
func leaks(row []float32, numbers []int32, reach []int) bool {
	var sum float32
	for s, weight := range row {
		sum += weight * float32(min(numbers[reach[s]], 1))
	}
	return sum > maxLeak*row[len(row)/2]
}

// project adds PᵀAP to the weights of the coarse operator.
func (a *Operator) project(coarse *Operator, p transfer, mode int, numbers []int32) {
	// A step of the finer stencil leads to the line along the mode that has this place in the coarse one.
	lines := make([]int, len(a.Stencil))
	for s, step := range a.Stencil {
		step[mode] = 0
		lines[s] = slices.Index(coarse.Stencil, step)
	}
	var unit [3]int
	unit[mode] = 1
	next := slices.Index(coarse.Stencil, unit) - coarse.Stencil.Centre()

	reach, margin := a.reach(), a.Margin()
	for k, l := range p.links {
		row, last := coarse.Row(k), a.Shape[mode]-1-grid.Index(a.Shape, int(l.at))[mode]
		for side, share := range [3]float32{l.before, 1, l.after} {
			if share == 0 {
				continue
			}
			at := int(l.at) + (side-1)*p.stride
			for s, weight := range a.Row(int(numbers[margin+at]) - 1) {
				if weight == 0 || numbers[at+reach[s]] == 0 {
					continue
				}
				distance := side - 1 + a.Stencil[s][mode]
				below, above := distance>>1, min(distance+1, last)>>1
				row[lines[s]+below*next] += share * weight / 2
				row[lines[s]+above*next] += share * weight / 2
			}
		}
	}
}
