package kronecker

import (
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// tileEntries is the size of a tile, unless one window is larger. A few such stay in any L2 cache.
const tileEntries = 1 << 13

// product multiplies by Q and Qᵀ in three passes over memory. The first and the last are along mode 0. The one between
// takes a tile of the other two modes there and back while it is in cache.
type product struct {
	worker *workers.Worker
	shape  tensor.Shape
	modes  [3]*transform
	// A tile is as high as a window of mode 1 and spans whole windows of mode 2, up to this width.
	width int
}

// product returns that of the bases as they are now.
func (s *System) product() product {
	for mode := range s.Axes {
		if s.transforms[mode] == nil || !s.Smooth[mode] {
			s.transforms[mode] = newTransform(s.Axes[mode].Basis, mode == 2)
		}
	}
	height, length := s.Axes[1].Basis.Rows, s.Axes[2].Basis.Rows
	return product{s.Worker, s.Shape, s.transforms, min(max(tileEntries/(height*length), 1)*length, s.Shape[2])}
}

// Coefficients sets dst to Q·src.
func (s *System) Coefficients(dst, src []float32) {
	p := s.product()
	src = p.alongFirst((*transform).forward, s.Spare, src)
	p.eachTile(func(t *tile) {
		t.forward(src)
		t.eachWindow(t.coefficients, dst, func(sorted, natural []float32) {
			for k, at := range p.modes[2].order {
				natural[at] = sorted[k]
			}
		})
	})
}

// Filter sets dst to Qᵀ·diag(gains)·Q·src. The two may be the same.
func (s *System) Filter(dst, src, gains []float32) { s.filterOf(gains).apply(dst, src) }

// filter is Qᵀ·diag(gains)·Q.
type filter struct {
	product
	// gains are tile after tile, in the order of the transforms.
	gains []float32
}

// filterOf returns a filter that lives in the system's spare room.
func (s *System) filterOf(gains []float32) filter {
	f := filter{s.product(), s.Spare}
	f.eachTile(func(t *tile) {
		t.eachWindow(f.gains[t.packed:], gains, func(sorted, natural []float32) {
			for k, at := range f.modes[2].order {
				sorted[k] = natural[at]
			}
		})
	})
	return f
}

// apply sets dst to the filtered src. The two may be the same.
func (f filter) apply(dst, src []float32) {
	src = f.alongFirst((*transform).forward, dst, src)
	f.eachTile(func(t *tile) {
		t.forward(src)
		t.worker.Multiply(t.coefficients, t.coefficients, f.gains[t.packed:])
		t.backward(dst)
	})
	f.alongFirst((*transform).backward, dst, dst)
}

// energy returns the inner product of x with the filtered x, for half the work of apply. It overwrites room.
func (f filter) energy(x, room []float32) (sum float64) {
	x = f.alongFirst((*transform).forward, room, x)
	terms := make([]float64, f.tiles())
	f.eachTile(func(t *tile) {
		t.forward(x)
		t.worker.Multiply(t.between, t.coefficients, f.gains[t.packed:])
		terms[t.index] = t.worker.Dot(t.between, t.coefficients)
	})
	for _, term := range terms {
		sum += term
	}
	return sum
}

// alongFirst transforms src along mode 0 into dst, which may be src. It returns dst, or src if the mode has length 1.
func (p product) alongFirst(direction func(*transform, *workers.Worker, matrix, matrix, []float32), dst, src []float32) []float32 {
	const unit = 48 // columns, which make whole tiles on every back end
	if p.shape[0] == 1 {
		return src
	}
	n, cols := len(p.modes[0].order), p.shape[1]*p.shape[2]
	width := max(tileEntries/n/unit, 1) * unit
	blocks := divideUp(cols, width)
	to, from := tensor.NewMatrix(p.shape[0], cols, dst), tensor.NewMatrix(p.shape[0], cols, src)
	p.worker.Split(p.shape[0]/n*blocks, 3*n*width, func(w *workers.Worker, task int, room []float32) {
		i, j := task/blocks*n, task%blocks*width
		packed := tensor.NewMatrix(n, min(width, cols-j), room)
		for k := range n {
			copy(room[k*packed.Cols:][:packed.Cols], from.Data[(i+k)*cols+j:])
		}
		direction(p.modes[0], w, to.Block(i, j, n, packed.Cols), packed, room[n*width:])
	})
	return dst
}

// tile is some whole windows of one slice along mode 0, with the worker and the room to transform them.
type tile struct {
	*product
	worker *workers.Worker
	index  int
	// The tile begins at entry [i,j,t] of the field, and after so many entries of other tiles.
	i, j, t, packed int
	height, width   int

	between, coefficients, room []float32
}

func (p product) tiles() int {
	return p.shape[0] * p.shape[1] / len(p.modes[1].order) * divideUp(p.shape[2], p.width)
}

// eachTile visits the tiles, several at once.
func (p product) eachTile(visit func(*tile)) {
	height, across := len(p.modes[1].order), divideUp(p.shape[2], p.width)
	p.worker.Split(p.tiles(), 4*height*p.width, func(w *workers.Worker, index int, room []float32) {
		row, col := index/across*height, index%across*p.width
		width := min(p.width, p.shape[2]-col)
		size := height * width
		visit(&tile{
			product: &p, worker: w, index: index, height: height, width: width,
			i: row / p.shape[1], j: row % p.shape[1], t: col, packed: row*p.shape[2] + col*height,
			between: room[:size], coefficients: room[size : 2*size], room: room[2*size:],
		})
	})
}

// in returns the tile's part of a field.
func (t *tile) in(x []float32) matrix {
	return tensor.NewMatrix(t.shape[0]*t.shape[1], t.shape[2], x).Block(t.i*t.shape[1]+t.j, t.t, t.height, t.width)
}

// windows views an array of the tile's size with a window of mode 2 in each column.
func (t *tile) windows(x []float32) matrix {
	length := len(t.modes[2].order)
	return tensor.NewMatrix(len(x)/length, length, x).T()
}

// forward sets the coefficients from a field that has been transformed along mode 0.
func (t *tile) forward(x []float32) {
	t.modes[1].forward(t.worker, tensor.NewMatrix(t.height, t.width, t.between), t.in(x), t.room)
	t.modes[2].forward(t.worker, t.windows(t.coefficients), t.windows(t.between), t.room)
}

// backward is the transpose of forward.
func (t *tile) backward(x []float32) {
	t.modes[2].backward(t.worker, t.windows(t.between), t.windows(t.coefficients), t.room)
	t.modes[1].backward(t.worker, t.in(x), tensor.NewMatrix(t.height, t.width, t.between), t.room)
}

// eachWindow pairs the windows of mode 2 in sorted, which is laid out as the tile's coefficients, with those of a field
// of coefficients in their natural order.
func (t *tile) eachWindow(sorted, natural []float32, visit func(sorted, natural []float32)) {
	first, length := t.modes[0].order, len(t.modes[2].order)
	i := t.i - t.i%len(first) + first[t.i%len(first)]
	for _, j := range t.modes[1].order {
		row := natural[(i*t.shape[1]+t.j+j)*t.shape[2]+t.t:]
		for k := 0; k < t.width; k += length {
			visit(sorted[:length], row[k:k+length])
			sorted = sorted[length:]
		}
	}
}
