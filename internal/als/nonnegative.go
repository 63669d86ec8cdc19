package als

import "github.com/tripledecomp/triple/tensor"

// Under the constraint U ≥ 0 an update has no closed form. It descends on the same objective, one column at a time:
//
//	uₖ ← max(0, uₖ + γ·(bₖ − U·gₖ)/gₖₖ),   G = FFᵀ + (λ+ρ)I,   B = X₍ₘ₎Fᵀ + λU
//
// This is HALS (Cichocki and Phan, "Fast local algorithms for large scale nonnegative matrix and tensor factorizations",
// 2009), over-relaxed by γ, which still descends for any γ below 2.

// columnPasses is the number of passes over the columns in one update. The equations cost more than a pass, so they are
// used several times (Gillis and Glineur, "Accelerated multiplicative updates and hierarchical ALS algorithms for
// nonnegative matrix factorization", 2012).
const columnPasses = 4

// nonnegativeFactor sets next to the update of the factor u.
func (s *Sweeper[T]) nonnegativeFactor(next, u, gram, rhs tensor.Matrix[T], step Step) {
	n, k := u.Rows, u.Cols
	scratch := s.reserve(2*k*n + k*k + n)
	columns, pulls := tensor.NewMatrix(k, n, scratch), tensor.NewMatrix(k, n, scratch[k*n:]) // Uᵀ and Bᵀ
	g, product := tensor.NewMatrix(k, k, scratch[2*k*n:]), tensor.NewMatrix(1, n, scratch[2*k*n+k*k:])
	s.engine.Copy(columns, 1, u.T())
	s.engine.Copy(pulls, 1, rhs.T())
	s.engine.Axpby(T(step.Lambda), columns.Data, 1, pulls.Data)
	symmetrise(g, gram)
	for c := range k {
		g.Data[c*k+c] += T(step.Lambda + step.Ridge)
	}
	for range columnPasses {
		for c := range k {
			s.engine.Gemm(1, g.Block(c, 0, 1, k), columns, 0, product)
			column, pull, rate := columns.Data[c*n:][:n], pulls.Data[c*n:][:n], T(step.Gamma)/g.Data[c*k+c]
			for i, v := range product.Data[:n] {
				column[i] = max(column[i]+rate*(pull[i]-v), 0)
			}
		}
	}
	s.engine.Copy(next, 1, columns.T())
}

// nonnegativeCore sets next to the update of a Tucker core, one entry at a time. Here G is the Kronecker product
// of the grams, and its product with the core is kept for the current slice and fibre, so that a pass costs 3r⁴.
func (s *Sweeper[T]) nonnegativeCore(next, core *tensor.Dense[T], grams [3]tensor.Matrix[T], rhs []T, step Step) {
	n := core.Shape()
	scratch := s.reserve(n[0]*n[0] + n[1]*n[1] + n[2]*n[2] + n[1]*n[2] + n[2])
	var g [3]tensor.Matrix[T]
	for mode, size := range n {
		g[mode], scratch = tensor.NewMatrix(size, size, scratch), scratch[size*size:]
		symmetrise(g[mode], grams[mode])
	}
	slice, fibre := tensor.NewMatrix(n[1], n[2], scratch), tensor.NewMatrix(1, n[2], scratch[n[1]*n[2]:])
	x, lambda, shift := next.Data(), T(step.Lambda), T(step.Lambda+step.Ridge)
	copy(x, core.Data())
	for range columnPasses {
		for p := range n[0] {
			s.engine.Gemm(1, g[0].Block(p, 0, 1, n[0]), tensor.NewMatrix(n[0], n[1]*n[2], x), 0, tensor.NewMatrix(1, n[1]*n[2], slice.Data))
			for q := range n[1] {
				s.engine.Gemm(1, g[1].Block(q, 0, 1, n[1]), slice, 0, fibre)
				outer := g[0].At(p, p) * g[1].At(q, q)
				for t := range n[2] {
					at := (p*n[1]+q)*n[2] + t
					slope := rhs[at] + lambda*core.Data()[at] - shift*x[at]
					for i, v := range fibre.Data {
						slope -= g[2].Data[t*n[2]+i] * v
					}
					moved := max(x[at]+T(step.Gamma)*slope/(outer*g[2].At(t, t)+shift), 0)
					slice.Data[q*n[2]+t] += g[0].At(p, p) * (moved - x[at])
					fibre.Data[t] += outer * (moved - x[at])
					x[at] = moved
				}
			}
		}
	}
}

// reserve returns scratch space, which is allocated only while it grows.
func (s *Sweeper[T]) reserve(n int) []T {
	if len(s.scratch) < n {
		s.scratch = make([]T, n)
	}
	return s.scratch
}

// symmetrise fills dst from the upper triangle of src.
func symmetrise[T tensor.Float](dst, src tensor.Matrix[T]) {
	for i := range src.Rows {
		for j := i; j < src.Cols; j++ {
			v := src.Data[i*src.RowStride+j*src.ColStride]
			dst.Data[i*dst.RowStride+j], dst.Data[j*dst.RowStride+i] = v, v
		}
	}
}

// Clip sets the negative entries of a model to zero, and returns it.
func Clip(m *tensor.Model[float64]) *tensor.Model[float64] {
	for _, block := range m.Blocks() {
		clip(block)
	}
	return m
}

func clip[T tensor.Float](values []T) {
	for i, v := range values {
		values[i] = max(v, 0)
	}
}
