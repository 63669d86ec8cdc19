package kernels

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// PlanOptions describes how a [Plan] sees its tensor. The zero value takes it as it is, and constant.
type PlanOptions struct {
	// Scale multiplies the entries as they are read, so that data of any magnitude needs no scaled copy. Zero means 1.
	Scale float64
	// SquaredNorm is ‖X‖² after scaling, if it is known. It spares [Plan.EstimateResidual] one pass over the tensor.
	SquaredNorm float64
	// Changing says that the tensor's entries change between sweeps, as in Algorithm 2.
	Changing bool
	// Extrapolating says that all the factors change between sweeps, as under momentum. It only steers the speed.
	Extrapolating bool
}

// Plan computes the normal equations for fitting a model to a tensor X, one block of the model at a time.
//
// It refers to the tensor and the model that it was made with, and keeps partial results from one call to the next.
// After changing either in place, say so with [Plan.FactorChanged], [Plan.CoreChanged] or [Plan.DataChanged]. Calls
// may come in any order, and are fastest in that of a sweep: modes 0, 1, 2, and then a Tucker core. A matrix that a
// Plan returns is its own, must not be changed, and is valid until the next call.
type Plan[T tensor.Float] struct {
	e      *Engine[T]
	x      *tensor.Dense[T]
	model  *tensor.Model[T]
	routes [3]route

	contraction contraction[T]
	expansion   *expansion[T]
	grams       grams[T]
	stale       [3]bool // factors that grams has not seen
	coreStale   bool    // the network's middle core is behind the Tucker model

	rhs    [3]tensor.Matrix[T] // of the network's cores
	latest tensor.Mode         // the mode whose equations are still true, or −1
	norm   float64             // ‖X‖², or NaN if it is not known

	// The right-hand sides of a Tucker model's factor 1, of its core, and of the core as the network stores it.
	middle               tensor.Matrix[T]
	coreRHS, unfoldedRHS *tensor.Dense[T]
}

// A plan may take this much memory for speed alone, or else this share of the tensor's size. Half of it may go to
// packed copies of the tensor.
const (
	spareBytes = 192 << 20
	spareShare = 0.35
)

// copyRoom is the spare memory, in sizes of the tensor, that packed copies need: half of it holds a padded copy for
// each of three routes.
const copyRoom = 8

// PlanMemory returns about the bytes that a plan needs for a model of this kind and rank, with the model itself and
// the solves on its equations but without the tensor. It counts the scratch space that the engine has yet to
// make. A plan takes more, for speed, only where there is room.
func (e *Engine[T]) PlanMemory(kind tensor.Kind, shape tensor.Shape, rank int) float64 {
	cols, rows := float64(rank), float64(shape[0])+float64(shape[1])+float64(shape[2])
	tile, core := cols, 0.0
	if kind != tensor.CP {
		tile *= cols
	}
	if kind == tensor.Triple {
		cols = tile
	} else if kind == tensor.Tucker {
		core = 3*float64(shape[1])*tile + 7*tile*cols
	}
	// The arrays of the size of the factors, or of a Gram matrix, that the layouts, the sums and the solves hold.
	const layouts = 8
	scratch := max(e.planScratch(shape, tile)-e.heldScratch(), 0)
	return float64(precision.Bytes[T]()) * (layouts*rows*cols + layouts*cols*cols + core + scratch)
}

// planScratch returns about the elements of all workers' buffers, for a plan whose tiles have so many rows.
func (e *Engine[T]) planScratch(shape tensor.Shape, tileRows float64) float64 {
	// Rounded up: the columns of a tile at a high rank, the packed blocks of the widest product in sizes of L2, and the
	// padding of a block of the tensor.
	const tileCols, packedL2s, padding = 512, 3, 2
	threads, kc, l2 := float64(e.Threads()), float64(e.block.kc), float64(e.block.l2)
	packed := min(l2+kc*tileRows, packedL2s*l2)
	block := min(kc, float64(max(shape[0], shape[1], shape[2]))) * float64(e.table.Tiling.MostCols)
	entries := float64(shape[0]) * float64(shape[1]) * float64(shape[2])
	return threads*(tileCols*tileRows+packed) + min(threads*block, padding*entries)
}

func checkModel[T tensor.Float](x *tensor.Dense[T], m *tensor.Model[T]) error {
	if err := m.Validate(); err != nil {
		return err
	}
	if m.Shape() != x.Shape() {
		return fmt.Errorf("%w: the model is %v and the tensor is %v", tensor.ErrShape, m.Shape(), x.Shape())
	}
	return nil
}

// NewPlan returns a plan that works with e, and so must not be used while e is. It refuses with [tensor.ErrMemory] if
// the plan would not fit.
func NewPlan[T tensor.Float](e *Engine[T], x *tensor.Dense[T], model *tensor.Model[T], options PlanOptions) (*Plan[T], error) {
	if err := checkModel(x, model); err != nil {
		return nil, err
	}
	need := e.PlanMemory(model.Kind, x.Shape(), model.Rank())
	if err := memory.Check(fmt.Sprintf("a %v model of rank %d for a %v tensor", model.Kind, model.Rank(), x.Shape()), need); err != nil {
		return nil, err
	}
	net := newNetwork(model)
	p := &Plan[T]{e: e, x: x, model: model, stale: [3]bool{true, true, true}, coreStale: true, latest: -1, norm: cmp.Or(options.SquaredNorm, math.NaN())}
	for mode, core := range net.cores {
		p.rhs[mode] = tensor.NewMatrix(core.Rows, core.Cols, e.arena.Make(core.Rows*core.Cols))
	}
	s := scheduler[T]{e: e, x: x, net: net, order: tensor.Modes[:], changing: options.Changing, paged: paged(x),
		restarting: options.Changing || options.Extrapolating}
	switch model.Kind {
	case tensor.Triple:
		p.grams = newTripleGrams(e, model)
	case tensor.CP:
		p.grams = &cpGrams[T]{newFactorGrams(e, model)}
	case tensor.Tucker:
		p.grams = &tuckerGrams[T]{newFactorGrams(e, model), model.Core.Clone(), model.Core.Clone()}
		p.middle, p.coreRHS, p.unfoldedRHS = model.Factors[1].Clone(), model.Core.Clone(), net.core.Clone()
		s.order = []tensor.Mode{0, 1, 2, 1}
	}

	size := float64(precision.Bytes[T]())
	bytes := size * float64(len(x.Data()))
	spare := max(spareBytes, spareShare*bytes)
	kept := bytes * float64(model.Factors[0].Cols) / float64(min(x.Shape()[0], x.Shape()[1], x.Shape()[2]))
	if !memory.Small(copyRoom/2*bytes + kept) { // the most that it would take
		spare = min(spare, (memory.Available()-need)/2)
	}
	s.copying = !options.Changing && copyRoom*bytes <= spare
	if s.copying {
		spare /= 2
	}
	scale := cmp.Or(options.Scale, 1)
	s.room, s.streaming = spare/size, !s.copying && e.streamable(len(x.Data()), scale)
	p.routes = s.routes()
	p.contraction = contraction[T]{operands: operands[T]{e: e, net: net}, x: x.Data(), scale: T(scale),
		copying: s.copying, streaming: s.streaming}
	return p, nil
}

// FactorChanged tells the plan that a factor of its model has new values.
func (p *Plan[T]) FactorChanged(mode tensor.Mode) {
	p.stale[mode], p.coreStale = true, p.coreStale || mode == 1
	if c := &p.contraction; c.held != nil && c.held.own == mode {
		c.held = nil
	}
	if p.latest != mode {
		p.latest = -1
	}
}

// CoreChanged tells the plan that the core of its Tucker model has new values.
func (p *Plan[T]) CoreChanged() { p.FactorChanged(1) }

// DataChanged tells the plan that its tensor has new values.
func (p *Plan[T]) DataChanged() {
	p.contraction.held, p.contraction.copied, p.latest, p.norm = nil, [3][2]bool{}, -1, math.NaN()
}

// network returns the model's current network.
func (p *Plan[T]) network() *network[T] {
	if p.coreStale {
		p.contraction.net.absorbCore(p.e, p.model)
		p.coreStale = false
	}
	return p.contraction.net
}

func (p *Plan[T]) refresh(modes ...tensor.Mode) {
	for _, mode := range modes {
		if p.stale[mode] {
			p.grams.refresh(mode)
			p.stale[mode] = false
		}
	}
}

// contract brings the right-hand side of one of the network's cores up to date.
func (p *Plan[T]) contract(ctx context.Context, mode tensor.Mode) error {
	p.network()
	if err := p.contraction.rightHandSide(ctx, p.routes[mode], p.rhs[mode]); err != nil {
		return err
	}
	p.latest = mode
	return nil
}

// NormalEquations returns FFᵀ and X₍ₘ₎Fᵀ, where F is the contraction of all of the model but the mode's factor U, so
// that the model's unfolding is U·F. Only the upper triangle of gram is filled, which is what [Engine.Solve] reads.
// The layout of rhs is that of U.
func (p *Plan[T]) NormalEquations(ctx context.Context, mode tensor.Mode) (gram, rhs tensor.Matrix[T], err error) {
	if err := p.contract(ctx, mode); err != nil {
		return gram, rhs, err
	}
	if rhs = p.rhs[mode]; p.model.Kind == tensor.Tucker && mode == 1 {
		p.e.Gemm(1, rhs, p.network().unfolded.T(), 0, p.middle)
		rhs = p.middle
	}
	p.refresh(mode.Others())
	return p.grams.gram(mode), rhs, nil
}

// CoreEquations gives the normal equations of a Tucker model's core, for [Engine.SolveKronecker]. They are UᵀU for
// each factor U, and X multiplied along each mode by its factor's transpose, in the layout of the core.
func (p *Plan[T]) CoreEquations(ctx context.Context) (grams [3]tensor.Matrix[T], rhs *tensor.Dense[T], err error) {
	tucker, ok := p.grams.(*tuckerGrams[T])
	if !ok {
		panic("kernels: only a Tucker model has a core")
	}
	if err := p.contract(ctx, 1); err != nil {
		return grams, nil, err
	}
	unfolded := p.network().unfolded
	unfolded.Data = p.unfoldedRHS.Data()
	p.e.Gemm(1, p.model.Factors[1].T(), p.rhs[1], 0, unfolded)
	p.coreRHS.CopyFrom(p.unfoldedRHS)
	p.refresh(0, 1, 2)
	return tucker.own, p.coreRHS, nil
}

// EstimateResidual returns ‖X − model‖² from the norms and the latest equations, with no pass over X but one for its norm. It cancels: its
// error is a few units of rounding in ‖X‖². It is NaN if anything but the block of those equations has changed since.
func (p *Plan[T]) EstimateResidual() float64 {
	if p.latest < 0 {
		return math.NaN()
	}
	if math.IsNaN(p.norm) {
		rms := p.e.RMS(p.x.Data()) * float64(p.contraction.scale)
		p.norm = rms * rms * float64(len(p.x.Data()))
	}
	p.refresh(0, 1, 2)
	rhs := p.rhs[p.latest].Data
	return max(p.norm-2*p.e.Dot(p.network().cores[p.latest].Data[:len(rhs)], rhs)+p.grams.squaredNorm(p.latest), 0)
}

func (p *Plan[T]) expand(ctx context.Context, how use, x []T, observed []bool, alpha, beta T) (float64, error) {
	net, first, c := p.network(), p.routes[0], &p.contraction
	carrying := !c.copying && first.keep && first.carriable()
	if p.expansion == nil && carrying {
		p.expansion = newExpansion(p.e, net, first.unfolding, true)
	} else if p.expansion == nil {
		p.expansion = newExpansion(p.e, net, expansionUnfolding(p.e, p.x, net), false)
	}
	if p.expansion.observed, p.expansion.carry = observed, nil; carrying && how == blend {
		c.kept = p.e.grown(c.kept, first.tiles()*first.tileLen())
		p.expansion.carry = c.kept
		p.e.madds += float64(len(x)) * float64(first.rows())
	}
	sum, err := p.expansion.apply(ctx, how, x, alpha, beta)
	if p.expansion.carry != nil && err == nil {
		c.held = first.unfolding
	}
	return sum, err
}

// Residual returns ‖X − model‖², measured entry by entry.
func (p *Plan[T]) Residual(ctx context.Context) (float64, error) {
	return p.expand(ctx, compare, p.x.Data(), nil, p.contraction.scale, -1)
}

// Expand sets dst, which must have the shape and the storage order of X, to the model's tensor.
func (p *Plan[T]) Expand(ctx context.Context, dst *tensor.Dense[T]) error {
	mustAgree(dst.Shape() == p.x.Shape() && dst.Strides() == p.x.Strides(), "Expand")
	_, err := p.expand(ctx, store, dst.Data(), nil, 0, 0)
	return err
}

// Blend is the masked update of Algorithm 2, done in the pass that forms the model's tensor. Where observed is false
// it sets X ← alpha·model + beta·X, in place. It returns Σ (X − model)² over the other entries, which keep their
// bits. Observed is in the storage order of X, and the plan's Scale must be 1.
func (p *Plan[T]) Blend(ctx context.Context, observed []bool, alpha, beta T) (float64, error) {
	mustAgree(len(observed) == len(p.x.Data()), "Blend")
	if p.contraction.scale != 1 {
		panic("kernels: Blend needs a plan whose Scale is 1")
	}
	p.DataChanged()
	return p.expand(ctx, blend, p.x.Data(), observed, alpha, beta)
}
