package hdf5

import (
	"sort"
)

// fractalHeap holds the links or the attributes of an object that has many.
type fractalHeap struct {
	*decoder
	// The blocks form a table of the given width. Those of its first two rows have startSize bytes, and each further
	// row's twice as many as the last's. A block of more than maxDirect bytes is such a table itself.
	width, startSize, maxDirect uint64
	// placeSize and countSize are the sizes of an object's offset and length in its ID.
	placeSize, countSize int
	checksummed          bool

	blocks []directBlock // by offset
	huge   map[uint64]extent
}

type directBlock struct {
	offset  uint64
	content []byte
}

type extent struct{ address, size uint64 }

func (d *decoder) readFractalHeap(address uint64) *fractalHeap {
	const what, checksummed = "a fractal heap", 2
	if filters := d.read(address+7, 2, what).short(); filters != 0 {
		d.fail(unsupported("compressed groups"))
	}
	c := d.checked(address, d.span(22, 3, 12), "FRHP", what)
	d.knownVersion(what, c.byte(), 0, 0)
	c.skip(4)
	h := &fractalHeap{decoder: d, checksummed: c.byte()&checksummed != 0, huge: map[uint64]extent{}}
	maxManaged := c.uint(4)
	c.length() // the next ID of a huge object
	hugeTree := c.address()
	c.take(d.span(0, 1, 9)) // free space, and counts of objects
	h.width, h.startSize, h.maxDirect = c.uint(2), c.length(), c.length()
	offsetBits := c.short()
	c.skip(2)
	root, rows := c.address(), c.short()
	if !isPowerOfTwo(h.width) || !isPowerOfTwo(h.startSize) || !isPowerOfTwo(h.maxDirect) || offsetBits > 64 ||
		h.maxDirect < h.startSize || rows > 0 && log2(h.width)+log2(h.startSize)+rows-1 > min(offsetBits, 63) {
		d.damaged("the header of %s is unsound", what)
	}
	h.placeSize, h.countSize = (offsetBits+7)/8, min((log2(h.maxDirect)+7)/8, bytesFor(maxManaged))
	switch {
	case !d.ok(), root == undefined:
	case rows == 0:
		h.readDirect(root, 0, h.startSize)
	default:
		h.readIndirect(root, 0, rows)
	}
	if hugeTree != undefined && d.ok() {
		d.walkTree(hugeTree, hugeRecord, func(record *cursor) {
			object := extent{record.address(), record.length()}
			h.huge[record.length()] = object
		})
	}
	return h
}

func (h *fractalHeap) prefixSize() uint64 { return h.span(5+h.placeSize, 1, 0) }

func (h *fractalHeap) readDirect(address, offset, size uint64) {
	const what = "a block of a fractal heap"
	h.enter(address, what)
	content := h.readInto(nil, address, size, what)
	c := h.over(content, what)
	c.expect("FHDB")
	if c.take(h.prefixSize() - 4); h.checksummed {
		field := c.take(checksumSize)
		checksum := uint32(h.over(field, what).uint(checksumSize))
		clear(field) // it counts as 0 in its own sum
		h.verify(content, checksum, what)
	}
	h.blocks = append(h.blocks, directBlock{offset, content})
}

func (h *fractalHeap) readIndirect(address, offset uint64, rows int) {
	const what = "a table of a fractal heap"
	if rows < 1 {
		h.damaged("%s has no rows", what)
	}
	h.enter(address, what)
	c := h.checked(address, h.prefixSize()+h.span(0, rows*int(h.width), 0), "FHIB", what)
	c.take(h.prefixSize() - 4)
	for row := 0; row < rows && h.ok(); row++ {
		size := h.startSize << max(0, row-1)
		for range h.width {
			switch child := c.address(); {
			case child == undefined, !h.ok():
			case size <= h.maxDirect:
				h.readDirect(child, offset, size)
			default:
				h.readIndirect(child, offset, log2(size)-log2(h.startSize*h.width)+1)
			}
			offset += size
		}
	}
}

// object returns the object that has the given ID.
func (h *fractalHeap) object(id *cursor, what string) *cursor {
	const managed, huge, tiny = 0, 1, 2
	switch first := id.byte(); first >> 4 {
	case managed:
		offset, size := id.uint(h.placeSize), id.uint(h.countSize)
		if k := sort.Search(len(h.blocks), func(k int) bool { return h.blocks[k].offset > offset }) - 1; k >= 0 {
			c := h.over(h.blocks[k].content, what)
			c.take(offset - h.blocks[k].offset)
			h.spend(size)
			return c.part(size)
		}
	case huge:
		if uint64(len(id.rest)) >= h.span(0, 1, 1) { // the ID has room for the object's place
			return h.read(id.address(), id.length(), what)
		}
		if object, found := h.huge[id.uint(len(id.rest))]; found {
			return h.read(object.address, object.size, what)
		}
	case tiny:
		return h.over(id.take(uint64(first&15)+1), what)
	}
	h.damaged("%s is not in its heap", what)
	return h.over(nil, what)
}

// readLocalHeap returns the names of an old group's links.
func (d *decoder) readLocalHeap(address uint64) []byte {
	const what = "a local heap"
	c := d.signed(address, d.span(8, 1, 2), "HEAP", what)
	c.skip(4)
	size := c.length()
	c.length() // the free list
	return d.readInto(nil, c.address(), size, what)
}

// globalObject follows the reference that stands for a value of variable length.
func (l *lister) globalObject(reference *cursor) []byte {
	count, address, index := reference.uint(4), reference.address(), reference.uint(4)
	if count == 0 || !l.ok() {
		return nil
	}
	if l.collections[address] == nil {
		l.collections[address] = l.readCollection(address)
	}
	object, found := l.collections[address][index]
	if !found {
		l.damaged("an attribute's value is not in the global heap")
	}
	return object
}

// readCollection returns the objects in a collection of the global heap, by their index.
func (d *decoder) readCollection(address uint64) map[uint64][]byte {
	const what, alignment, freeSpace = "the global heap", 8, 0
	prefixSize := roundUp(d.span(8, 0, 1), alignment)
	c := d.signed(address, prefixSize, "GCOL", what)
	c.skip(4)
	c = d.read(address, c.length(), what)
	c.take(prefixSize)
	objects := map[uint64][]byte{}
	for uint64(len(c.rest)) >= prefixSize && d.ok() {
		prefix := c.part(prefixSize)
		index := prefix.uint(2)
		if index == freeSpace {
			break
		}
		prefix.skip(6)
		size := prefix.length()
		objects[index] = c.take(size)
		c.take(roundUp(size, alignment) - size)
	}
	return objects
}
