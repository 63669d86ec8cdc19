package kernels

import "github.com/tripledecomp/triple/tensor"

// operands holds the cores of a network in the layouts that the products on an unfolding's tiles read.
type operands[T tensor.Float] struct {
	e   *Engine[T]
	net *network[T]
	u   *unfolding

	// own has a row for each row of a tile and a column for each index of the own mode.
	// inner is like it for the inner core: a row for each group and index of the outer–inner bond.
	own, inner tensor.Matrix[T]
	// deep is the inner core as a matrix for each group, with a row for each index of the mode.
	deep []T
	// outer is the outer core as a matrix for each row of tiles, with the rows of a group.
	outer []T

	ownSpace, innerSpace []T
}

func (o *operands[T]) packOwn() {
	u := o.u
	o.ownSpace = o.e.grown(o.ownSpace, paddedLen[T](u.rows(), u.shape[u.own]))
	o.own, _ = padded(u.rows(), u.shape[u.own], o.ownSpace)
	o.e.moveWide(toWorking, o.own, o.net.cores[u.own], u.ownInner, u.ownOuter)
}

func (o *operands[T]) packInner() {
	u := o.u
	o.innerSpace = o.e.grown(o.innerSpace, paddedLen[T](u.groups*u.width, u.shape[u.inner]))
	o.inner, _ = padded(u.groups*u.width, u.shape[u.inner], o.innerSpace)
	o.e.moveWide(toWorking, o.inner, o.net.cores[u.inner], u.innerOwn, u.innerOuter)
}

// deepStride pads the rows of deep to whole vectors, so that they are aligned and no load needs a mask.
func (o *operands[T]) deepStride() int { return roundUp(o.u.width, o.e.table.Lanes) }

func (o *operands[T]) packDeep() {
	u, core, stride := o.u, o.net.cores[o.u.inner], o.deepStride()
	o.deep = o.e.grown(o.deep, u.groups*core.Rows*stride)
	if u.innerOuter.stride == 1 {
		for g := range u.groups {
			o.e.pack(view(core.Rows, u.width, stride, 1, o.deep[g*core.Rows*stride:]), 1,
				core.Block(0, g*u.innerOwn.stride, core.Rows, u.width))
		}
		return
	}
	// No group is contiguous, so take the core's transpose apart. Its spare rows fill the padding, which nothing reads.
	o.innerSpace = o.e.grown(o.innerSpace, paddedLen[T](u.groups*u.width+stride, core.Rows))
	o.packInner()
	for g := range u.groups {
		o.e.pack(view(core.Rows, stride, stride, 1, o.deep[g*core.Rows*stride:]), 1,
			view(core.Rows, stride, 1, o.inner.RowStride, o.innerSpace[g*u.width*o.inner.RowStride:]))
	}
}

func (o *operands[T]) packOuter() {
	core := o.net.cores[o.u.outer]
	if o.net.diagonal {
		o.outer = core.Data
		return
	}
	o.outer = o.e.grown(o.outer, core.Rows*core.Cols)
	o.moveOuter(toWorking, o.outer, core)
}

// moveOuter copies between the layout of outer and that of a ring's core.
func (o *operands[T]) moveOuter(way direction, working []T, core tensor.Matrix[T]) {
	u := o.u
	for first := 0; first < core.Rows; first += u.tall {
		tall := min(u.tall, core.Rows-first)
		for d := range u.depth {
			o.e.move(way, view(tall, u.width, u.width, 1, working[first*core.Cols+d*tall*u.width:]),
				view(tall, u.width, core.Cols, u.outerInner.stride, core.Data[first*core.Cols+d*u.outerOwn.stride:]))
		}
	}
}

// outerOn returns the part of a buffer in the layout of outer that meets a group of a tile.
func (o *operands[T]) outerOn(buffer []T, t tile, group int) tensor.Matrix[T] {
	u := o.u
	if o.net.diagonal {
		return view(t.tall, 1, u.groups, 1, buffer[t.outer*u.groups+group:])
	}
	return view(u.depth*t.tall, u.width, u.width, 1, buffer[t.outer*u.depth*u.width:])
}

// pair contracts the outer and the inner core on a tile, into buffer. It needs packOuter and packInner.
func (o *operands[T]) pair(t tile, buffer []T) tensor.Matrix[T] {
	u := o.u
	rows, group := onTile(u, t, buffer)
	for g := range u.groups {
		group.Data = buffer[g*u.depth*rows.RowStride:]
		outer, inner := o.outerOn(o.outer, t, g), o.inner.Block(g*u.width, t.inner, u.width, t.wide)
		o.e.multiply(1, &outer, &inner, 0, &group)
	}
	return rows
}

// reduceToInner contracts a tile's partial contraction with the outer core, and adds that to beta times out, which is
// in the layout of inner. It needs packOuter.
func (o *operands[T]) reduceToInner(t tile, partial []T, beta T, out tensor.Matrix[T]) {
	u := o.u
	rows, group := onTile(u, t, partial)
	for g := range u.groups {
		group.Data = partial[g*u.depth*rows.RowStride:]
		outer, to := o.outerOn(o.outer, t, g).T(), out.Block(g*u.width, t.inner, u.width, t.wide)
		if !o.net.diagonal || t.wide < t.tall*o.e.block.nr {
			o.e.multiply(1, &outer, &group, beta, &to)
			continue
		}
		if beta == 0 {
			clear(to.Data[:t.wide])
		}
		for i := range t.tall {
			o.e.table.Axpby(t.wide, outer.Data[i*u.groups], &group.Data[i*group.RowStride], 1, &to.Data[0])
		}
	}
}

// reduceToOuter is reduceToInner the other way round: out is in the layout of outer. It needs packDeep, or for a
// diagonal network packInner.
func (o *operands[T]) reduceToOuter(t tile, partial []T, beta T, out []T) {
	u, stride := o.u, o.deepStride()
	rows, group := onTile(u, t, partial)
	for g := range u.groups {
		group.Data = partial[g*u.depth*rows.RowStride:]
		to := o.outerOn(out, t, g)
		if !o.net.diagonal {
			inner := view(t.wide, u.width, stride, 1, o.deep[(g*u.shape[u.inner]+t.inner)*stride:])
			o.e.multiply(1, &group, &inner, beta, &to)
			beta = 1
			continue
		}
		for i := range t.tall {
			sum := o.e.table.Dot(t.wide, &group.Data[i*group.RowStride], &o.inner.Data[g*o.inner.RowStride+t.inner])
			if beta != 0 {
				sum += to.Data[i*u.groups]
			}
			to.Data[i*u.groups] = sum
		}
	}
}
