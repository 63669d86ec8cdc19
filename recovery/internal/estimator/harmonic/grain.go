package harmonic

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/plane"
)

const (
	// grainRadius is that of the box over which the gradients are averaged, twice. It carries an edge across a scratch.
	grainRadius = 5
	// grainFloor is added to the mean squared gradient, as a share of that in the whole block. It keeps the conductivity
	// of a flat region finite.
	grainFloor = 0.03
	// leastConductance keeps every pair of neighbours tied, after rounding too.
	leastConductance = 1e-3
)

// grain is a conductivity in the planes of two modes that is high along the data's contours and low across them, as
// in edge-enhancing diffusion (Weickert, "Anisotropic Diffusion in Image Processing", 1998).
type grain struct {
	plane.Stack
	// cells has, for each group of planes, a conductivity for each square between four points.
	cells [][]symmetric
}

// symmetric is a 2×2 matrix over the directions down and right.
type symmetric struct{ down, mixed, right float32 }

// findGrain returns the grain of a fill, and the level of its squared differences. The grain is
//
//	D = (J/level + floor·I)⁻¹,   J = the local mean of ∇z·∇zᵀ,
//
// under which the gradients are likeliest.
func findGrain(stack plane.Stack, z []float32) (g *grain, level float64) {
	g = &grain{Stack: stack}
	for first := 0; first < stack.Planes; first += stack.Channels {
		cells := structure(stack, z, first)
		for _, c := range cells {
			level += float64(c.down+c.right) / 2
		}
		g.cells = append(g.cells, cells)
	}
	level = max(level/float64(len(g.cells)*len(g.cells[0])), math.SmallestNonzeroFloat32)
	for _, cells := range g.cells {
		for k, c := range cells {
			cells[k] = conductivity(c, level)
		}
	}
	return g, level
}

// conductivity returns D for a structure tensor J and the mean level of all.
func conductivity(j symmetric, level float64) symmetric {
	down, right := float64(j.down)/level+grainFloor, float64(j.right)/level+grainFloor
	mixed := float64(j.mixed) / level
	determinant := down*right - mixed*mixed
	return symmetric{
		down:  quantise(right/determinant + leastConductance),
		mixed: quantise(-mixed / determinant),
		right: quantise(down/determinant + leastConductance),
	}
}

// changeAcross returns the mean squared difference between neighbouring planes.
func changeAcross(stack plane.Stack, z []float32) float64 {
	before, after := make([]float32, stack.Rows*stack.Cols), make([]float32, stack.Rows*stack.Cols)
	sum := math.SmallestNonzeroFloat32
	for k := 1; k < stack.Planes; k++ {
		stack.Read(before, z, k-1)
		stack.Read(after, z, k)
		for at, v := range after {
			sum += numeric.Square(float64(v - before[at]))
		}
	}
	return sum / float64(len(z)-len(after))
}

// structure returns the structure tensor J in each cell of the group of planes that begins with the given one.
func structure(stack plane.Stack, z []float32, first int) []symmetric {
	rows, cols := stack.Rows-1, stack.Cols-1
	picture := make([]float32, stack.Rows*stack.Cols)
	downs, mixeds, rights := make([]float32, rows*cols), make([]float32, rows*cols), make([]float32, rows*cols)
	for channel := range stack.Channels {
		stack.Read(picture, z, first+channel)
		for i := range rows {
			upper, lower := picture[i*stack.Cols:], picture[(i+1)*stack.Cols:]
			for j := range cols {
				falling, rising := lower[j+1]-upper[j], lower[j]-upper[j+1]
				down, right := (falling+rising)/2, (falling-rising)/2
				downs[i*cols+j] += down * down
				mixeds[i*cols+j] += down * right
				rights[i*cols+j] += right * right
			}
		}
	}
	for _, entries := range [][]float32{downs, mixeds, rights} {
		blur(entries, cols)
		blur(entries, cols)
	}
	cells, share := make([]symmetric, rows*cols), 1/float32(stack.Channels)
	for k := range cells {
		cells[k] = symmetric{share * downs[k], share * mixeds[k], share * rights[k]}
	}
	return cells
}

// blur replaces each entry of a matrix by the mean of those within grainRadius.
func blur(x []float32, cols int) {
	rows := len(x) / cols
	sums := make([]float64, max(rows, cols)+1)
	line := func(x []float32, n, stride int) {
		for i := range n {
			sums[i+1] = sums[i] + float64(x[i*stride])
		}
		for i := range n {
			first, end := max(i-grainRadius, 0), min(i+grainRadius+1, n)
			x[i*stride] = float32((sums[end] - sums[first]) / float64(end-first))
		}
	}
	for i := range rows {
		line(x[i*cols:], cols, 1)
	}
	for j := range cols {
		line(x[j:], rows, cols)
	}
}

// conductances returns those from a point to the others in its plane, by their steps down and right, plus 1.
//
// A cell puts its mixed term on one diagonal, and takes as much off its sides. Its energy is then that of linear
// elements on two triangles, and never negative.
func (g *grain) conductances(index [3]int) (to [3][3]float32) {
	cells, rows, cols := g.cells[index[g.Across]/g.Channels], g.Rows-1, g.Cols-1
	for down := range 2 {
		for right := range 2 {
			i, j := index[g.Down]+down-1, index[g.Right]+right-1
			c := cells[numeric.Clamp(i, 0, rows-1)*cols+numeric.Clamp(j, 0, cols-1)]
			if i < 0 || i == rows || j < 0 || j == cols { // the mirror image of a cell completes the sides at an end
				c.mixed = 0
			}
			slant := max(c.mixed, -c.mixed)
			to[2*down][1] += (c.down - slant) / 2
			to[1][2*right] += (c.right - slant) / 2
			if (down == right) == (c.mixed > 0) {
				to[2*down][2*right] = slant
			}
		}
	}
	return to
}
