package als

import (
	"context"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// The squared error of a tensor is the sum of those of its slabs, and so are its normal equations. Each process therefore
// forms the equations of its own slab and its own rows of the cut mode's factor. It solves for those rows alone. For any
// other block the leader adds the equations up, solves them, and shares the result.

// slab is one process's part of a target.
type slab[T tensor.Float] struct {
	own   Target[T]
	whole Description[T]
}

// OnSlab returns the target of which own is this process's part. Making and refreshing it are collective.
func OnSlab[T tensor.Float](cut collective.Cut, own Target[T]) Target[T] {
	if cut.Alone() {
		return own
	}
	whole := own.Describe()
	entries := float64(len(whole.X.Data()))
	sums := []float64{whole.Norm, whole.Density * entries, entries}
	cut.Total(nil, sums...)
	whole.Norm, whole.Density, whole.Cut = sums[0], sums[1]/sums[2], cut
	return slab[T]{own, whole}
}

func (s slab[T]) Describe() Description[T] { return s.whole }

func (s slab[T]) Refresh(ctx context.Context, plan *kernels.Plan[T], request Request) (float64, error) {
	return s.whole.Cut.AddOrFail(s.own.Refresh(ctx, plan, request))
}

// sumEquations returns, on the leader, the sum of the slabs' equations. Of a Gram matrix only the upper triangle travels.
func (s *Sweeper[T]) sumEquations(gram tensor.Matrix[T], rhs []T) (tensor.Matrix[T], []T) {
	n := gram.Rows
	s.summed = append(s.summed[:0], rhs...)
	for i := range n {
		s.summed = append(s.summed, gram.Data[i*gram.RowStride:][i:n]...)
	}
	collective.SumTo(s.Cut.Team, collective.Leader, s.summed)
	if len(s.summedGram) < n*n {
		s.summedGram = make([]T, n*n)
	}
	triangle := s.summed[len(rhs):]
	for i := range n {
		triangle = triangle[copy(s.summedGram[i*n:][i:n], triangle):]
	}
	return tensor.NewMatrix(n, n, s.summedGram), s.summed[:len(rhs)]
}

// squares returns the squared norm of each block of the whole model, but 0 for the one to skip, which may be noBlock.
func (s *Sweeper[T]) squares(skip int) (squares [4]float64) {
	for b, u := range s.blocks {
		if b != skip && s.Cut.Updates(b) {
			squares[b] = s.engine.Dot(u, u)
		}
	}
	s.Cut.Total(nil, squares[:]...)
	return squares
}

// LeaderProgress returns the callback that every process is to call, given each one's own, which may be nil. Only the
// leader's own is ever called. The others take part meanwhile if it asks for the model, which must be gathered.
func LeaderProgress(team collective.Team, own func(Progress)) func(Progress) {
	if team.Alone() {
		return own
	}
	if team.All(own == nil || !team.Leads()) {
		return nil
	}
	gathering := func(asked bool) bool { return !team.All(!asked) }
	return func(p Progress) {
		model := p.Model
		if !team.Leads() {
			for gathering(false) {
				model()
			}
			return
		}
		p.Model = func() *tensor.Model[float64] {
			gathering(true)
			return model()
		}
		own(p)
		gathering(false)
	}
}
