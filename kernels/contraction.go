package kernels

import (
	"context"

	"github.com/tripledecomp/triple/internal/aligned"
	"github.com/tripledecomp/triple/tensor"
)

// route is a way to the right-hand side of one mode, the target, over the tiles of an unfolding.
//
// If the target is the unfolding's own mode, the tensor is multiplied with the pair of the other cores. Otherwise it
// is contracted with the own core, and that partial contraction with the third. A partial contraction that is kept
// serves the third mode too, with no pass over the tensor.
type route struct {
	*unfolding
	target tensor.Mode
	keep   bool
}

func (r route) paired() bool { return r.target == r.own }

// carriable reports whether the masked update can do the route's pass too, on each block while that is in cache. The
// products then read the tensor in place, so its tiles must have contiguous rows.
func (r route) carriable() bool {
	return r.target == 0 && !r.paired() && r.strides[r.inner] == 1 && r.evenlySpaced(r.tile(0, 0))
}

// contraction computes right-hand sides X₍ₘ₎Fᵀ.
type contraction[T tensor.Float] struct {
	operands[T]
	x     []T
	scale T

	// copies holds, by own mode and by whether the route is paired, every tile of the scaled tensor as the products
	// read it. It is used only if copying, and filled by the first pass that needs it.
	copying bool
	copies  [3][2][]T
	copied  [3][2]bool

	kept []T        // the partial contraction on every tile
	held *unfolding // whose it is, or nil if it is out of date

	// The current pass. Tasks that add to the same entries have sums of their own, which are then added in order.
	ctx    context.Context
	route  route
	reused bool
	grid   grid
	sums   []T
	sumLen int

	// Streaming says that passes may read the tensor in place. One that does may need the transpose of the own core, or
	// of its sum.
	streaming   bool
	inPlace     bool
	turnedOwn   tensor.Matrix[T]
	turnedSpace []T
}

const (
	// mostTasks bounds the tasks of a pass, and so the memory of their sums.
	mostTasks = 64
	// workPerSumEntry is the multiply-adds that must stand behind each entry of a separate sum. Adding the sums up then
	// takes a few per cent of the time.
	workPerSumEntry = 400
	// balancedTasks is the number of tasks for each thread from which uneven counts no longer leave one idle for long.
	balancedTasks = 4
	// pairUses is the least ratio of a task's products with the tensor to the work of forming its pair again.
	pairUses = 4
	// leastSums is the number of separate sums that any pass may have, so that a second thread has a task.
	leastSums = 2
	// A block that is packed at every pass takes L2 over blockOfL2, which leaves the rest to the tile's rows and the
	// cores. But it has at least KC over shallowBlock steps, to repay loading and storing those rows.
	blockOfL2, shallowBlock = 2, 4
	// A kept contraction of more than so many L2 comes from so far that each tile is best read into cache first.
	warmedL2s = 4
)

// rightHandSide fills rhs, which has the layout of the target's core, by the route or from the kept contraction.
func (c *contraction[T]) rightHandSide(ctx context.Context, r route, rhs tensor.Matrix[T]) error {
	if c.reused = c.held != nil && c.held.own != r.target; c.reused {
		r.unfolding, r.keep = c.held, true
	} else if r.keep {
		c.held, c.kept = nil, c.e.grown(c.kept, r.tiles()*r.tileLen())
	}
	c.ctx, c.route, c.u = ctx, r, r.unfolding
	c.inPlace = !c.reused && c.streaming && c.e.readsInPlace(r)
	sums, work := c.prepare()
	c.e.madds += work
	if _, err := c.e.runContext(ctx, c, c.grid.tasks(), work); err != nil || ctx.Err() != nil {
		return ctx.Err()
	}
	if r.keep {
		c.held = r.unfolding
	}
	if !c.reused {
		c.copied[r.own][c.layout()] = c.copying
	}

	total := c.sums[:c.sumLen]
	for s := 1; s < sums; s++ {
		c.e.Axpby(1, c.sums[s*c.sumLen:][:c.sumLen], 1, total)
	}
	switch wide := c.wideSum(0); {
	case r.paired():
		if c.turned() {
			wide = c.turn(turnedSum(wide))
		}
		c.e.moveWide(fromWorking, wide, rhs, r.ownInner, r.ownOuter)
	case r.target == r.inner:
		c.e.moveWide(fromWorking, wide, rhs, r.innerOwn, r.innerOuter)
	case c.net.diagonal:
		copy(rhs.Data, total)
	default:
		c.moveOuter(fromWorking, total, rhs)
	}
	return nil
}

// prepare packs the cores and cuts the pass into tasks. It returns the number of separate sums, and the work.
func (c *contraction[T]) prepare() (sums int, work float64) {
	e, r := c.e, c.route
	n := r.shape[r.own]
	steps := r.width
	if !c.reused {
		steps += n
	}
	work = float64(r.shape.Len()/n) * float64(r.rows()) * float64(steps)
	want := min(e.shares(work), mostTasks)
	spare := max(int(work/float64(c.net.cores[r.target].Cols*r.shape[r.target])/workPerSumEntry), leastSums)

	c.grid = grid{1, 1, 1}
	switch g := &c.grid; r.target {
	case r.own:
		c.packOuter()
		c.packInner()
		g.down = min(r.down, want, spare)
		g.across = min(r.across, min(want, spare)/g.down)
		sums = g.down * g.across
		// Cutting the own mode changes no bit but forms each pair again, so it is only for threads that would idle.
		if e.shared(work) && sums < balancedTasks*e.Threads() {
			g.deep = min(e.Threads()/gcd(sums, e.Threads()), max(n/max(2*e.block.nr, pairUses*r.width), 1))
		}
	case r.inner:
		c.packOuter()
		g.across = min(r.across, want)
		g.down = min(r.down, want/g.across, spare)
		sums = g.down
	default:
		if c.net.diagonal {
			c.packInner()
		} else {
			c.packDeep()
		}
		g.down = min(r.down, want)
		g.across = min(r.across, want/g.down, spare)
		sums = g.across
	}
	if !r.paired() && !c.reused {
		c.packOwn()
		if c.turned() {
			c.turnedOwn = c.turn(c.own)
		}
	}

	core := c.net.cores[r.target]
	if c.sumLen = paddedLen[T](core.Cols, core.Rows); r.target == r.outer {
		c.sumLen = roundUp(core.Rows*core.Cols, lineElements)
	}
	c.sums = c.e.grown(c.sums, sums*c.sumLen)
	if c.copying && !c.reused {
		c.copies[r.own][c.layout()] = c.e.grown(c.copies[r.own][c.layout()], r.tiles()*c.blockLen(n))
	}
	room := max(paddedLen[T](c.step(), r.tall*r.wide), paddedLen[T](r.tall*r.wide, c.step()))
	if c.inPlace {
		room = paddedLen[T](r.tall*r.wide, r.rows())
	}
	e.reserve(e.scratch, r.tileLen()+room)
	return sums, work
}

func (c *contraction[T]) wideSum(s int) tensor.Matrix[T] {
	core := c.net.cores[c.route.target]
	return view(core.Cols, core.Rows, aligned.Stride[T](core.Rows), 1, c.sums[s*c.sumLen:])
}

// layout is 1 if the own mode runs fastest in the tensor's blocks, as it must for a paired route, and otherwise 0.
func (c *contraction[T]) layout() int {
	if c.route.paired() {
		return 1
	}
	return 0
}

// step returns the number of indices of the own mode in a block of the tensor.
func (c *contraction[T]) step() int {
	r, b := c.route, c.e.block
	most, unit := b.kc, 1
	if !c.copying { // the block is packed and then read at once, so it should stay in L2 unless that makes it shallow
		most = min(most, max(b.l2/blockOfL2/(r.tall*r.wide), b.kc/shallowBlock))
	}
	if r.paired() {
		unit = b.nr
	}
	return evenStep(r.shape[r.own], most, unit)
}

// blockLen returns the room for a block with n indices of the own mode, in panels.
func (c *contraction[T]) blockLen(n int) int {
	cols, lanes := c.route.tall*c.route.wide, c.e.table.Lanes
	if c.route.paired() {
		return cols * roundUp(n, lanes)
	}
	return n * roundUp(cols, lanes)
}

// block returns the scaled tensor on a tile, for n indices of the own mode from k on, as a product's right operand: the
// own mode runs down its rows, or for a paired route along them.
func (c *contraction[T]) block(t tile, k, n int, room []T) tensor.Matrix[T] {
	r, rows, cols := c.route, n, t.cols()
	if r.paired() {
		rows, cols = cols, rows
	}
	// asOperand also turns an operand back into a block with a row for each index of the own mode.
	asOperand := func(m tensor.Matrix[T]) tensor.Matrix[T] {
		if r.paired() {
			return m.T()
		}
		return m
	}
	to := room
	if c.copying {
		to = c.copies[r.own][c.layout()][t.index*c.blockLen(r.shape[r.own])+c.blockLen(k):]
	}
	if c.copied[r.own][c.layout()] {
		return inPanels(rows, cols, to)
	}
	if r.evenlySpaced(t) && c.copying {
		return c.e.packPanels(to, c.scale, asOperand(view(n, t.cols(), r.strides[r.own], r.strides[r.inner], c.x[r.origin(t, k):])))
	}
	m, _ := padded(rows, cols, room)
	if c.e.loadTile(asOperand(m), c.scale, c.x, r.unfolding, t, k); c.copying {
		return c.e.packPanels(to, 1, m)
	}
	return m
}

func (c *contraction[T]) run(worker, task int) float64 {
	r := c.route
	p := c.grid.patch(r.unfolding, c.e.block.nr, task)
	rows, room := c.e.scratch[worker][:r.tileLen()], c.e.scratch[worker][r.tileLen():]
	for down := p.top; down < p.bottom; down++ {
		for across := p.left; across < p.right && c.ctx.Err() == nil; across++ {
			t, next := r.tile(down, across), r.tileAfter(p, down, across)
			if r.paired() {
				sum := c.wideSum(p.down*c.grid.across + p.across)
				c.multiplyPair(t, next, p, c.pair(t, rows), unless[T](down == p.top && across == p.left), sum, room)
				continue
			}
			if r.keep {
				rows = c.kept[t.index*r.tileLen():]
			}
			if !c.reused {
				c.contractOwn(t, next, rows, room)
			} else if len(c.kept) > warmedL2s*c.e.block.l2 {
				c.e.warm(rows[:r.tileLen()])
			}
			if r.target == r.inner {
				c.reduceToInner(t, rows, unless[T](down == p.top), c.wideSum(p.down))
			} else {
				c.reduceToOuter(t, rows, unless[T](across == p.left), c.sums[p.across*c.sumLen:])
			}
		}
	}
	return 0
}

// unless returns the beta that adds to a sum, unless this is its first term.
func unless[T tensor.Float](first bool) T {
	if first {
		return 0
	}
	return 1
}

// contractOwn computes the partial contraction on a tile.
func (c *contraction[T]) contractOwn(t, next tile, into, room []T) {
	if c.inPlace {
		c.contractInPlace(t, next, into, room)
		return
	}
	partial, _ := onTile(c.u, t, into)
	for k, step := 0, c.step(); k < c.own.Cols; k += step {
		n := min(step, c.own.Cols-k)
		own, x := c.own.Block(0, k, c.own.Rows, n), c.block(t, k, n, room)
		c.e.multiply(1, &own, &x, unless[T](k == 0), &partial)
	}
}

// multiplyPair adds a tile's share of the own mode's right-hand side, transposed, to beta times sum.
func (c *contraction[T]) multiplyPair(t, next tile, p patch, pair tensor.Matrix[T], beta T, sum tensor.Matrix[T], room []T) {
	if c.inPlace {
		c.multiplyPairInPlace(t, next, p, pair, beta, sum, room)
		return
	}
	for k, step := p.first, c.step(); k < p.end; k += step {
		n := min(step, p.end-k)
		x, to := c.block(t, k, n, room), sum.Block(0, k, sum.Rows, n)
		c.e.multiply(1, &pair, &x, beta, &to)
	}
}
