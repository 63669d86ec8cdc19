package bench

import (
	"errors"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/kernels/gonumblas"
	"github.com/tripledecomp/triple/tensor"
)

// prepareAdapted sets a case up on package gonumblas.
func prepareAdapted[T tensor.Float](in *inputs[T], p problem, options kernels.Options) (*work, error) {
	if single, ok := any(in).(*inputs[float32]); ok {
		implementation, err := gonumblas.New32(options)
		if err != nil {
			return nil, err
		}
		return matrixTimesVector(single, p, implementation.Sgemv), nil
	}
	implementation, err := gonumblas.New(options)
	if err != nil {
		return nil, err
	}
	return onBLAS64(any(in).(*inputs[float64]), p, implementation), nil
}

// counted returns the work of an operation whose flops are known from a formula.
func counted(flops float64, operation func() error) *work {
	total := 0.0
	return &work{
		period: 1,
		step: func() error {
			total += flops
			return operation()
		},
		finish: func() float64 { return total },
	}
}

func matrixTimesVector[T tensor.Float](in *inputs[T], p problem,
	multiply func(blas.Transpose, int, int, T, []T, int, []T, int, T, []T, int)) *work {
	m, n, op := p.size[0], p.size[1], blas.NoTrans
	if p.kind == gemvt {
		op = blas.Trans
	}
	a, x, y := in.matrix(m, n).Data, in.matrix(max(m, n), 1).Data, newMatrix[T](max(m, n), 1).Data
	return counted(2*float64(m)*float64(n), func() error {
		multiply(op, m, n, 1, a, n, x, 1, 0, y, 1)
		return nil
	})
}

// onBLAS64 sets a case up on a BLAS. A factorisation works on a copy, and takes its BLAS from a variable of gonum's,
// which is put back after every step.
func onBLAS64(in *inputs[float64], p problem, implementation blas.Float64) *work {
	if !p.factorisation() {
		return matrixTimesVector(in, p, implementation.Dgemv)
	}
	n := p.size[0]
	given, a := in.positive(n).Data, blas64.General{Rows: n, Cols: n, Stride: n, Data: newMatrix[float64](n, n).Data}
	thirdsOfCube, factor := factoriser(p.kind, a)
	return counted(thirdsOfCube*float64(n)*float64(n)*float64(n)/3, func() error {
		defer blas64.Use(blas64.Implementation())
		blas64.Use(implementation)
		copy(a.Data, given)
		if !factor() {
			return errors.New("gonum found the matrix singular")
		}
		return nil
	})
}

// factoriser returns a factorisation of a in place, and its flops in units of n³/3.
func factoriser(kind string, a blas64.General) (thirdsOfCube float64, factor func() (ok bool)) {
	switch kind {
	case potrf:
		return 1, func() bool {
			_, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: a.Rows, Stride: a.Stride, Data: a.Data})
			return ok
		}
	case getrf:
		pivots := make([]int, a.Rows)
		return 2, func() bool { return lapack64.Getrf(a, pivots) }
	}
	tau, wanted := make([]float64, a.Rows), []float64{0}
	lapack64.Geqrf(a, tau, wanted, -1)
	scratch := make([]float64, int(wanted[0]))
	return 4, func() bool {
		lapack64.Geqrf(a, tau, scratch, len(scratch))
		return true
	}
}
