package fuzz

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

func FuzzGemm(f *testing.F)    { gemm.fuzz(f) }
func FuzzGram(f *testing.F)    { gram.fuzz(f) }
func FuzzCopy(f *testing.F)    { copies.fuzz(f) }
func FuzzSolve(f *testing.F)   { solve.fuzz(f) }
func FuzzVectors(f *testing.F) { vectors.fuzz(f) }

// engines keeps each engine for later trials, which so meet the scratch space that earlier ones have left behind.
type engines[T tensor.Float] map[kernels.Options]*kernels.Engine[T]

var doubleEngines, singleEngines = engines[float64]{}, engines[float32]{}

func (r *trial[T]) engine(kernel string) *kernels.Engine[T] {
	r.kernel = "Engine." + kernel
	kept, ok := any(doubleEngines).(engines[T])
	if !ok {
		kept = any(singleEngines).(engines[T])
	}
	options := kernels.Options{Backend: r.table.Name, Threads: r.threads}
	if kept[options] == nil {
		e, err := kernels.NewEngine[T](options)
		r.must(err)
		kept[options] = e
	}
	return kept[options]
}

// The reference is slow, and so is the placing of each entry. These limits keep a trial to some milliseconds.
const (
	mostTerms   = 1e6 // multiply-adds
	mostEntries = 1e5 // of one operand
)

// limitProduct halves the sizes in turn, from a random one on, until their product is at most limit.
func (r *trial[T]) limitProduct(limit float64, sizes ...*int) {
	for turn := r.IntN(len(sizes)); ; turn++ {
		work := 1.0
		for _, size := range sizes {
			work *= float64(max(*size, 1))
		}
		if work <= limit {
			return
		}
		size := sizes[turn%len(sizes)]
		*size -= *size / 2
	}
}

// matrixSeeds has sizes 0 and 1 in each place, and then sizes that pass a block of the driver.
func matrixSeeds(large ...[3]int) func() []input {
	return func() []input {
		seeds := everyStyle([3]int{0, 3, 2}, [3]int{3, 0, 2}, [3]int{3, 2, 0}, [3]int{1, 1, 1}, [3]int{1, 9, 5},
			[3]int{9, 1, 5}, [3]int{9, 5, 1}, [3]int{17, 19, 7})
		if testing.Short() {
			return seeds
		}
		return slices.Concat(seeds, plain(general, large...))
	}
}

var gemm = target{checkGemm[float64], checkGemm[float32], func() []input {
	blocked := matrixSeeds([3]int{70, 53, 60}, [3]int{7, 9, 600}, [3]int{600, 50, 3}, [3]int{3, 1100, 5}, [3]int{900, 9, 80})
	// Each seed draws other layouts, so these reach the narrow kernels both ways round.
	narrow := everyStyle([3]int{11, 1, 37}, [3]int{2, 11, 37}, [3]int{1, 99, 11}, [3]int{99, 2, 9}, [3]int{5, 99, 1})
	edged := everyStyle([3]int{33, 17, 49})
	return slices.Concat(blocked(), narrow, edged)
}}

func checkGemm[T tensor.Float](r *trial[T]) {
	m, n, k := within(r.m, 0, 1200), within(r.n, 0, 1200), within(r.k, 0, 1200)
	r.limitProduct(mostTerms, &m, &n, &k)
	r.limitProduct(mostEntries, &m, &n)
	r.limitProduct(mostEntries, &m, &k)
	r.limitProduct(mostEntries, &n, &k)
	alpha, beta := r.alphaBeta()
	a, b, c := r.productOperands(m, n, k, beta, strided, contiguous)
	r.engine("Gemm").Gemm(alpha, a.matrix(), b.matrix(), beta, c.matrix())
	c.each(func(i, j int) { r.expect(c, i, j, productEntry(alpha, a, b, beta, c, i, j)) })
}

var gram = target{checkGram[float64], checkGram[float32], func() []input {
	return slices.Concat(matrixSeeds([3]int{0, 101, 9}, [3]int{0, 9, 600})(), everyStyle([3]int{0, 4, 43}))
}}

func checkGram[T tensor.Float](r *trial[T]) {
	n, k := within(r.n, 0, 200), within(r.k, 0, 1200)
	r.limitProduct(mostTerms, &n, &k, &n)
	a, dst := r.operand("A", k, n, strided, squared), r.result("dst", n, n, contiguous)
	r.engine("Gram").Gram(dst.matrix(), a.matrix())
	r.expectGram(dst, k, a.get)
}

// expectGram checks that dst holds the inner products of vectors of length k, and is exactly symmetric.
func (r *trial[T]) expectGram(dst *block[T], k int, entry func(p, vector int) float64) {
	for i := range dst.rows {
		for j := range i + 1 {
			var want sum
			for p := range k {
				want = want.plus(entry(p, i), entry(p, j))
			}
			r.expect(dst, i, j, want)
			r.expectExactly(dst, j, i, *dst.at(i, j))
		}
	}
}

var copies = target{checkCopy[float64], checkCopy[float32], matrixSeeds([3]int{37, 300, 0}, [3]int{300, 37, 0})}

func checkCopy[T tensor.Float](r *trial[T]) {
	m, n := within(r.m, 0, 600), within(r.n, 0, 600)
	r.limitProduct(mostEntries/3, &m, &n) // both operands are strided
	alpha, _ := r.alphaBeta()
	src, dst := r.operand("src", m, n, strided, data), r.result("dst", m, n, strided)
	r.engine("Copy").Copy(dst.matrix(), alpha, src.matrix())
	dst.each(func(i, j int) { r.expectExactly(dst, i, j, alpha*T(src.get(i, j))) })
}

var solve = target{checkSolve[float64], checkSolve[float32], matrixSeeds([3]int{53, 49, 0}, [3]int{2, 203, 0})}

// checkSolve bounds the residual, which does not depend on the condition of the matrix.
func checkSolve[T tensor.Float](r *trial[T]) {
	m, n := within(r.m, 0, 100), within(r.n, 0, 220)
	r.limitProduct(mostTerms/2, &m, &n, &n) // two substitutions
	g, lambda := r.positiveDefinite(n)
	rhs := r.operand("rhs", m, n, strided, data)
	given, dst := slices.Clone(rhs.known), rhs
	if r.coin() {
		dst = r.result("dst", m, n, strided)
	}
	notFiniteGram := r.mix == special && n > 0 && r.IntN(4) == 0
	if notFiniteGram {
		j := r.IntN(n)
		g.set(r.IntN(j+1), j, r.nonFinite())
	}

	err := r.engine("Solve").Solve(dst.matrix(), rhs.matrix(), g.matrix(), lambda)
	if _, refused := errors.AsType[*kernels.PivotError](err); refused != notFiniteGram {
		r.fail("the error is %v; want a PivotError: %t", err, notFiniteGram)
	}
	if err != nil {
		return
	}
	dst.each(func(i, j int) { r.record(dst.accept(i, j)) })
	notFinite := func(v T) bool { return !finite(float64(v)) }
	for i := range m {
		if row := given[i*n:][:n]; !slices.ContainsFunc(row, notFinite) {
			r.holdResidual(dst, i, g, float64(lambda), row)
		} else if !slices.ContainsFunc(dst.known[i*n:][:n], notFinite) {
			r.fail("row %d of rhs is not finite, but that of dst is", i)
		}
	}
}

// positiveDefinite returns the upper triangle of a matrix with a dominant diagonal, above NaNs, and a ridge for it.
func (r *trial[T]) positiveDefinite(n int) (g *block[T], lambda T) {
	g = r.result("gram", n, n, strided)
	for i := range n {
		g.set(i, i, 1+T(r.Float64())/2)
		for j := i + 1; j < n; j++ {
			g.set(i, j, r.value(factor)/T(2*n))
		}
	}
	return g, T(r.IntN(2)) * T(r.Float64()) / 2
}

// holdResidual checks row i of x·(G + λI) = rhs. With M = G + λI = L·Lᵀ, the factorisation and both substitutions
// together err by γ(3n+7)·|x|·|L|·|Lᵀ| at most, and entry [p,j] of |L|·|Lᵀ| is at most √(M[p,p]·M[j,j]).
func (r *trial[T]) holdResidual(x *block[T], i int, g *block[T], lambda float64, rhs []T) {
	weight := 0.0
	for p := range x.cols {
		weight += math.Abs(x.get(i, p)) * math.Sqrt(g.get(p, p)+lambda)
	}
	for j, given := range rhs {
		s := product(x.get(i, j), lambda)
		for p := range x.cols {
			s = s.plus(x.get(i, p), g.get(min(p, j), max(p, j)))
		}
		s.size, s.terms = weight*math.Sqrt(g.get(j, j)+lambda), 3*x.cols+4
		if !finite(s.hi) {
			r.fail("row %d of rhs is finite, but that of dst is not", i)
		}
		r.hold("rhs, held against dst·gram,", i, j, float64(given), s)
	}
}

var vectors = target{checkEngineVectors[float64], checkEngineVectors[float32],
	matrixSeeds([3]int{0, 4200, 0}, [3]int{0, 65535, 9})}

// checkEngineVectors reaches lengths that take several calls of a micro-kernel, and several tasks.
func checkEngineVectors[T tensor.Float](r *trial[T]) {
	e := r.engine("vectors")
	checkVectors(r, r.n+r.n/8*(r.k%2), e.Axpby, e.Dot, e.SquaredDistance)
}
