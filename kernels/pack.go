package kernels

import "github.com/tripledecomp/triple/tensor"

// pack sets dst ← alpha·src, for any strides on either side.
func (e *Engine[T]) pack(dst tensor.Matrix[T], alpha T, src tensor.Matrix[T]) {
	if dst.Rows == 0 || dst.Cols == 0 {
		return
	}
	if dst.ColStride != 1 || dst.Cols == 1 && dst.RowStride == 1 {
		dst, src = dst.T(), src.T()
	}
	t := e.table
	switch {
	case dst.ColStride == 1 && src.ColStride == 1:
		t.Copy(dst.Rows, dst.Cols, &dst.Data[0], dst.RowStride, &src.Data[0], src.RowStride, alpha)
	case dst.ColStride == 1 && src.RowStride == 1 && dst.Cols >= t.Lanes && dst.Rows >= t.Group:
		// The last strip and the last group step back to end at the edge; what they write twice is the same.
		whole := dst.Rows - dst.Rows%t.Group
		for j := 0; j < dst.Cols; j += t.Lanes {
			at := min(j, dst.Cols-t.Lanes)
			to, from := dst.Data[at:], src.Data[at*src.ColStride:]
			t.Transpose(whole, &to[0], dst.RowStride, &from[0], src.ColStride, alpha)
			if i := dst.Rows - t.Group; whole < dst.Rows {
				t.Transpose(t.Group, &to[i*dst.RowStride], dst.RowStride, &from[i], src.ColStride, alpha)
			}
		}
	default:
		gather(dst, alpha, src)
	}
}

// panelled is the row stride that marks a matrix as stored in panels, a layout that only multiply reads.
const panelled = -1

// inPanels describes a matrix that lies in buffer one panel after another, each padded to whole vectors. A product then
// reads it strictly in order, which the hardware can prefetch from any level of the memory.
func inPanels[T tensor.Float](rows, cols int, buffer []T) tensor.Matrix[T] {
	return view(rows, cols, panelled, 1, buffer)
}

// packStrip is the number of contiguous rows that are packed together, so that the source too is read in a few long runs.
const packStrip = 8

// packPanels lays alpha·src over buffer in panels.
func (e *Engine[T]) packPanels(buffer []T, alpha T, src tensor.Matrix[T]) tensor.Matrix[T] {
	lanes, strip := e.table.Lanes, src.Rows
	if src.ColStride == 1 {
		strip = packStrip
	}
	for i := 0; i < src.Rows; i += strip {
		rows := min(strip, src.Rows-i)
		for j := 0; j < src.Cols; {
			width := e.panelVectors(ceilDiv(src.Cols-j, lanes)) * lanes
			cols, to, from := min(width, src.Cols-j), buffer[j*src.Rows+i*width:], src.Data[i*src.RowStride+j*src.ColStride:]
			if src.ColStride == 1 {
				e.table.Copy(rows, cols, &to[0], width, &from[0], src.RowStride, alpha)
			} else {
				e.pack(view(rows, cols, width, 1, to), alpha, view(rows, cols, src.RowStride, src.ColStride, from))
			}
			j += cols
		}
	}
	return inPanels(src.Rows, src.Cols, buffer)
}

// shortRow is the length below which a call of gatherRow costs more than its entries.
const shortRow = 8

// gather is pack, one entry at a time, for blocks that are too small or too scattered for vectors.
func gather[T tensor.Float](dst tensor.Matrix[T], alpha T, src tensor.Matrix[T]) {
	if dst.Cols < dst.Rows && dst.Cols < shortRow {
		dst, src = dst.T(), src.T()
	}
	for i := range dst.Rows {
		gatherRow(dst.Cols, dst.Data[i*dst.RowStride:], dst.ColStride, alpha, src.Data[i*src.RowStride:], src.ColStride)
	}
}

// gatherRow is a function of its own so that its few variables stay in registers.
//
//go:noinline
func gatherRow[T tensor.Float](n int, dst []T, dstStep int, alpha T, src []T, srcStep int) {
	for d, s := 0, 0; n > 0; n, d, s = n-1, d+dstStep, s+srcStep {
		dst[d] = alpha * src[s]
	}
}

// rescale sets c ← beta·c. With beta = 0 it does not read c.
func rescale[T tensor.Float](c tensor.Matrix[T], beta T) {
	if beta != 0 {
		gather(c, beta, c)
		return
	}
	for i := range c.Rows {
		for j := range c.Cols {
			c.Set(i, j, 0)
		}
	}
}

// Copy sets dst ← alpha·src. The two may have any strides, so it also transposes.
func (e *Engine[T]) Copy(dst tensor.Matrix[T], alpha T, src tensor.Matrix[T]) {
	mustAgree(dst.Rows == src.Rows && dst.Cols == src.Cols, "Copy")
	check(dst, src)
	const side = 256 // bounds the work of one call into assembly, and keeps a transposition in cache
	for i := 0; i < dst.Rows; i += side {
		for j := 0; j < dst.Cols; j += side {
			rows, cols := min(side, dst.Rows-i), min(side, dst.Cols-j)
			e.pack(dst.Block(i, j, rows, cols), alpha, src.Block(i, j, rows, cols))
		}
	}
}
