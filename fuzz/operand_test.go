package fuzz

import (
	"fmt"
	"math"
	"unsafe"

	"github.com/tripledecomp/triple/tensor"
)

// block is an operand. The memory around and between its entries holds a canary.
type block[T tensor.Float] struct {
	name                 string
	rows, cols           int
	memory               []T
	origin               int // of entry [0,0] in memory
	rowStride, colStride int
	rowGuards            bool // pages that fault lie between its rows, in place of canaries
	known                []T  // what each entry should hold, row by row
}

func bitsOf[T tensor.Float](p *T) uint64 {
	if unsafe.Sizeof(*p) == 4 {
		return uint64(*(*uint32)(unsafe.Pointer(p)))
	}
	return *(*uint64)(unsafe.Pointer(p))
}

// canary returns a signalling NaN: it spoils a sum that takes it in, and any arithmetic on it changes its bits.
func canary[T tensor.Float]() (v T) {
	if unsafe.Sizeof(v) == 4 {
		*(*uint32)(unsafe.Pointer(&v)) = 0x7fa0_beef
	} else {
		*(*uint64)(unsafe.Pointer(&v)) = 0x7ff4_0000_0000_beef
	}
	return v
}

func (b *block[T]) at(i, j int) *T { return &b.memory[b.origin+i*b.rowStride+j*b.colStride] }

// get returns an entry as it was before the kernel ran, or as it was last accepted.
func (b *block[T]) get(i, j int) float64 { return float64(b.known[i*b.cols+j]) }

func (b *block[T]) set(i, j int, v T) { *b.at(i, j), b.known[i*b.cols+j] = v, v }

// accept takes what an entry holds now as what it should hold, and returns it.
func (b *block[T]) accept(i, j int) float64 {
	b.known[i*b.cols+j] = *b.at(i, j)
	return b.get(i, j)
}

func (b *block[T]) each(visit func(i, j int)) {
	for i := range b.rows {
		for j := range b.cols {
			visit(i, j)
		}
	}
}

// extent returns the number of elements from the first entry to the last.
func (b *block[T]) extent() int {
	if b.rows == 0 || b.cols == 0 {
		return 0
	}
	return (b.rows-1)*b.rowStride + (b.cols-1)*b.colStride + 1
}

func (b *block[T]) slice() []T { return b.memory[b.origin:][:b.extent():b.extent()] }

func (b *block[T]) matrix() tensor.Matrix[T] {
	return tensor.Matrix[T]{Rows: b.rows, Cols: b.cols, RowStride: b.rowStride, ColStride: b.colStride, Data: b.slice()}
}

// strayWrite says where b was changed other than in its accepted entries, or returns "". It uses b up.
func (b *block[T]) strayWrite() (where string) {
	b.each(func(i, j int) {
		if bitsOf(b.at(i, j)) != bitsOf(&b.known[i*b.cols+j]) {
			where = fmt.Sprintf("entry [%d,%d]", i, j)
		}
	})
	if b.rowGuards {
		return where
	}
	mark := canary[T]()
	b.each(func(i, j int) { *b.at(i, j) = mark })
	for i := range b.memory {
		if bitsOf(&b.memory[i]) != bitsOf(&mark) {
			return fmt.Sprintf("outside the entries, at offset %d", i-b.origin)
		}
	}
	return where
}

// layout says which strides an operand may have.
type layout int

const (
	byRows     layout = iota // contiguous rows
	byColumns                // contiguous columns
	contiguous               // contiguous rows or contiguous columns
	strided                  // those, or neither
	backRows                 // contiguous rows, in either order
	backAll                  // strided, with strides of either sign
)

// operand returns a block of values in a random layout of the given kind.
func (r *trial[T]) operand(name string, rows, cols int, kind layout, as role) *block[T] {
	b := &block[T]{name: name, rows: rows, cols: cols, colStride: 1, known: make([]T, rows*cols)}
	transposed := kind == byColumns || kind != byRows && kind != backRows && r.coin()
	if transposed {
		b.rows, b.cols = cols, rows
	}
	if (kind == strided || kind == backAll) && r.IntN(3) == 0 {
		b.colStride += 1 + r.IntN(3)
	}
	b.rowStride = b.cols*b.colStride + []int{0, 1, r.IntN(20)}[r.IntN(3)]
	r.place(b)
	if transposed {
		b.rows, b.cols, b.rowStride, b.colStride = rows, cols, b.colStride, b.rowStride
	}
	if kind >= backRows && r.coin() {
		b.origin, b.rowStride = b.origin+(rows-1)*b.rowStride, -b.rowStride
	}
	if kind == backAll && r.coin() {
		b.origin, b.colStride = b.origin+(cols-1)*b.colStride, -b.colStride
	}
	b.each(func(i, j int) { b.set(i, j, r.value(as)) })
	if r.mix == special && as != factor && rows*cols > 0 {
		for range r.IntN(3) {
			b.set(r.IntN(rows), r.IntN(cols), r.nonFinite())
		}
	}
	r.blocks = append(r.blocks, b)
	return b
}

func (r *trial[T]) vector(name string, n int, as role) *block[T] {
	return r.operand(name, 1, n, byRows, as)
}

// result returns a block that must be written without being read, and so holds NaN.
func (r *trial[T]) result(name string, rows, cols int, kind layout) *block[T] {
	b := r.operand(name, rows, cols, kind, factor)
	b.each(func(i, j int) { b.set(i, j, T(math.NaN())) })
	return b
}

// flags returns n random bools.
func (r *trial[T]) flags(n int) []bool {
	memory, origin := allocate[bool](r, n)
	flags, share := memory[origin:][:n], []int{2, 4, 4, 6, 0, 8}[r.IntN(6)]
	if r.mix == ordinary {
		share = 4
	}
	for i := range flags {
		flags[i] = r.IntN(8) < share
	}
	return flags
}

// place gives b its memory. It may change the row stride.
func (r *trial[T]) place(b *block[T]) {
	size := int(unsafe.Sizeof(T(0)))
	if g := r.guard; g != nil && g.rowGuards && b.colStride == 1 && b.rows <= guardedRows && b.cols*size <= g.page {
		b.memory, b.rowStride, b.rowGuards = cast[T](g.slots[r.placed].rows), 2*g.page/size, true
		if g.atEnd {
			b.origin = g.page/size - b.cols
		}
		r.placed++
		return
	}
	b.memory, b.origin = allocate[T](r, b.extent())
	mark := canary[T]()
	for i := range b.memory {
		b.memory[i] = mark
	}
}

// margin is the number of elements beside an operand, where no guard page is.
const margin = 32

// allocate returns memory that has room for n elements from origin on.
func allocate[E tensor.Float | bool, T tensor.Float](r *trial[T], n int) (memory []E, origin int) {
	r.placed++
	if r.guard == nil {
		// The alignment does not draw on the trial's random numbers, so that it alone changes with the setting.
		origin = margin + int((r.seed+uint64(r.placed*(2*r.threads+3)))%16)
		return make([]E, origin+n+margin), origin
	}
	memory = cast[E](r.guard.slots[r.placed-1].whole)
	if r.guard.atEnd {
		return memory[len(memory)-n-margin:], margin
	}
	return memory[:n+margin], 0
}

func cast[E tensor.Float | bool](memory []byte) []E {
	var element E
	return unsafe.Slice((*E)(unsafe.Pointer(&memory[0])), len(memory)/int(unsafe.Sizeof(element)))
}

// guard places operands against pages that fault when they are touched.
type guard struct {
	page      int
	atEnd     bool // against the page after, or else the page before
	rowGuards bool // each row by itself, or else the operand as a whole
	slots     []slot
}

// slot is the memory for one operand of a trial.
type slot struct {
	whole []byte // has a guard page on each side
	rows  []byte // has one on each side of every other page, from its first on
}

// guardedRows is the most rows that get a page each. A taller operand is guarded as a whole.
const guardedRows = 64
