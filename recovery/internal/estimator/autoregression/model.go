package autoregression

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// lags is the number of steps at the start that have no equation.
	lags = 2
	// terms counts the regressors for each series: two lags and the moving average.
	terms = 3
	// memory is the mean age, in steps, of what the moving average holds.
	memory = 8
	// ridge draws the coefficients towards those of each series on its own, as strongly as so many steps would.
	ridge = 30
	// The variances are raised by this share, and by minVariance, so that series that are copies or constant have a Σ.
	jitter, minVariance = 1e-3, 1e-8
)

type matrix = tensor.Matrix[float32]

// model is an autoregression as a filter that turns n series into their whitened innovations:
//
//	u[t] = L⁻¹·e[t] = B₀·x[t] + B₁·x[t−1] + B₂·x[t−2] + B₃·m[t],   Σ = L·Lᵀ.
type model [1 + terms]matrix

func rowOf(m matrix, i int) []float32 { return m.Data[i*m.RowStride:][:m.Cols] }

// lagged returns the columns that lie some steps before those which have an equation.
func lagged(x matrix, lag int) matrix { return x.Block(0, lags-lag, x.Rows, x.Cols-lags) }

// average sets m[t] = m[t−1] + (x[t−1] − m[t−1])/memory in each row, from m[0] = x[0].
func average(m, x matrix) {
	for s := range x.Rows {
		from, to := rowOf(x, s), rowOf(m, s)
		mean := from[0]
		for t, v := range from {
			to[t] = mean
			mean = mean*(1-1.0/memory) + v/memory
		}
	}
}

// addAverageT adds to x the transpose of [average], applied to m.
func addAverageT(x, m matrix) {
	for s := range x.Rows {
		from, to := rowOf(m, s), rowOf(x, s)
		var later float32
		for t := len(from) - 1; t >= 0; t-- {
			to[t] += later / memory
			later = later*(1-1.0/memory) + from[t]
		}
		to[0] += later
	}
}

// filter sets u to the innovations of x. It has a column for each step with an equation. Room has the shape of x.
func (b *model) filter(w *workers.Worker, u, x, room matrix) {
	average(room, x)
	w.Gemm(1, b[terms], lagged(room, 0), 0, u)
	for lag := range lags + 1 {
		w.Gemm(1, b[lag], lagged(x, lag), 1, u)
	}
}

// filterT sets x to the transpose of the filter, applied to u.
func (b *model) filterT(w *workers.Worker, x, u, room matrix) {
	for s := range x.Rows {
		clear(rowOf(x, s)[:lags])
		clear(rowOf(room, s)[:lags])
	}
	w.Gemm(1, b[0].T(), u, 0, lagged(x, 0))
	for lag := 1; lag <= lags; lag++ {
		w.Gemm(1, b[lag].T(), u, 1, lagged(x, lag))
	}
	w.Gemm(1, b[terms].T(), u, 0, lagged(room, 0))
	addAverageT(x, room)
}

// curvature returns for a series the sum of the squares of its coefficients, which is about its part of the diagonal of
// the filter's normal equations.
func (b *model) curvature(s int) (sum float32) {
	for _, block := range b[:lags+1] {
		for i := range block.Rows {
			sum += block.At(i, s) * block.At(i, s)
		}
	}
	return sum
}

// fitModel returns that of least weighted squares for complete series, or nil if there is none. It overwrites room.
func fitModel(w *workers.Worker, x, room matrix, weights []float32) *model {
	n := x.Rows
	gram := moments(w, x, room, weights)
	slopes := regress(gram, n, len(weights))
	if slopes == nil {
		return nil
	}
	// The innovation is residual·d for the differences d of [moments].
	residual := mat.NewDense(n, (1+terms)*n, nil)
	residual.Slice(0, n, n, (1+terms)*n).(*mat.Dense).Scale(-1, slopes.T())
	for s := range n {
		residual.Set(s, s, 1)
	}
	var squares, whitened mat.Dense
	squares.Product(residual, gram, residual.T())
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			covariance.SetSym(i, j, squares.At(i, j)/float64(len(weights)))
		}
		covariance.SetSym(i, i, math.Abs(covariance.At(i, i))*(1+jitter)+minVariance)
	}
	var factor mat.Cholesky
	var lower mat.TriDense
	if !factor.Factorize(covariance) {
		return nil
	}
	factor.LTo(&lower)
	if whitened.Solve(&lower, residual) != nil {
		return nil
	}

	var b model
	for k := range b {
		b[k] = tensor.NewMatrix[float32](n, n, nil)
	}
	for i := range n {
		for s := range n {
			step, level, slope, excess := whitened.At(i, s), whitened.At(i, n+s), whitened.At(i, 2*n+s), whitened.At(i, 3*n+s)
			for k, v := range [...]float64{step, level + slope + excess - step, -slope, -excess} {
				b[k].Set(i, s, float32(v))
			}
		}
	}
	return &b
}

// moments returns the weighted Gram matrix of the differences d, which has n rows of each of
//
//	x[t] − x[t−1],   x[t−1],   x[t−1] − x[t−2],   x[t−1] − m[t].
//
// The lags themselves are too nearly alike for float32.
func moments(w *workers.Worker, x, room matrix, weights []float32) *mat.SymDense {
	const chunk = 1024 // steps at a time, which keeps d in cache and the sums of float32 short
	n, size := x.Rows, (1+terms)*x.Rows
	average(room, x)
	scratch := w.Borrow(size * (chunk + size))
	defer w.Release(scratch)
	part, sum := tensor.NewMatrix(size, size, scratch[size*chunk:]), mat.NewSymDense(size, nil)
	var roots [chunk]float32
	for first := 0; first < len(weights); first += chunk {
		d := tensor.NewMatrix(size, min(chunk, len(weights)-first), scratch)
		for t := range d.Cols {
			roots[t] = numeric.Sqrt32(weights[first+t])
		}
		for s := range n {
			past, m := rowOf(x, s)[first:], rowOf(room, s)[first+lags:]
			step, level, slope, excess := rowOf(d, s), rowOf(d, n+s), rowOf(d, 2*n+s), rowOf(d, 3*n+s)
			for t, root := range roots[:d.Cols] {
				last := past[t+1]
				step[t], level[t], slope[t], excess[t] = root*(past[t+2]-last), root*last, root*(last-past[t]), root*(last-m[t])
			}
		}
		w.Gram(part, d.T())
		for i := range size {
			for j := i; j < size; j++ {
				sum.SetSym(i, j, sum.At(i, j)+float64(part.At(i, j)))
			}
		}
	}
	return sum
}

// regress returns a column of coefficients for the step of each series, or nil. The ridge is on the coefficients of the
// other series, in units of each regressor's own size.
func regress(gram *mat.SymDense, n, steps int) *mat.Dense {
	size := terms * n
	normal := mat.NewSymDense(size, nil)
	normal.CopySym(gram.SliceSym(n, n+size))
	right := mat.NewDense(size, n, nil)
	for i := range size {
		penalty := ridge*normal.At(i, i)/float64(steps) + minVariance
		normal.SetSym(i, i, normal.At(i, i)+penalty)
		for s := range n {
			right.Set(i, s, gram.At(n+i, s))
		}
	}
	for s := range n {
		own := ownSlopes(gram, n, s)
		for k, slope := range own {
			i := k*n + s
			right.Set(i, s, right.At(i, s)+(normal.At(i, i)-gram.At(n+i, n+i))*slope)
		}
	}
	var factor mat.Cholesky
	var slopes mat.Dense
	if !factor.Factorize(normal) || factor.SolveTo(&slopes, right) != nil {
		return nil
	}
	return &slopes
}

// ownSlopes returns the coefficients of a series on its own past alone. They are 0 if that is constant.
func ownSlopes(gram *mat.SymDense, n, s int) []float64 {
	normal, right := mat.NewSymDense(terms, nil), mat.NewVecDense(terms, nil)
	for i := range terms {
		right.SetVec(i, gram.At((i+1)*n+s, s))
		for j := range i + 1 {
			normal.SetSym(i, j, gram.At((i+1)*n+s, (j+1)*n+s))
		}
		normal.SetSym(i, i, normal.At(i, i)*(1+jitter))
	}
	var factor mat.Cholesky
	slopes := make([]float64, terms)
	if !factor.Factorize(normal) || factor.SolveVecTo(mat.NewVecDense(terms, slopes), right) != nil {
		clear(slopes)
	}
	return slopes
}
