package autofill

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/tensor"
)

func TestSolveGivesTheConditionalMean(t *testing.T) {
	w, b := oneWorker(t), blockOf(tensor.Shape{3, 5, 7}, scattered(0.4, waves))
	v := newView(b, shifted(0))
	p := newProcess(w, v, [3]bool{false, true, true}, b.known, nil, 0)
	s := p.open(w)
	s.solve(p.x, 200)

	covariance := func(a, b int) (sum float64) {
		for k, precision := range s.precisions {
			term := 1 / float64(precision)
			for mode, vector := range indexOf(p.shape, k) {
				basis := p.axes[mode].basis
				term *= float64(basis.At(vector, indexOf(p.shape, a)[mode]) * basis.At(vector, indexOf(p.shape, b)[mode]))
			}
			sum += term
		}
		return sum
	}
	n := len(b.known)
	gram, z := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	for i, a := range b.known {
		z.SetVec(i, float64(v.z[i]))
		for j, c := range b.known {
			gram.Set(i, j, covariance(int(a), int(c)))
		}
	}
	var weights mat.VecDense
	if err := weights.SolveVec(gram, z); err != nil {
		t.Fatal(err)
	}
	for at, got := range p.x {
		want := 0.0
		for i, a := range b.known {
			want += covariance(at, int(a)) * weights.AtVec(i)
		}
		if math.Abs(float64(got)-want) > 0.02 {
			t.Errorf("entry %d is %v, want %v", at, got, want)
		}
	}
}

func TestWindowsCoverALongMode(t *testing.T) {
	for _, n := range []int{1, longestBasis, longestBasis + 1, 577, 2016, 10007} {
		a := newAxis(n, false)
		for i, place := range a.place {
			within := place % a.basis.Rows
			if a.origin(place) != i {
				t.Fatalf("length %d: index %d is placed at index %d", n, i, a.origin(place))
			}
			if margin := min(within, a.basis.Rows-1-within); margin < min(overlap/2, i, n-1-i) {
				t.Fatalf("length %d: index %d is %d from the edge of its window", n, i, margin)
			}
		}
		if a.size() > n*3/2 {
			t.Errorf("length %d grows to %d", n, a.size())
		}
	}
}

// The slices share one rough field along a known direction, which the first basis misses and the lessons must find.
func TestLessonsFindTheSharedDirection(t *testing.T) {
	shape, direction := tensor.Shape{3, 40, 40}, []float64{2.0 / 7, 3.0 / 7, -6.0 / 7}
	random := rand.New(rand.NewPCG(3, 4))
	field := build(tensor.Shape{1, 40, 40}, func(int, int, int) float64 { return random.NormFloat64() })
	b := blockOf(shape, scattered(0.5, func(i, j, t int) float64 {
		return direction[i]*field.At(0, j, t) + 0.02*random.NormFloat64()
	}))
	w := oneWorker(t)
	p := newProcess(w, newView(b, shifted(0)), [3]bool{false, true, true}, b.train, nil, 0)
	basis := p.axes[0].basis
	stray := func() float64 {
		cosine := 0.0
		for i, d := range direction {
			cosine += d * float64(basis.At(0, i))
		}
		return math.Sqrt(max(1-cosine*cosine, 0))
	}
	before := stray()
	p.learn(w, 12, false)
	if after := stray(); after > 0.02 || after > before/3 {
		t.Errorf("the first vector strays by %v, and did by %v", after, before)
	}
	for i := range 3 {
		for j := range 3 {
			want := float64(1 - min(max(i-j, j-i), 1))
			if got := w.Dot(basis.Data[3*i:][:3], basis.Data[3*j:][:3]); math.Abs(got-want) > 1e-4 {
				t.Errorf("vectors %d and %d have the product %v", i, j, got)
			}
		}
	}
	s := p.open(w)
	mean := func(slice int) float64 { return float64(s.precisions[slice*1600+20*40+20]) }
	if mean(1) < 20*mean(0) {
		t.Errorf("the precisions %v and %v do not tell the field from the noise", mean(0), mean(1))
	}
}

func TestPentadiagonalSolve(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for n := 1; n < 8; n++ {
		a, want := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
		for i := range n {
			want.SetVec(i, random.NormFloat64())
			a.Set(i, i, 5)
			for j := max(i-2, 0); j < i; j++ {
				a.Set(i, j, random.Float64())
				a.Set(j, i, a.At(i, j))
			}
		}
		var x mat.VecDense
		x.MulVec(a, want)
		solvePentadiagonal(slices.Clone(a.RawMatrix().Data), x.RawVector().Data)
		if !mat.EqualApprox(&x, want, 1e-12) {
			t.Errorf("size %d: got %v, want %v", n, x.RawVector().Data, want.RawVector().Data)
		}
	}
}
