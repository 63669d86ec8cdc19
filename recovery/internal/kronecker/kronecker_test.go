package kronecker

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

var allSmooth = Modes{Ordered: [3]bool{true, true, true}, Smooth: [3]bool{true, true, true}}

// open returns the system of a problem's known entries, with a spectrum that falls.
func open(t *testing.T, p synthetic.Problem) *System {
	w, v := synthetic.Pool(t).Caller(), dataset.NewView(p.Block(), dataset.Shifted(0))
	f := NewField(v, allSmooth)
	f.Observe(w, v.Known)
	s := f.Open(w)
	for k := range s.Precisions {
		i := grid.Index(f.Shape, k)
		s.Precisions[k] = float32(1 + i[0] + i[1]*i[1] + i[2]*i[2])
	}
	return s
}

// Steepest descent would need several times as many steps.
func TestSolveGivesTheConditionalMean(t *testing.T) {
	shape := tensor.Shape{3, 5, 7}
	s := open(t, synthetic.New(shape, synthetic.Waves, synthetic.Scattered(0.7)))
	s.Solve(s.X, 14)

	covariance := func(a, b int) (sum float64) {
		for k, precision := range s.Precisions {
			term := 1 / float64(precision)
			for mode, frequency := range grid.Index(shape, k) {
				n := float64(shape[mode])
				cosine := func(at int) float64 {
					return math.Cos(math.Pi * float64(frequency) * (float64(grid.Index(shape, at)[mode]) + 0.5) / n)
				}
				term *= cosine(a) * cosine(b) * float64(min(frequency+1, 2)) / n
			}
			sum += term
		}
		return sum
	}
	known := s.View.Known
	gram, z := mat.NewDense(len(known), len(known), nil), mat.NewVecDense(len(known), nil)
	for i, a := range known {
		z.SetVec(i, float64(s.View.Z[i]))
		for j, b := range known {
			gram.Set(i, j, covariance(int(a), int(b)))
		}
	}
	var weights mat.VecDense
	if err := weights.SolveVec(gram, z); err != nil {
		t.Fatal(err)
	}
	for at, got := range s.X {
		want := 0.0
		for i, a := range known {
			want += covariance(at, int(a)) * weights.AtVec(i)
		}
		if math.Abs(float64(got)-want) > 0.02 {
			t.Errorf("entry %d is %v, want %v", at, got, want)
		}
	}
}

func TestStartReachesTheMiddleOfAHole(t *testing.T) {
	slope := func(_, j, t int) float64 { return 1 + float64(j+t)/60 }
	hole := func(_, j, t int) bool { return j/20 == 1 && t/20 == 1 }
	p := synthetic.New(tensor.Shape{1, 60, 60}, slope, hole)
	s := open(t, p)
	s.Start(s.X)
	if got, want := s.View.Restore(1830, s.At(1830)), slope(0, 30, 30); math.Abs(got-want) > 0.05 {
		t.Errorf("the middle holds %v, want %v", got, want)
	}
}

func TestWindowsCoverALongMode(t *testing.T) {
	for _, n := range []int{1, MaxBasis, MaxBasis + 1, 577, 2016} {
		a := newAxis(n)
		for i, place := range a.places {
			within := place % a.Basis.Rows
			if a.origin(place) != i {
				t.Fatalf("length %d: index %d is placed at index %d", n, i, a.origin(place))
			}
			if margin := min(within, a.Basis.Rows-1-within); margin < min(8, i, n-1-i) {
				t.Fatalf("length %d: index %d is %d from the edge of its window", n, i, margin)
			}
		}
		if a.Size() > n*3/2 {
			t.Errorf("length %d grows to %d", n, a.Size())
		}
	}
}

func TestTheWorkOnALongModeIsLinearInItsLength(t *testing.T) {
	flops := func(n int) float64 {
		s := open(t, synthetic.New(tensor.Shape{2, 3, n}, synthetic.Waves, synthetic.Scattered(0.4)))
		s.Filter(s.X, s.X, s.Precisions)
		return s.Worker.Flops()
	}
	if short, long := flops(500), flops(2000); short == 0 || long > 5*short {
		t.Errorf("four times the length takes %v operations, from %v", long, short)
	}
}

// The shapes have bases that split once and twice, odd ones, windows, and several tiles across and down.
var shapes = []tensor.Shape{{1, 1, 1}, {1, 1, 97}, {1, 49, 100}, {50, 3, 49}, {2, 40, 410}, {401, 2, 3}, {2, 401, 3}}

// rough returns a system of noise, with cosines along the smooth modes and an arbitrary matrix along the others.
func rough(w *workers.Worker, shape tensor.Shape, modes Modes) *System {
	noise := func(i, j, t int) float64 { return synthetic.Uniform(1, i, j, t) - 0.5 }
	f := NewField(dataset.NewView(synthetic.New(shape, noise, synthetic.Scattered(0)).Block(), dataset.Shifted(0)), modes)
	s := f.Open(w)
	for at := range s.X {
		s.X[at], s.Precisions[at] = float32(noise(0, 0, at)), float32(1+noise(0, 1, at))
	}
	for mode, a := range s.Axes {
		if !modes.Smooth[mode] {
			a.Basis.Data[len(a.Basis.Data)/2] += 0.5
		}
	}
	return s
}

// byLoops returns Q·x, or Qᵀ·x.
func byLoops(s *System, x []float32, transposed bool) []float32 {
	for mode, a := range s.Axes {
		basis, stride, y := a.Basis, grid.Strides(s.Shape)[mode], make([]float32, len(x))
		if transposed {
			basis = basis.T()
		}
		for at := range y {
			k := grid.Index(s.Shape, at)[mode] % basis.Rows
			for i := range basis.Cols {
				y[at] += basis.At(k, i) * x[at+(i-k)*stride]
			}
		}
		x = y
	}
	return x
}

func TestProductsAgreeWithPlainLoops(t *testing.T) {
	w := synthetic.Pool(t).Caller()
	for k, shape := range shapes {
		s := rough(w, shape, Modes{Smooth: [3]bool{k != 5, k != 4, k != 6}})
		agree := func(what string, got, want []float32) {
			if miss := math.Sqrt(w.SquaredDistance(got, want) / w.Dot(want, want)); !(miss < 1e-5) {
				t.Errorf("%v: %s is off by %v", shape, what, miss)
			}
		}
		got, want := make([]float32, len(s.X)), byLoops(s, s.X, false)
		s.Coefficients(got, s.X)
		agree("Coefficients", got, want)

		for at := range want {
			want[at] *= s.Precisions[at]
		}
		want = byLoops(s, want, true)
		agree("the energy", []float32{float32(s.filterOf(s.Precisions).energy(s.X, got))}, []float32{float32(w.Dot(s.X, want))})
		s.Filter(s.X, s.X, s.Precisions)
		agree("Filter", s.X, want)
	}
}

func TestFilterGivesTheSameBitsOnAnyThreads(t *testing.T) {
	for _, shape := range shapes {
		var results [][]float32
		for _, threads := range []int{1, 9} {
			pool, err := workers.NewPool(t.Context(), kernels.Options{Threads: threads}, false)
			if err != nil {
				t.Fatal(err)
			}
			s := rough(pool.Caller(), shape, allSmooth)
			s.Filter(s.X, s.X, s.Precisions)
			results = append(results, s.X)
		}
		if !slices.Equal(results[0], results[1]) {
			t.Errorf("%v: the threads change the result", shape)
		}
	}
}

func TestCosinesTakeLessThanHalfTheOperations(t *testing.T) {
	flops := func(modes Modes) float64 {
		s := rough(synthetic.Pool(t).Caller(), tensor.Shape{1, 100, 120}, modes)
		s.Filter(s.X, s.X, s.Precisions)
		return s.Worker.Flops()
	}
	if cosines, others := flops(allSmooth), flops(Modes{}); cosines > 0.4*others {
		t.Errorf("cosines take %v operations, and other bases %v", cosines, others)
	}
}
