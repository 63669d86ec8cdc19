package fuzz

import (
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

func FuzzModes(f *testing.F)       { modes.fuzz(f) }
func FuzzContraction(f *testing.F) { contraction.fuzz(f) }

// cube is a tensor whose storage is an operand.
type cube[T tensor.Float] struct {
	*tensor.Dense[T]
	storage *block[T]
}

// index names an entry of a tensor.
type index = [3]int

// cube lays a tensor over storage. Its modes run from the slowest to the fastest in the given order.
func (r *trial[T]) cube(storage *block[T], shape tensor.Shape, order []int) cube[T] {
	x, err := tensor.FromSlice(storage.slice(), shape[order[0]], shape[order[1]], shape[order[2]])
	r.must(err)
	place := func(mode int) tensor.Mode { return tensor.Mode(slices.Index(order, mode)) }
	return cube[T]{x.Permute(place(0), place(1), place(2)), storage}
}

func (c cube[T]) offset(at index) int {
	s := c.Strides()
	return at[0]*s[0] + at[1]*s[1] + at[2]*s[2]
}

func (c cube[T]) get(at index) float64 { return c.storage.get(0, c.offset(at)) }

func (c cube[T]) each(visit func(at index)) {
	n := c.Shape()
	for e := range n.Len() {
		visit(index{e / (n[1] * n[2]), e / n[2] % n[1], e % n[2]})
	}
}

func (r *trial[T]) shape(limit float64) tensor.Shape {
	n := tensor.Shape{within(r.m, 1, 300), within(r.n, 1, 300), within(r.k, 1, 300)}
	r.limitProduct(limit, &n[0], &n[1], &n[2])
	return n
}

func tensorSeeds() []input {
	seeds := everyStyle([3]int{1, 1, 1}, [3]int{1, 5, 3}, [3]int{4, 1, 1}, [3]int{3, 7, 2})
	if testing.Short() {
		return seeds
	}
	return slices.Concat(seeds, plain(general, [3]int{19, 9, 11}, [3]int{2, 3, 270}, [3]int{53, 17, 2}))
}

var modes = target{checkModes[float64], checkModes[float32], tensorSeeds}

func checkModes[T tensor.Float](r *trial[T]) {
	shape, mode, order := r.shape(5000), tensor.Mode(r.IntN(3)), r.Perm(3)
	x := r.cube(r.vector("x", shape.Len(), squared), shape, order)

	n := shape[mode]
	u, v := mode.Others()
	g := r.result("gram", n, n, contiguous)
	r.engine("UnfoldedGram").UnfoldedGram(g.matrix(), x.Dense, mode)
	r.expectGram(g, shape[u]*shape[v], func(p, slice int) float64 {
		var at index
		at[mode], at[u], at[v] = slice, p/shape[v], p%shape[v]
		return x.get(at)
	})

	if shape[mode] = 1 + r.IntN(12); r.coin() {
		order = r.Perm(3)
	}
	a := r.operand("A", shape[mode], n, strided, multiplier)
	dst := r.cube(r.result("dst", 1, shape.Len(), byRows), shape, order)
	r.engine("ModeProduct").ModeProduct(dst.Dense, x.Dense, mode, a.matrix())
	dst.each(func(at index) {
		var want sum
		for from := range n {
			source := at
			source[mode] = from
			want = want.plus(a.get(at[mode], from), x.get(source))
		}
		r.expect(dst.storage, 0, dst.offset(at), want)
	})
}

var contraction = target{checkContraction[float64], checkContraction[float32], tensorSeeds}

// checkContraction holds the products of a triple model against the sums that define them. The kernels group those
// sums in other ways, under which an infinity may become NaN, so the only special value in X is NaN.
func checkContraction[T tensor.Float](r *trial[T]) {
	rank := 1 + r.IntN(5)
	shape, order := r.shape(1e5/float64(rank*rank*rank+10)), r.Perm(3)
	model := &tensor.Model[T]{Kind: tensor.Triple}
	for mode, n := range shape {
		model.Factors[mode] = tensor.NewMatrix(n, rank*rank, r.vector("a factor", n*rank*rank, factor).slice())
	}
	x := r.cube(r.vector("x", shape.Len(), data), shape, order)
	for j, v := range x.storage.known {
		if math.IsInf(float64(v), 0) {
			x.storage.set(0, j, T(math.NaN()))
		}
	}

	dst := r.cube(r.result("dst", 1, shape.Len(), byRows), shape, order)
	r.must(r.engine("Expand").Expand(r.t.Context(), dst.Dense, model))
	dst.each(func(at index) {
		var want sum
		for col := range rank * rank {
			want = want.plusSum(float64(model.Factors[0].At(at[0], col)), design(model, 0, col, at))
		}
		r.expect(dst.storage, 0, dst.offset(at), want)
	})

	plan, err := kernels.NewPlan(r.engine("NormalEquations"), x.Dense, model, kernels.PlanOptions{Changing: r.coin()})
	r.must(err)
	for _, mode := range tensor.Modes {
		_, rhs, err := plan.NormalEquations(r.t.Context(), mode)
		r.must(err)
		for col := range rank * rank {
			want := make([]sum, shape[mode])
			x.each(func(at index) { want[at[mode]] = want[at[mode]].plusSum(x.get(at), design(model, mode, col, at)) })
			for i, s := range want {
				r.hold("rhs", i, col, float64(rhs.At(i, col)), s)
			}
		}
	}
}

// design returns the entry of F that multiplies a column of the mode's factor in one entry of the model. That entry is
// the trace of the product of three r×r matrices, so this is an entry of the product of the other two.
func design[T tensor.Float](model *tensor.Model[T], mode tensor.Mode, col int, at index) (s sum) {
	rank := model.Rank()
	u, v := mode.Others()
	for p := range rank {
		left, right := model.Factors[u].At(at[u], col%rank*rank+p), model.Factors[v].At(at[v], p*rank+col/rank)
		s = s.plus(float64(left), float64(right))
	}
	return s
}

func (r *trial[T]) must(err error) {
	if err != nil {
		r.t.Fatalf("%s, %+v: %v", r.kernel, r.input, err)
	}
}
