package hdf5

import "github.com/tripledecomp/triple/tensor/tensorio/internal/array"

// The classes of layout.
const compact, contiguous, chunked, virtual = 0, 1, 2, 3

// The types of chunk index.
const oldTreeIndex, singleIndex, implicitIndex, fixedIndex, extensibleIndex, treeIndex = 0, 1, 2, 3, 4, 5

// maxBytes is the largest size that a float64 holds exactly, and far more than any file has.
const maxBytes = 1 << 53

// layout says where a data set's elements are.
type layout struct {
	class int
	// refusal, unless nil, says why they cannot be read.
	refusal error
	// address is that of the elements, or of the index of their chunks.
	address uint64
	// size is that of all elements or of a single chunk as stored, or undefined if the file does not say.
	size    uint64
	content []byte // of a compact data set

	chunk   array.Dims
	index   int
	filters []filter
	// skipped has a bit for each filter that was not applied to a single chunk.
	skipped uint32
	// plainEdges says that no filter was applied to chunks that reach beyond the array.
	plainEdges bool
}

func (d *decoder) readLayout(h header, rank int, elementSize uint64) layout {
	const what = "a layout"
	c := d.message(h, msgLayout, what)
	version := c.byte()
	d.knownVersion(what, version, 1, 5)
	var l layout
	if version < 3 {
		l = c.oldLayout()
	} else {
		l = c.layout(version)
	}
	if l.class == chunked && d.ok() {
		if len(l.chunk) != rank+1 || uint64(l.chunk[rank]) != elementSize || l.chunk.Len() > maxBytes {
			d.damaged("the chunks of an array do not fit its modes or its type")
			return l
		}
		l.chunk = l.chunk[:rank] // the last size is an element's
	}
	if h.has(msgFilters) {
		l.filters = d.message(h, msgFilters, "a list of filters").filters()
	}
	if h.has(msgExternalFiles) {
		l.refusal = unsupported("external storage")
	}
	return l
}

// oldLayout reads a message of version 1 or 2.
func (c *cursor) oldLayout() layout {
	rank := c.byte()
	l := layout{class: c.byte(), size: undefined}
	c.skip(5)
	switch l.class {
	case compact:
		c.skip(4 * rank)
		l.size = c.uint(4)
		l.content = c.take(l.size)
	case contiguous:
		l.address = c.address()
	case chunked:
		l.address, l.chunk = c.address(), c.sizes(rank, 4)
	default:
		c.damaged("a layout has the unknown class %d", l.class)
	}
	return l
}

func (c *cursor) layout(version int) layout {
	l := layout{class: c.byte(), size: undefined}
	switch {
	case l.class == compact:
		l.size = c.uint(2)
		l.content = c.take(l.size)
	case l.class == contiguous:
		l.address, l.size = c.address(), c.length()
	case l.class == chunked && version == 3:
		rank := c.byte()
		l.address, l.chunk = c.address(), c.sizes(rank, 4)
	case l.class == chunked: // version 5 only widens a field of the index, whose entries give their own size
		return c.indexedLayout()
	case l.class == virtual:
		l.refusal = unsupported("virtual data sets")
	default:
		c.damaged("a layout has the unknown class %d", l.class)
	}
	return l
}

// indexedLayout reads a chunked layout that names its type of index.
func (c *cursor) indexedLayout() layout {
	const plainEdges, filteredSingle = 1, 2
	flags, rank, fieldSize := c.byte(), c.byte(), c.byte()
	l := layout{class: chunked, size: undefined, plainEdges: flags&plainEdges != 0, chunk: c.sizes(rank, fieldSize)}
	switch l.index = c.byte(); l.index { // an index repeats its parameters in its own header
	case singleIndex:
		if flags&filteredSingle != 0 {
			l.size, l.skipped = c.length(), uint32(c.uint(4))
		}
	case implicitIndex:
	case fixedIndex:
		c.skip(1)
	case extensibleIndex:
		c.skip(5)
	case treeIndex:
		c.skip(6)
	default:
		c.damaged("a layout has the unknown index %d", l.index)
	}
	l.address = c.address()
	return l
}
