package gonumblas

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"

	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// library is the replaced routines of a BLAS in either precision.
type library[T tensor.Float] struct {
	dot        func(int, []T, int, []T, int) T
	axpy       func(int, T, []T, int, []T, int)
	nrm2       func(int, []T, int) T
	swap       func(int, []T, int, []T, int)
	gemv       func(blas.Transpose, int, int, T, []T, int, []T, int, T, []T, int)
	ger        func(int, int, T, []T, int, []T, int, []T, int)
	symv       func(blas.Uplo, int, T, []T, int, []T, int, T, []T, int)
	trmv, trsv func(blas.Uplo, blas.Transpose, blas.Diag, int, []T, int, []T, int)
	gemm       func(blas.Transpose, blas.Transpose, int, int, int, T, []T, int, []T, int, T, []T, int)
	symm       func(blas.Side, blas.Uplo, int, int, T, []T, int, []T, int, T, []T, int)
	syrk       func(blas.Uplo, blas.Transpose, int, int, T, []T, int, T, []T, int)
	trmm, trsm func(blas.Side, blas.Uplo, blas.Transpose, blas.Diag, int, int, T, []T, int, []T, int)
}

func library64(b blas.Float64) library[float64] {
	return library[float64]{b.Ddot, b.Daxpy, b.Dnrm2, b.Dswap, b.Dgemv, b.Dger, b.Dsymv, b.Dtrmv, b.Dtrsv,
		b.Dgemm, b.Dsymm, b.Dsyrk, b.Dtrmm, b.Dtrsm}
}

func library32(b blas.Float32) library[float32] {
	return library[float32]{b.Sdot, b.Saxpy, b.Snrm2, b.Sswap, b.Sgemv, b.Sger, b.Ssymv, b.Strmv, b.Strsv,
		b.Sgemm, b.Ssymm, b.Ssyrk, b.Strmm, b.Strsm}
}

var routineNames = []string{"dot", "axpy", "nrm2", "swap", "gemv", "ger", "symv", "trmv", "trsv",
	"gemm", "symm", "syrk", "trmm", "trsm"}

// eachLibrary runs a test on every back end in both precisions.
func eachLibrary(t *testing.T, double func(*testing.T, library[float64]), single func(*testing.T, library[float32])) {
	for _, name := range kernels.Backends() {
		ours64, err64 := New(kernels.Options{Backend: name})
		ours32, err32 := New32(kernels.Options{Backend: name})
		if err64 != nil || err32 != nil {
			t.Fatal(err64, err32)
		}
		t.Run(name+"/64", func(t *testing.T) { double(t, library64(ours64)) })
		t.Run(name+"/32", func(t *testing.T) { single(t, library32(ours32)) })
	}
}

func pick[E any](random *rand.Rand, choices ...E) E { return choices[random.IntN(len(choices))] }

// call is the arguments of any of the routines. Every matrix has room for the largest size either way.
type call struct {
	routine                 string
	side                    blas.Side
	ul                      blas.Uplo
	tA, tB                  blas.Transpose
	diagonal                blas.Diag
	m, n, k, ld, incX, incY int
	alpha, beta             float64
}

// randomCall also returns the values of three matrices. The triangles of the first are well conditioned.
func randomCall(random *rand.Rand, routine string, sizes ...int) (c call, values []float64) {
	ops := []blas.Transpose{blas.NoTrans, blas.NoTrans, blas.Trans, blas.ConjTrans}
	c = call{routine: routine, side: pick(random, blas.Left, blas.Right), ul: pick(random, blas.Upper, blas.Lower),
		tA: pick(random, ops...), tB: pick(random, ops...), diagonal: pick(random, blas.Unit, blas.NonUnit),
		m: pick(random, sizes...), n: pick(random, sizes...), k: pick(random, sizes...),
		incX: pick(random, 1, 1, 1, 3, -2), incY: pick(random, 1, 1, 1, 2, -1),
		alpha: pick(random, 0, 1, 1, -0.7, 1.3), beta: pick(random, 0, 1, 0.6)}
	c.ld = max(c.m, c.n, c.k, 3) + random.IntN(3)
	values = make([]float64, 3*c.ld*c.ld)
	for i := range values {
		values[i] = 2*random.Float64() - 1
	}
	for i := range c.ld * c.ld {
		values[i] /= math.Sqrt(float64(c.ld))
	}
	for i := range c.ld {
		values[i*c.ld+i] += 2
	}
	return c, values
}

// apply makes the call on a copy of the values, and returns the copy and any panic.
func (l library[T]) apply(c call, values []float64) (after []T, cause string) {
	defer func() {
		if value := recover(); value != nil {
			cause = value.(string)
		}
	}()
	after = make([]T, len(values))
	for i, v := range values {
		after[i] = T(v)
	}
	third, alpha, beta := len(values)/3, T(c.alpha), T(c.beta)
	a, b, dst := after[:third], after[third:2*third], after[2*third:]
	switch c.routine {
	case "dot":
		dst[0] = l.dot(c.n, a, c.incX, b, c.incY)
	case "axpy":
		l.axpy(c.n, alpha, b, c.incX, dst, c.incY)
	case "nrm2":
		dst[0] = l.nrm2(c.n, b, c.incX)
	case "swap":
		l.swap(c.n, b, c.incX, dst, c.incY)
	case "gemv":
		if c.tA != blas.NoTrans && c.incY == 1 && c.n > 0 {
			dst = dst[:c.n] // with beta = 0, gonum's Sgemv clears the whole slice
		}
		l.gemv(c.tA, c.m, c.n, alpha, a, c.ld, b, c.incX, beta, dst, c.incY)
	case "ger":
		l.ger(c.m, c.n, alpha, a, c.incX, b, c.incY, dst, c.ld)
	case "symv":
		l.symv(c.ul, c.n, alpha, a, c.ld, b, c.incX, beta, dst, c.incY)
	case "trmv":
		l.trmv(c.ul, c.tA, c.diagonal, c.n, a, c.ld, dst, c.incX)
	case "trsv":
		l.trsv(c.ul, c.tA, c.diagonal, c.n, a, c.ld, dst, c.incX)
	case "gemm":
		l.gemm(c.tA, c.tB, c.m, c.n, c.k, alpha, a, c.ld, b, c.ld, beta, dst, c.ld)
	case "symm":
		l.symm(c.side, c.ul, c.m, c.n, alpha, a, c.ld, b, c.ld, beta, dst, c.ld)
	case "syrk":
		l.syrk(c.ul, c.tA, c.n, c.k, alpha, a, c.ld, beta, dst, c.ld)
	case "trmm":
		l.trmm(c.side, c.ul, c.tA, c.diagonal, c.m, c.n, alpha, a, c.ld, dst, c.ld)
	case "trsm":
		l.trsm(c.side, c.ul, c.tA, c.diagonal, c.m, c.n, alpha, a, c.ld, dst, c.ld)
	}
	return after, ""
}

// compare holds a call against gonum's in the same precision. An entry that is not finite must be so in both.
func (l library[T]) compare(t *testing.T, c call, values []float64) {
	t.Helper()
	got, gotCause := l.apply(c, values)
	near := func(got T, want float64) bool {
		const roundings = 1000
		return want-want != 0 && got-got != 0 ||
			math.Abs(float64(got)-want) <= roundings*precision.Epsilon[T]()*max(math.Abs(want), 1)
	}
	var agree bool
	if precision.Bytes[T]() == 8 {
		want, cause := library64(gonum.Implementation{}).apply(c, values)
		agree = cause == gotCause && slices.EqualFunc(got, want, near)
	} else {
		want, cause := library32(gonum.Implementation{}).apply(c, values)
		agree = cause == gotCause && slices.EqualFunc(got, want, func(a T, b float32) bool { return near(a, float64(b)) })
	}
	if !agree {
		t.Errorf("%+v differs from gonum; its panic is %q", c, gotCause)
	}
}

// Gonum's suite has small matrices only. These sizes reach the halving, and the goroutines share one BLAS.
func TestAgreesWithGonumOnSeveralGoroutines(t *testing.T) {
	eachLibrary(t, testAgreement[float64], testAgreement[float32])
}

func testAgreement[T tensor.Float](t *testing.T, ours library[T]) {
	sizes, calls := []int{0, 1, 5, 37, 70, 131, 197}, 12
	if testing.Short() {
		sizes, calls = sizes[:5], 3
	}
	var group sync.WaitGroup
	for seed := range uint64(3) {
		group.Go(func() {
			random := rand.New(rand.NewPCG(seed, 1))
			for _, routine := range slices.Repeat(routineNames, calls) {
				c, values := randomCall(random, routine, sizes...)
				ours.compare(t, c, values)
			}
		})
	}
	group.Wait()
}

func TestBadArgumentsGetGonumsPanics(t *testing.T) {
	eachLibrary(t, testBadArguments[float64], testBadArguments[float32])
}

func testBadArguments[T tensor.Float](t *testing.T, ours library[T]) {
	random := rand.New(rand.NewPCG(2, 3))
	for _, routine := range routineNames {
		for _, spoil := range []func(*call){
			func(c *call) { c.side = 0 }, func(c *call) { c.ul = blas.All }, func(c *call) { c.tA = 0 },
			func(c *call) { c.tB = 0 }, func(c *call) { c.diagonal = 0 }, func(c *call) { c.m = -1 },
			func(c *call) { c.n = -1 }, func(c *call) { c.k = -1 }, func(c *call) { c.ld = 0 },
			func(c *call) { c.ld = 2 }, func(c *call) { c.ld *= 2 }, func(c *call) { c.incX = 0 },
			func(c *call) { c.incY = 0 }, func(c *call) { c.incX = 99 }, func(c *call) { c.incY = 99 },
		} {
			c, values := randomCall(random, routine, 33, 35)
			c.incX, c.incY = 1, 1
			spoil(&c)
			ours.compare(t, c, values)
		}
	}
}

// plainCall returns a call of order n that no routine declines.
func plainCall(routine string, n int) (c call, a, b, dst, all []float64) {
	c, all = randomCall(rand.New(rand.NewPCG(4, 5)), routine, n)
	c.side, c.ul, c.tA, c.diagonal = blas.Left, blas.Upper, blas.NoTrans, blas.NonUnit
	c.incX, c.incY, c.alpha, c.beta = 1, 1, 1, 0
	third := len(all) / 3
	return c, all[:third], all[third : 2*third], all[2*third:], all
}

func TestExtremeValues(t *testing.T) {
	eachLibrary(t, testExtremeValues[float64], testExtremeValues[float32])
}

func testExtremeValues[T tensor.Float](t *testing.T, ours library[T]) {
	const n = 40
	for _, routine := range []string{"gemv", "symv", "gemm", "symm", "syrk"} { // with beta = 0 the result is not read
		c, _, _, dst, values := plainCall(routine, n)
		dst[0] = math.NaN()
		if after, _ := ours.apply(c, values); math.IsNaN(float64(after[2*len(dst)])) {
			t.Errorf("%s reads its result", routine)
		}
	}
	for _, routine := range []string{"trmm", "trsm"} { // neither reaches the rows below
		c, a, _, dst, values := plainCall(routine, n)
		a[c.ld], dst[3*c.ld] = math.NaN(), math.Inf(1)
		ours.compare(t, c, values)
	}

	huge, tiny := 1e300, 1e-310
	if precision.Bytes[T]() == 4 {
		huge, tiny = 1e30, 1e-40
	}
	for _, entry := range []T{T(huge), T(1 / huge)} {
		if got := ours.nrm2(64, slices.Repeat([]T{entry}, 64), 1); math.Abs(float64(got/entry)-8) > 1e-5 {
			t.Errorf("64 entries of %g have the norm %g", entry, got)
		}
	}
	c, a, _, dst, values := plainCall("trsm", n) // gonum divides by this pivot, whose reciprocal overflows
	c.side = blas.Right
	a[0] = tiny
	for i := range n {
		dst[i*c.ld] = tiny
	}
	ours.compare(t, c, values)
}

func TestDiagonalBlocksNeedNoWorkspace(t *testing.T) {
	r, err := newRoutines[float64](kernels.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r.workspaces = nil
	y := []float64{math.NaN(), 1, 7}
	r.gemv(blas.Trans, 2, 2, 2, []float64{1, 2, 3, 4}, 2, []float64{1, 0, 10}, 2, 0, y, 1)
	if !slices.Equal(y, []float64{62, 84, 7}) {
		t.Errorf("y is %v", y)
	}
}

func TestRoutinesTakeOrdinaryCalls(t *testing.T) {
	r, err := newRoutines[float64](kernels.Options{})
	if err != nil {
		t.Fatal(err)
	}
	const n, left, upper, plain, stored = 40, blas.Left, blas.Upper, blas.NoTrans, blas.NonUnit
	c, a, b, dst, _ := plainCall("", n)
	_, dot := r.dot(n, a, 1, b, 1)
	_, nrm2 := r.nrm2(n, a, c.ld)
	for i, done := range []bool{
		dot, r.axpy(n, 2, b, 1, dst, 1), nrm2, r.swap(n, b, 1, dst, 1),
		r.gemv(blas.Trans, n, n, 1, a, c.ld, b, 2, 0, dst, 3), r.ger(n, n, 1, a, 2, b, 3, dst, c.ld),
		r.symv(upper, n, 1, a, c.ld, b, 1, 0, dst, 1),
		r.trmv(upper, plain, stored, n, a, c.ld, dst, 2), r.trsv(upper, plain, stored, n, a, c.ld, dst, 2),
		r.gemm(plain, plain, n, n, n, 1, a, c.ld, b, c.ld, 0, dst, c.ld),
		r.symm(left, upper, n, n, 1, a, c.ld, b, c.ld, 0, dst, c.ld), r.syrk(upper, plain, n, n, 1, a, c.ld, 0, dst, c.ld),
		r.trmm(left, upper, plain, stored, n, n, 1, a, c.ld, dst, c.ld),
		r.trsm(left, upper, plain, stored, n, n, 1, a, c.ld, dst, c.ld),
	} {
		if !done {
			t.Errorf("%s was left to gonum", routineNames[i])
		}
	}
}
