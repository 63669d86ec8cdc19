package kernels

import (
	"context"
	"math"

	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// use is what an expansion does with each run of the model's entries while it is in cache.
type use int

const (
	store use = iota
	compare
	blend
)

// expansion forms a model's tensor block by block, never whole, beside a tensor x of the same shape.
type expansion[T tensor.Float] struct {
	operands[T]
	grid   grid
	work   float64
	deep   bool // the own mode is x's fastest, so that the runs of a block lie along it
	height int  // indices of the own mode in a block

	ctx         context.Context
	use         use
	x           []T
	observed    []bool
	carry       []T // if not nil, it receives the partial contraction of the new x on every tile
	alpha, beta T
}

// expansionUnfolding picks the unfolding with the cheapest pair, which is that of a long mode, and the longest runs.
func expansionUnfolding[T tensor.Float](e *Engine[T], x *tensor.Dense[T], net *network[T]) (best *unfolding) {
	model, least := scheduler[T]{e: e, net: net, paged: paged(x)}, math.Inf(1)
	for _, own := range tensor.Modes {
		a, b := own.Others()
		for _, inner := range []tensor.Mode{a, b} {
			u, deep := newUnfolding(e, x, net, own, inner, true), x.Strides()[inner] != 1
			if deep && x.Strides()[own] != 1 {
				continue
			}
			m, n, run := u.shape[own], u.tall*u.wide, u.wide
			if deep {
				m, n, run = n, m, m
			} else if u.evenlySpaced(u.tile(0, 0)) {
				run = n
			}
			cycles := model.finishing(u, own) + tileCount(u)*model.productCycles(m, n, u.rows())
			cycles += e.table.Cycles.ExpansionRun * float64(u.shape.Len()/run)
			cycles += model.paging(u)
			if cycles < least {
				best, least = u, cycles
			}
		}
	}
	return best
}

const (
	// consumeWork is the cost of using one entry of the model, in multiply-adds.
	consumeWork = 8
	// mostExpansionTasks is above mostTasks because a task's sum is one number here, and takes no memory.
	mostExpansionTasks = 4 * mostTasks
)

// newExpansion works on the tiles of u, whose inner mode or own mode must be the tensor's fastest. If carrying, it can
// also contract the tensor with the own core.
func newExpansion[T tensor.Float](e *Engine[T], net *network[T], u *unfolding, carrying bool) *expansion[T] {
	p, n := &expansion[T]{operands: operands[T]{e: e, net: net, u: u}, deep: u.strides[u.inner] != 1}, u.shape[u.own]
	p.height = evenStep(n, e.table.Tiling.ExpansionRows, e.table.Rows)
	if p.deep {
		p.height = evenStep(n, e.block.kc, e.block.nr)
	}
	p.work = float64(u.shape.Len()) * float64(u.rows()+consumeWork)
	want := min(e.shares(p.work), mostExpansionTasks)
	p.grid.down = min(u.down, want)
	p.grid.across = min(u.across, want/p.grid.down)
	p.grid.deep = 1
	if !carrying {
		p.grid.deep = min(max(n/e.block.kc, 1), want/(p.grid.down*p.grid.across))
	}
	return p
}

// apply runs the expansion and returns the sum of what its use returns.
func (p *expansion[T]) apply(ctx context.Context, how use, x []T, alpha, beta T) (float64, error) {
	p.ctx, p.use, p.x, p.alpha, p.beta = ctx, how, x, alpha, beta
	p.packOwn()
	p.packOuter()
	p.packInner()
	n := p.own.Cols
	p.e.madds += float64(len(x)/n) * float64(p.own.Rows) * float64(n+p.grid.deep*p.u.width)
	cols := p.u.tall * p.u.wide
	p.e.reserve(p.e.scratch, p.u.tileLen()+max(paddedLen[T](p.height, cols), paddedLen[T](cols, p.height)))
	sum, _ := p.e.runContext(ctx, p, p.grid.tasks(), p.work)
	return sum, ctx.Err()
}

func (p *expansion[T]) run(worker, task int) (sum float64) {
	u := p.u
	patch := p.grid.patch(u, p.e.block.nr, task)
	rows, room := p.e.scratch[worker][:u.tileLen()], p.e.scratch[worker][u.tileLen():]
	for down := patch.top; down < patch.bottom; down++ {
		for across := patch.left; across < patch.right && p.ctx.Err() == nil; across++ {
			t := u.tile(down, across)
			pair := p.pair(t, rows)
			for k := patch.first; k < patch.end; k += p.height {
				own := p.own.Block(0, k, p.own.Rows, min(p.height, patch.end-k))
				sum += p.block(t, k, pair, own, room)
				if p.carry != nil {
					partial, _ := onTile(u, t, p.carry[t.index*u.tileLen():])
					x := view(own.Cols, t.cols(), u.strides[u.own], 1, p.x[u.origin(t, k):])
					p.e.multiply(1, &own, &x, unless[T](k == 0), &partial)
				}
			}
		}
	}
	return sum
}

// block forms the model on a tile for the columns of own, which start at k, and hands out its runs.
func (p *expansion[T]) block(t tile, k int, pair, own tensor.Matrix[T], room []T) (sum float64) {
	u, origin := p.u, p.u.origin(t, k)
	if p.deep {
		pair = pair.T()
		model, _ := padded(t.cols(), own.Cols, room)
		p.e.multiply(1, &pair, &own, 0, &model)
		for col := range model.Rows {
			at := origin + col/t.wide*u.strides[u.outer] + col%t.wide*u.strides[u.inner]
			sum += p.consume(model.Data[col*model.RowStride:][:model.Cols], at)
		}
		return sum
	}
	own = own.T()
	model, _ := padded(own.Rows, t.cols(), room)
	p.e.multiply(1, &own, &pair, 0, &model)
	runs, length := t.tall, t.wide
	if u.evenlySpaced(t) {
		runs, length = 1, t.cols()
	}
	for row := range model.Rows {
		for r := range runs {
			sum += p.consume(model.Data[row*model.RowStride+r*length:][:length], origin+row*u.strides[u.own]+r*u.strides[u.outer])
		}
	}
	return sum
}

func (p *expansion[T]) consume(model []T, at int) float64 {
	t, n := p.e.table, len(model)
	switch x := p.x[at:][:n]; p.use {
	case store:
		copy(x, model)
		return 0
	case compare:
		t.Axpby(n, p.alpha, &x[0], p.beta, &model[0])
		return float64(t.Dot(n, &model[0], &model[0]))
	default:
		return float64(t.Blend(n, p.alpha, &model[0], p.beta, &x[0], &p.observed[at:][:n][0]))
	}
}

// expandOnce applies a new expansion of the model.
func (e *Engine[T]) expandOnce(ctx context.Context, how use, x *tensor.Dense[T], m *tensor.Model[T], alpha, beta T) (float64, error) {
	if err := checkModel(x, m); err != nil {
		return 0, err
	}
	net := newNetwork(m)
	net.absorbCore(e, m)
	return newExpansion(e, net, expansionUnfolding(e, x, net), false).apply(ctx, how, x.Data(), alpha, beta)
}

// Expand sets dst to the tensor of a model of any kind: for a triple model, the contraction ABC.
func (e *Engine[T]) Expand(ctx context.Context, dst *tensor.Dense[T], model *tensor.Model[T]) error {
	_, err := e.expandOnce(ctx, store, dst, model, 0, 0)
	return err
}

// RelativeError returns ‖x − model‖/‖x‖, measured entry by entry without expanding the model whole.
// If x is zero, it returns the model's RMS.
func (e *Engine[T]) RelativeError(ctx context.Context, x *tensor.Dense[T], model *tensor.Model[T]) (float64, error) {
	rms, err := e.RMSContext(ctx, x.Data())
	if err != nil {
		return 0, err
	}
	if rms == 0 {
		rms = 1
	}
	scale := UnitScale[T](rms)
	sum, err := e.expandOnce(ctx, compare, x, model, T(scale), T(-scale))
	return math.Sqrt(sum/float64(len(x.Data()))) / (scale * rms), err
}

// UnitScale returns the factor that brings data of the given RMS to an RMS of 1, or as near as a normal number of type
// T can. For an RMS of zero it is 1.
func UnitScale[T tensor.Float](rms float64) float64 {
	if rms == 0 {
		return 1
	}
	limit := 0x1p1022
	if precision.Bytes[T]() == 4 {
		limit = 0x1p126
	}
	return float64(T(min(max(1/rms, 1/limit), limit)))
}
