package bench

import (
	"gonum.org/v1/gonum/blas/gonum"

	"github.com/tripledecomp/triple/bench/internal/peer"
	"github.com/tripledecomp/triple/tensor"
)

// Gonum stands among the back ends for the same work done on gonum alone, in float64.
const Gonum = "gonum"

// prepareGonum sets a case up on gonum.
func prepareGonum(in *inputs[float64], p problem) *work {
	if p.adapted() {
		return onBLAS64(in, p, gonum.Implementation{})
	}
	w, count, m, n := &work{period: 1}, new(peer.Counter), p.size[0], p.size[1]
	dense, fresh := tensor.ToGonum, newMatrix[float64]
	var solver *peer.Solver
	if p.rank > 0 {
		solver = peer.NewSolver(in.tensor(p), newModel[float64](p))
		count = &solver.Counter
	}
	switch p.kind {
	case gemm:
		a, b, c := dense(in.matrix(m, p.size[2])), dense(in.matrix(p.size[2], n).Clone()), dense(fresh(m, n))
		w.step = func() error { count.Mul(c, a, b); return nil }
	case gram:
		a, dst := dense(in.matrix(m, n)), dense(fresh(n, n))
		w.step = func() error { count.Gram(dst, a); return nil }
	case unfolded:
		x, dst := in.tensor(p), dense(fresh(p.size[p.mode], p.size[p.mode]))
		w.step = func() error { count.UnfoldedGram(dst, x.Data(), x.Strides()[p.mode]); return nil }
	case solve:
		dst, rhs, g := dense(fresh(m, n)), dense(in.matrix(m, n)), dense(in.positive(n))
		w.step = func() error {
			dst.Copy(rhs)
			return count.Solve(dst, g, lambda)
		}
	case expand:
		w.step = func() error { solver.Expand(); return nil }
	case equations:
		w.step = func() error {
			for _, mode := range tensor.Modes {
				solver.NormalEquations(mode)
				solver.FactorChanged(mode)
			}
			return nil
		}
	default:
		w.step = func() error { return solver.Sweep(lambda, gamma) }
	}
	w.finish = func() float64 { return count.Flops }
	return w
}
