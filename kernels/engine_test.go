package kernels

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/tensor"
)

// randomMatrix returns the same Gaussian matrix for a kernel, perhaps stored by columns, and for gonum.
func randomMatrix[T tensor.Float](rows, cols int, byColumns bool, seed uint64) (tensor.Matrix[T], *mat.Dense) {
	m, exact := tensor.NewMatrix(rows, cols, reference.Normal(make([]T, rows*cols), 1, seed)), mat.NewDense(rows, cols, nil)
	if byColumns {
		m = tensor.NewMatrix(cols, rows, m.Data).T()
	}
	exact.Apply(func(i, j int, _ float64) float64 { return float64(m.At(i, j)) }, exact)
	return m, exact
}

func TestGemmAndGram(t *testing.T) { eachEngine(t, testProducts[float64], testProducts[float32]) }

func testProducts[T tensor.Float](t *testing.T, e *Engine[T]) {
	for _, s := range [][3]int{{1, 1, 1}, {7, 33, 5}, {41, 3, 47}, {67, 131, 43}} {
		for layout := range 8 {
			a, exactA := randomMatrix[T](s[0], s[2], layout&1 != 0, 1)
			b, exactB := randomMatrix[T](s[2], s[1], layout&2 != 0, 2)
			c, exactC := randomMatrix[T](s[0], s[1], layout&4 != 0, 3)
			var want mat.Dense
			want.Mul(exactA, exactB)
			want.Apply(func(i, j int, v float64) float64 { return 2*v - 3*exactC.At(i, j) }, &want)
			e.Gemm(2, a, b, -3, c)
			near(t, fmt.Sprint("Gemm ", s, layout), c.Clone().Data, want.RawMatrix().Data)

			gram, wantGram := randomMatrix[T](s[1], s[1], layout&4 != 0, 4)
			wantGram.Mul(exactB.T(), exactB)
			e.Gram(gram, b)
			near(t, fmt.Sprint("Gram ", s, layout), gram.Clone().Data, wantGram.RawMatrix().Data)
		}
	}
}

func TestSolve(t *testing.T) { eachEngine(t, testSolve[float64], testSolve[float32]) }

func testSolve[T tensor.Float](t *testing.T, e *Engine[T]) {
	sizes := [][2]int{{1, 1}, {3, 9}, {50, 17}, {11, 100}}
	if !testing.Short() {
		sizes = append(sizes, [2]int{70, 225}, [2]int{2, 49})
	}
	for i, s := range sizes {
		m, n := s[0], s[1]
		_, f := randomMatrix[T](2*n, n, false, 1)
		gram, exact := randomMatrix[T](n, n, i%2 == 1, 0)
		exact.Mul(f.T(), f)
		for i := range n {
			for j := range n {
				if gram.Set(i, j, T(exact.At(i, j))); j < i {
					gram.Set(i, j, T(math.NaN()))
				}
			}
			exact.Set(i, i, exact.At(i, i)+0.5)
		}
		x, rhs := randomMatrix[T](m, n, i%3 == 1, 2)
		if err := e.Solve(x, x, gram, 0.5); err != nil {
			t.Fatal(err)
		}
		var want mat.Dense
		if err := want.Solve(exact, rhs.T()); err != nil {
			t.Fatal(err)
		}
		near(t, fmt.Sprint("Solve ", s), x.T().Clone().Data, want.RawMatrix().Data)

		gram.Set(n-1, n-1, -1e6)
		before, pivot := slices.Clone(x.Data), new(PivotError)
		if err := e.Solve(x, x, gram, 0.5); !errors.As(err, &pivot) || pivot.Index != n-1 || !slices.Equal(x.Data, before) {
			t.Errorf("got %v, want pivot %d and the result untouched", err, n-1)
		}
	}
}

func TestModes(t *testing.T) { eachEngine(t, testModes[float64], testModes[float32]) }

func testModes[T tensor.Float](t *testing.T, e *Engine[T]) {
	for _, shape := range []tensor.Shape{{5, 19, 3}, {1, 4, 1}, {18, 2, 21}} {
		exact := reference.Tensor(shape, 1)
		for i, order := range orders {
			x := tensor.Convert[T](reference.Reorder(exact, order))
			for _, mode := range tensor.Modes {
				a, exactA := randomMatrix[T](6, shape[mode], i%2 == 0, 2)
				result, n := shape, shape[mode]
				result[mode] = a.Rows
				want, wantGram := tensor.New[float64](result), make([]float64, n*n)
				reference.Entries(shape, func(at [3]int) {
					v, k := exact.At(at[0], at[1], at[2]), at[mode]
					for at[mode] = 0; at[mode] < a.Rows; at[mode]++ {
						want.Set(at[0], at[1], at[2], want.At(at[0], at[1], at[2])+exactA.At(at[mode], k)*v)
					}
					for at[mode] = 0; at[mode] < n; at[mode]++ {
						wantGram[k*n+at[mode]] += v * exact.At(at[0], at[1], at[2])
					}
				})
				for _, other := range orders {
					got := reference.Reorder(tensor.New[T](result), other)
					e.ModeProduct(got, x, mode, a)
					near(t, fmt.Sprint("ModeProduct ", shape, order, other, mode), got.RowMajor().Data(), want.Data())
				}
				gram := tensor.NewMatrix[T](n, n, nil)
				e.UnfoldedGram(gram, x, mode)
				near(t, fmt.Sprint("UnfoldedGram ", shape, order, mode), gram.Data, wantGram)
			}
		}
	}
}

func TestRMSOfAnyMagnitude(t *testing.T) {
	e := newEngine[float64](t, Options{})
	for _, scale := range []float64{0, 1e-300, 1e-200, 1, 1e200, 1e307} {
		near(t, fmt.Sprint("RMS at ", scale), []float64{e.RMS([]float64{scale, -7 * scale})}, []float64{5 * scale})
	}
	if got := e.RMS([]float64{1, math.Inf(-1)}); !math.IsInf(got, 1) {
		t.Errorf("RMS with an infinity is %v", got)
	}
	if got := e.RMS([]float64{math.Inf(1), math.NaN()}); !math.IsNaN(got) {
		t.Errorf("RMS with a NaN is %v", got)
	}
}

func TestBackendChoice(t *testing.T) {
	t.Setenv("TRIPLE_BACKEND", "portable")
	if got := newEngine[float32](t, Options{}).Backend(); got != "portable" {
		t.Errorf("TRIPLE_BACKEND=portable chose %s", got)
	}
	if want := Backends()[0]; newEngine[float32](t, Options{Backend: want}).Backend() != want {
		t.Error("the option does not override the variable")
	}
	if _, err := NewEngine[float64](Options{Backend: "sse9"}); !errors.Is(err, ErrBackend) || !strings.Contains(err.Error(), "portable") {
		t.Errorf("got %v, want the usable back ends", err)
	}
}

func TestArgumentsAreChecked(t *testing.T) {
	e, good := newEngine[float64](t, Options{}), tensor.NewMatrix[float64](4, 4, nil)
	bad := map[string]tensor.Matrix[float64]{
		"short":    view(4, 4, 4, 1, good.Data[:15]),
		"negative": view(4, 4, -4, 1, good.Data),
		"wrapping": view(4, 4, math.MaxInt, 1, good.Data),
		"narrow":   view(4, 3, 4, 1, good.Data),
	}
	for name, m := range bad {
		for _, call := range []func(){
			func() { e.Gemm(1, m, good, 0, good) }, func() { e.Gemm(1, good, good, 0, m) }, func() { e.Gram(good, m) },
			func() { _ = e.Solve(good, good, m, 1) }, func() { e.Copy(good, 1, m) },
		} {
			func() {
				defer func() {
					if message, _ := recover().(string); !strings.HasPrefix(message, "kernels: ") {
						t.Errorf("a %s matrix was not refused", name)
					}
				}()
				call()
			}()
		}
	}
}

func TestRMSOfALongSliceCanBeCancelled(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes 100 MB")
	}
	e, x := newEngine[float32](t, Options{}), make([]float32, 25_000_000)
	x[0], x[len(x)-1] = 3000, 4000
	got, _ := e.RMSContext(t.Context(), x)
	near(t, "RMS", []float64{got}, []float64{1})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := e.RMSContext(ctx, x); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
}

func TestOnlyWorkersOfAJobGetScratch(t *testing.T) {
	const threads = 64
	e := newEngine[float64](t, Options{Threads: threads})
	holders := func() (n int) {
		for w := range threads {
			if len(e.packed[w])+len(e.scratch[w]) > 0 {
				n++
			}
		}
		return n
	}
	e.reserve(e.packed, 100)
	e.reserve(e.scratch, 100)
	if holders() != 1 {
		t.Errorf("%d workers hold scratch before any job is shared", holders())
	}
	const tasks = 3
	x := make([]float64, tasks*vectorTask)
	sharingAll(e).Dot(x, x)
	if holders() != tasks {
		t.Errorf("%d workers hold scratch after a job of %d tasks", holders(), tasks)
	}
}
