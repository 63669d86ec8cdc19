package harmonic

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/plane"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// holed returns a formula's values with zeros in the gaps, and the positions of those.
func holed(shape tensor.Shape, f synthetic.Formula, hidden synthetic.Set) (z []float32, gaps []int32) {
	z = make([]float32, shape.Len())
	for at := range z {
		if i := grid.Index(shape, at); hidden(i[0], i[1], i[2]) {
			gaps = append(gaps, int32(at))
		} else {
			z[at] = float32(f(i[0], i[1], i[2]))
		}
	}
	return z, gaps
}

// worst returns the largest distance of z from a formula.
func worst(shape tensor.Shape, z []float32, f synthetic.Formula) (off float64) {
	for at, v := range z {
		i := grid.Index(shape, at)
		off = max(off, math.Abs(float64(v)-f(i[0], i[1], i[2])))
	}
	return off
}

// laplacian returns that of the graph whose edges join neighbours along some modes.
func laplacian(shape tensor.Shape, modes [3]bool) *mat.Dense {
	a := mat.NewDense(shape.Len(), shape.Len(), nil)
	for at := range shape.Len() {
		for mode, stride := range grid.Strides(shape) {
			if next := at + stride; modes[mode] && grid.Index(shape, at)[mode]+1 < shape[mode] {
				a.Set(at, next, -1)
				a.Set(next, at, -1)
				a.Set(at, at, a.At(at, at)+1)
				a.Set(next, next, a.At(next, next)+1)
			}
		}
	}
	return a
}

func TestTheSplineAgreesWithADenseSolve(t *testing.T) {
	shape, scattered := tensor.Shape{5, 6, 7}, synthetic.Scattered(0.6)
	hidden := func(i, j, t int) bool { return scattered(i, j, t) && (i+j+t)%5 != 0 }
	for _, modes := range [][3]bool{{true, false, false}, {false, false, true}, {true, false, true}, {true, true, true}} {
		z, gaps := holed(shape, synthetic.Ripples, hidden)
		a, n := laplacian(shape, modes), shape.Len()
		var scaled, equations mat.Dense
		scaled.Apply(func(i, _ int, v float64) float64 { return stiffness * v / a.At(i, i) }, a)
		equations.Mul(a, &scaled)
		equations.Add(&equations, a)
		rhs := mat.NewVecDense(n, nil)
		for _, at := range grid.Others(n, gaps) {
			equations.SetRow(int(at), make([]float64, n))
			equations.Set(int(at), int(at), 1)
			rhs.SetVec(int(at), float64(z[at]))
		}
		var want mat.VecDense
		if err := want.SolveVec(&equations, rhs); err != nil {
			t.Fatal(err)
		}

		newSystem(uniform(shape, modes), gaps, stiffness).solve(synthetic.Pool(t).Caller(), z)
		if off := worst(shape, z, func(i, j, t int) float64 { return want.AtVec((i*6+j)*7 + t) }); !(off < 0.003) {
			t.Errorf("along %v it is off by %v", modes, off)
		}
	}
}

// Each formula is harmonic. Without the coarse levels the steps would grow with the width.
func TestAWideHoleTakesFewSteps(t *testing.T) {
	for _, shape := range []tensor.Shape{{1, 1, 20000}, {1, 250, 301}, {38, 40, 41}} {
		saddle := func(i, j, t int) float64 {
			return float64(t)/float64(shape[2]) + float64(j*t)/float64(shape[1]*shape[2]) + float64(i*j)/1600
		}
		modes := [3]bool{shape[0] > 1, shape[1] > 1, true}
		inside := func(i, n int) bool { return n == 1 || i >= 2 && i < n-2 }
		hole := func(i, j, t int) bool { return inside(i, shape[0]) && inside(j, shape[1]) && inside(t, shape[2]) }
		for tau, most := range map[float32]int{0: 8, stiffness: 30} {
			z, gaps := holed(shape, saddle, hole)
			steps := newSystem(uniform(shape, modes), gaps, tau).solve(synthetic.Pool(t).Caller(), z)
			if off := worst(shape, z, saddle); steps > most || !(off < 0.01) {
				t.Errorf("%v, τ = %v: off by %v after %d steps", shape, tau, off, steps)
			}
		}
	}
}

// For a constant D and z = ½·xᵀHx, −∇·D∇z is −tr(DH).
func TestAGrainGivesTheDivergenceOfTheFlow(t *testing.T) {
	shape := tensor.Shape{1, 5, 6}
	z, _ := holed(shape, func(_, j, t int) float64 { return float64(3*j*j+2*5*j*t+7*t*t) / 2 }, synthetic.Scattered(0))
	for _, d := range []symmetric{{2, 0.5, 1}, {1, -1.5, 4}} {
		m := uniform(shape, [3]bool{false, true, true})
		m.grain = &grain{plane.New(shape, 0), [][]symmetric{slices.Repeat([]symmetric{d}, 4*5)}}
		a := m.operator([]int32{2*6 + 3}, false)
		x, image := a.NewVector(), a.NewVector()
		copy(a.Points(x), z)
		a.Apply(image, x)
		if got, want := a.Points(image)[2*6+3], -(3*d.down + 2*5*d.mixed + 7*d.right); got != want {
			t.Errorf("D = %v gives %v, want %v", d, got, want)
		}
	}
}

func TestAnyGrainGivesASymmetricOperatorThatKeepsOnlyConstants(t *testing.T) {
	shape := tensor.Shape{5, 6, 7}
	rough := func(i, j, t int) float64 { return math.Sin(float64(2*i+j-t)) * math.Exp(synthetic.Normal(1, i, j, t)) }
	z, _ := holed(shape, rough, synthetic.Scattered(0))
	for across := range 3 {
		m := uniform(shape, [3]bool{true, true, true}).following(plane.New(shape, across), z)
		a, dense := m.operator(grid.Others(len(z), nil), false), mat.NewDense(len(z), len(z), nil)
		for at := range z {
			for s, offset := range a.Stencil.Offsets(shape) {
				if weight := a.Row(at)[s]; weight != 0 {
					dense.Set(at, at+offset, float64(weight))
				}
			}
		}
		var eigen mat.EigenSym
		if !mat.Equal(dense, dense.T()) || !eigen.Factorize(mat.NewSymDense(len(z), dense.RawMatrix().Data), false) {
			t.Fatalf("across mode %d it is not symmetric", across)
		}
		if values := eigen.Values(nil); math.Abs(values[0]) > 1e-12 || values[1] < 1e-3 {
			t.Errorf("across mode %d the least eigenvalues are %v", across, values[:2])
		}
	}
}
