package hdf5

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// chunk is a stored box of elements.
type chunk struct {
	extent
	// skipped has a bit for each filter that was not applied.
	skipped uint32
	// number is the chunk's place in the grid, with the last mode fastest.
	number uint64
}

// grid gathers the chunks of a data set from its index.
type grid struct {
	*decoder
	layout
	space dataspace
	// counts is the number of chunks along each mode, and chunkSize the bytes in one before any filter.
	counts    []uint64
	chunkSize uint64
	chunks    []chunk
}

// openChunks reads the index, and checks all that can be checked without reading a chunk. Dims is the shape of the
// array to be filled.
func (s *Dataset) openChunks(f Field, dims array.Dims) (*array.Blocks, error) {
	g := &grid{decoder: s.source.fresh(), layout: s.layout, space: s.space}
	g.chunkSize = uint64(g.chunk.Len()) * s.size
	total := 1.0
	for m, n := range s.space.dims {
		g.counts = append(g.counts, ceilDiv(uint64(n), uint64(g.chunk[m])))
		total *= float64(g.counts[m])
	}
	if total > maxBytes {
		g.damaged("a %v array is larger than any file", dims)
	}
	if g.layout.address != undefined && total > 0 && g.ok() {
		g.readIndex()
	}
	slices.SortFunc(g.chunks, func(a, b chunk) int { return cmp.Compare(a.number, b.number) })
	for k := 1; k < len(g.chunks); k++ {
		if g.chunks[k].number == g.chunks[k-1].number {
			g.damaged("two chunks claim the same place")
		}
	}
	blocks := &array.Blocks{Element: f.Element}
	if float64(len(g.chunks)) < total || !slices.Equal(s.Dims, s.space.dims) {
		blocks.Fill = &f.Fill
	}
	blocks.Each = func(place func(array.Block) error) error { return s.placeChunks(g, f, dims.Strides(), place) }
	return blocks, g.err
}

// add takes a chunk at the given place in the grid, unless it was never written or lies outside the array.
func (g *grid) add(place []uint64, c chunk) {
	if c.address == undefined {
		return
	}
	for m, k := range place {
		if k >= g.counts[m] {
			return
		}
		c.number = c.number*g.counts[m] + k
		if g.plainEdges && (k+1)*uint64(g.chunk[m]) > uint64(g.space.dims[m]) {
			c.skipped = math.MaxUint32
		}
	}
	g.holds(c.address, c.size, "a chunk")
	g.checkFilters(g.filters, c, g.chunkSize)
	if n := len(g.chunks); n == cap(g.chunks) {
		g.fail(memory.Check("the index of an array's chunks", 2*float64(n)*float64(unsafe.Sizeof(c))))
	}
	if g.ok() {
		g.chunks = append(g.chunks, c)
	}
}

func (s *Dataset) placeChunks(g *grid, f Field, strides []int, place func(array.Block) error) error {
	p := &pipeline{decoder: s.source.fresh(), filters: g.filters}
	rank := len(g.chunk)
	dims := slices.Concat(g.chunk, f.dims)
	for _, c := range g.chunks {
		at := 0
		for m, rest := rank-1, c.number; m >= 0; m-- {
			start := int(rest%g.counts[m]) * g.chunk[m]
			rest /= g.counts[m]
			dims[m] = min(g.chunk[m], g.space.dims[m]-start)
			at += start * strides[m]
		}
		content := p.readChunk(c, g.chunkSize)
		if !p.ok() {
			return p.err
		}
		crop(content, content, g.chunk, dims[:rank], int(s.size))
		entries := s.pick(f, bytes.NewReader(content), 0, int64(dims[:rank].Len()))
		if err := place(array.Block{At: at, Dims: dims, Strides: strides, Entries: entries}); err != nil {
			return err
		}
	}
	return nil
}

// crop copies the corner of the given sizes from a whole row-major box, and returns what is left of to. The two may
// start at the same byte.
func crop(to, from []byte, whole, corner array.Dims, elementSize int) []byte {
	if len(whole) == 0 || slices.Equal(whole[1:], corner[1:]) {
		return to[copy(to, from[:int(corner.Len())*elementSize]):]
	}
	step := int(whole[1:].Len()) * elementSize
	for i := range corner[0] {
		to = crop(to, from[i*step:], whole[1:], corner[1:], elementSize)
	}
	return to
}
