package multigrid

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

// poisson returns the rows at some points of the Laplacian with a conductance for each mode.
func poisson(shape tensor.Shape, conductances [3]float32, unknown synthetic.Set) *Operator {
	a := &Operator{Shape: shape, Stencil: Box([3]bool{conductances[0] > 0, conductances[1] > 0, conductances[2] > 0})}
	for at := range shape.Len() {
		i := grid.Index(shape, at)
		if !unknown(i[0], i[1], i[2]) {
			continue
		}
		row := make([]float32, len(a.Stencil))
		for s, step := range a.Stencil {
			for mode, d := range step {
				if next := i[mode] + d; d*d == 1 && step[(mode+1)%3]|step[(mode+2)%3] == 0 && next >= 0 && next < shape[mode] {
					row[s] = -conductances[mode]
					row[a.Stencil.Centre()] += conductances[mode]
				}
			}
		}
		a.Rows, a.Weights = append(a.Rows, int32(at)), append(a.Weights, row...)
	}
	return a
}

// matrixOf returns that of a linear map on the rows of an operator.
func matrixOf(a *Operator, apply func(dst, x []float32)) *mat.Dense {
	m := mat.NewDense(len(a.Rows), len(a.Rows), nil)
	for j, column := range a.Rows {
		dst, x := a.NewVector(), a.NewVector()
		a.Points(x)[column] = 1
		apply(dst, x)
		for i, at := range a.Rows {
			m.Set(i, j, float64(a.Points(dst)[at]))
		}
	}
	return m
}

func TestTheCycleIsSymmetricAndNearTheInverse(t *testing.T) {
	corner := func(i, j, t int) bool { return i+j+t > 2 }
	for name, a := range map[string]*Operator{
		"a line":                poisson(tensor.Shape{1, 1, 150}, [3]float32{0, 0, 1}, corner),
		"a plane":               poisson(tensor.Shape{12, 1, 15}, [3]float32{1, 0, 1}, corner),
		"a plane with a grain":  poisson(tensor.Shape{1, 14, 13}, [3]float32{0, 1, 64}, corner),
		"a volume":              poisson(tensor.Shape{5, 6, 7}, [3]float32{1, 1, 1}, corner),
		"scattered fixed point": poisson(tensor.Shape{1, 14, 15}, [3]float32{0, 1, 1}, synthetic.Scattered(0.9)),
	} {
		inverse := matrixOf(a, New(a).Apply)
		if !mat.EqualApprox(inverse, inverse.T(), 1e-4) {
			t.Errorf("%s: it is not symmetric", name)
		}
		var product mat.Dense
		product.Mul(inverse, matrixOf(a, a.Apply))
		var eigen mat.Eigen
		if !eigen.Factorize(&product, mat.EigenNone) {
			t.Fatal("no eigenvalues")
		}
		least, most := math.Inf(1), 0.0
		for _, v := range eigen.Values(nil) {
			least, most = min(least, real(v)), max(most, real(v))
		}
		if !(least > 0.4 && most < 1.001) {
			t.Errorf("%s: the eigenvalues range from %v to %v", name, least, most)
		}
	}
}

func TestScatteredUnknownsNeedLittleCoarseWork(t *testing.T) {
	a := poisson(tensor.Shape{1, 60, 60}, [3]float32{0, 1, 1}, synthetic.Scattered(0.5))
	rows := 0
	for c := New(a).coarser; c != nil; c = c.coarser {
		rows += len(c.a.Rows)
	}
	if rows > len(a.Rows)/2 {
		t.Errorf("%d unknowns have %d more on coarser levels", len(a.Rows), rows)
	}
}
