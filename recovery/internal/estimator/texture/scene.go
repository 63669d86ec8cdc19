package texture

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/plane"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// momentum is the share of its last move that a step makes again, which carries a pattern into a hole in fewer steps.
const momentum = 0.75

// scene is some planes in a row that are filled together, as the colours of a picture are.
type scene struct {
	planes plane.Stack
	first  int
	// z has a plane to a row.
	z tensor.Matrix[float32]
	// axes has the principal axes of the planes for its rows. Along them colours are nearly independent.
	axes tensor.Matrix[float32]
}

// newScene returns the planes from first to end of a fill.
func newScene(w *workers.Worker, planes plane.Stack, first, end int, z []float32) scene {
	s := scene{planes: planes, first: first, z: tensor.NewMatrix[float32](end-first, planes.Rows*planes.Cols, nil)}
	for k := range s.z.Rows {
		planes.Read(s.z.Data[k*s.z.Cols:], z, first+k)
	}
	s.axes = principalAxes(w, s.z)
	return s
}

// principalAxes returns the eigenvectors of the covariance of the rows' differences, which show their detail rather
// than their levels.
func principalAxes(w *workers.Worker, z tensor.Matrix[float32]) tensor.Matrix[float32] {
	n := z.Rows
	differences := slices.Clone(z.Data)
	w.Axpby(-1, z.Data[1:], 1, differences[:len(differences)-1])
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			covariance.SetSym(i, j, w.Dot(differences[i*z.Cols:][:z.Cols-1], differences[j*z.Cols:][:z.Cols-1]))
		}
	}
	axes := tensor.NewMatrix[float32](n, n, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		for i := range n {
			axes.Set(i, i, 1)
		}
		return axes
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	for i := range n {
		for j := range n {
			axes.Set(i, j, float32(columns.At(j, i)))
		}
	}
	return axes
}

// observed returns the places in the scene of those of a view's Train or Known that lie in it, and their values.
func (s scene) observed(v *dataset.View, entries []int32) (places []int32, values []float32) {
	p := s.planes
	for k, at := range entries {
		i := grid.Index(v.Shape, int(at))
		if own := i[p.Across] - s.first; own >= 0 && own < s.z.Rows {
			places = append(places, int32((own*p.Rows+i[p.Down])*p.Cols+i[p.Right]))
			values = append(values, v.Z[k])
		}
	}
	return places, values
}

// descend shrinks the scene at each threshold in turn, and after each puts the view's Train or Known back.
func (s scene) descend(w *workers.Worker, f frame, v *dataset.View, entries []int32, thresholds []float32) {
	places, values := s.observed(v, entries)
	z := s.z.Data
	restore := func() {
		for k, place := range places {
			z[place] = values[k]
		}
	}
	restore()
	ahead := tensor.NewMatrix(s.z.Rows, s.z.Cols, slices.Clone(z))
	turned := tensor.NewMatrix[float32](s.z.Rows, s.z.Cols, nil)
	for step, threshold := range thresholds {
		if w.Stopped() {
			return
		}
		w.Axpby(1+momentum, z, -momentum, ahead.Data) // it held the z of the step before
		w.Gemm(1, s.axes, ahead, 0, turned)
		copy(ahead.Data, z)
		for k := range turned.Rows {
			picture := tensor.NewMatrix(s.planes.Rows, s.planes.Cols, turned.Data[k*turned.Cols:][:turned.Cols])
			f.shrink(w, picture, shiftAt(step, f.side/2), threshold)
		}
		w.Gemm(1, s.axes.T(), turned, 0, s.z)
		restore()
	}
}

// shiftAt returns the windows' shift for a step. The shifts spread evenly, so that no grid of windows shows in the fill.
func shiftAt(step, period int) (shift [2]int) {
	const plastic = 1.324717957244746 // the powers of its inverse do in a square what the golden ratio does on a line
	for k, rate := range [2]float64{1 / plastic, 1 / (plastic * plastic)} {
		_, fraction := math.Modf(rate * float64(step))
		shift[k] = int(fraction * float64(period))
	}
	return shift
}

// write copies the scene into the block z.
func (s scene) write(z []float32) {
	for k := range s.z.Rows {
		s.planes.Write(z, s.z.Data[k*s.z.Cols:], s.first+k)
	}
}
