package gonumblas

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/blas/testblas"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/lapack/testlapack"
	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/kernels"
)

func eachBackend(t *testing.T, test func(*testing.T, blas.Float64)) {
	for _, name := range kernels.Backends() {
		implementation, err := New(kernels.Options{Backend: name})
		if err != nil {
			t.Fatal(err)
		}
		t.Run(name, func(t *testing.T) { test(t, implementation) })
	}
}

func TestGonumsSuite(t *testing.T) {
	eachBackend(t, func(t *testing.T, ours blas.Float64) {
		testblas.TestDgemm(t, ours)
		testblas.DsyrkTest(t, ours)
		testblas.DsymmTest(t, ours)
		testblas.DtrmmTest(t, ours)
		testblas.DtrsmTest(t, ours)
		testblas.DgemvTest(t, ours)
		testblas.DgerTest(t, ours)
		testblas.DsymvTest(t, ours)
		testblas.DtrmvTest(t, ours)
		testblas.DtrsvTest(t, ours)
		testblas.DdotTest(t, ours)
		testblas.DaxpyTest(t, ours)
		testblas.Dnrm2Test(t, ours)
		testblas.DswapTest(t, ours)
	})
}

func TestGonumsLAPACKSuite(t *testing.T) {
	defer blas64.Use(blas64.Implementation())
	if err := Use(kernels.Options{}); err != nil {
		t.Fatal(err)
	}
	var lapack lapackgonum.Implementation
	testlapack.DpotrfTest(t, lapack)
	testlapack.DpotrsTest(t, lapack)
	testlapack.Dgetf2Test(t, lapack)
	testlapack.Dgeqr2Test(t, lapack)
	testlapack.DlarfgTest(t, lapack)
	testlapack.DlarftTest(t, lapack)
	if testing.Short() {
		return
	}
	testlapack.DgetrfTest(t, lapack)
	testlapack.DgetrsTest(t, lapack)
	testlapack.DgeqrfTest(t, lapack)
	testlapack.DlarfbTest(t, lapack)
	testlapack.DtrtriTest(t, lapack)
	testlapack.DsytrdTest(t, lapack)
}

func TestUse(t *testing.T) {
	defer blas64.Use(blas64.Implementation())
	blas64.Use(gonum.Implementation{})
	if err := Use(kernels.Options{Backend: "abacus"}); !errors.Is(err, kernels.ErrBackend) {
		t.Errorf("the error is %v, want ErrBackend", err)
	}
	// Only our kernels multiply by a zero, which tells whose product ran.
	oursRuns := func() bool {
		var c mat.Dense
		c.Mul(mat.NewDense(1, 1, []float64{0}), mat.NewDense(1, 1, []float64{math.Inf(1)}))
		return math.IsNaN(c.At(0, 0))
	}
	if oursRuns() {
		t.Error("a refused call changed the BLAS")
	}
	if err := Use(kernels.Options{}); err != nil || !oursRuns() {
		t.Errorf("mat does not use the kernels; the error is %v", err)
	}
}

func TestUse32(t *testing.T) {
	defer blas32.Use(blas32.Implementation())
	if err := Use32(kernels.Options{Backend: "abacus"}); !errors.Is(err, kernels.ErrBackend) {
		t.Errorf("the error is %v, want ErrBackend", err)
	}
	err := Use32(kernels.Options{})
	if _, ours := blas32.Implementation().(*single); err != nil || !ours {
		t.Errorf("blas32 does not use the kernels; the error is %v", err)
	}
}

func BenchmarkDgemm(b *testing.B) {
	ours, err := New(kernels.Options{})
	if err != nil {
		b.Fatal(err)
	}
	for _, n := range []int{4, 32, 512} {
		x, dst := slices.Repeat([]float64{1}, n*n), make([]float64, n*n)
		for name, implementation := range map[string]blas.Float64{"gonum": gonum.Implementation{}, "triple": ours} {
			b.Run(fmt.Sprintf("n=%d/blas=%s", n, name), func(b *testing.B) {
				for b.Loop() {
					implementation.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, x, n, x, n, 0, dst, n)
				}
			})
		}
	}
}
