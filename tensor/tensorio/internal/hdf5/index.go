package hdf5

import "slices"

// readIndex adds the chunks that the index lists.
func (g *grid) readIndex() {
	switch g.index {
	case oldTreeIndex:
		g.readOldTree()
	case singleIndex:
		g.readSingle()
	case implicitIndex:
		g.readImplicit()
	case fixedIndex:
		g.readFixedArray()
	case extensibleIndex:
		g.readExtensibleArray()
	case treeIndex:
		g.readTree()
	}
}

func (g *grid) readOldTree() {
	place := make([]uint64, len(g.chunk))
	g.walkOldTree(g.address, chunkNode, 8+8*(len(place)+1), func(key *cursor, address uint64) {
		c := chunk{extent: extent{address, key.uint(4)}, skipped: uint32(key.uint(4))}
		for m, n := range g.chunk {
			start := key.uint(8)
			if place[m] = start / uint64(n); start%uint64(n) != 0 || start >= g.space.limits[m] {
				g.damaged("a chunk starts off the grid")
			}
		}
		g.add(place, c)
	})
}

func (g *grid) readSingle() {
	if slices.ContainsFunc(g.counts, func(n uint64) bool { return n != 1 }) {
		g.damaged("an array is larger than its only chunk")
	}
	c := chunk{extent: extent{g.address, g.size}, skipped: g.skipped}
	if c.size == undefined {
		c.size = g.chunkSize
	}
	g.add(make([]uint64, len(g.chunk)), c)
}

func (g *grid) readTree() {
	kind, place := chunkRecord, make([]uint64, len(g.chunk))
	if len(g.filters) > 0 {
		kind = filteredChunkRecord
	}
	g.walkTree(g.address, kind, func(record *cursor) {
		c := g.entry(record.part(uint64(len(record.rest) - 8*len(place))))
		for m := range place {
			place[m] = record.uint(8)
		}
		g.add(place, c)
	})
}

// entry reads a chunk's address and, if there are filters, its size and mask, which take the rest of the entry.
func (g *grid) entry(c *cursor) chunk {
	const maskSize = 4
	found := chunk{extent: extent{c.address(), g.chunkSize}}
	if len(g.filters) > 0 {
		found.size = c.uint(max(1, len(c.rest)-maskSize))
		found.skipped = uint32(c.uint(maskSize))
	}
	if len(c.rest) > 0 {
		g.damaged("%s has entries of the wrong size", c.what)
	}
	return found
}

// numbering is the order of the chunks in an index that is an array: row-major over the grid of the largest shape
// that the data set may take, but with a mode without limit slowest.
type numbering struct {
	slowest int
	counts  []uint64
	// total is the number of chunks, or of those in one step along a mode without limit.
	total uint64
	place []uint64
}

// numbering returns the order for an index that allows so many modes without limit.
func (g *grid) numbering(unlimited int) numbering {
	n := numbering{counts: make([]uint64, len(g.chunk)), place: make([]uint64, len(g.chunk))}
	total := 1.0
	for m, limit := range g.space.limits {
		if limit == undefined {
			n.slowest = m
			unlimited--
			continue
		}
		n.counts[m] = ceilDiv(limit, uint64(g.chunk[m]))
		total *= float64(n.counts[m])
	}
	if n.total = uint64(total); unlimited != 0 || total > maxBytes || len(g.chunk) == 0 {
		g.damaged("an array's index does not suit its shape")
	}
	return n
}

// locate returns the place of a chunk in the grid, which is valid until the next call.
func (n numbering) locate(number uint64) []uint64 {
	for m, count := range slices.Backward(n.counts) {
		if m != n.slowest {
			n.place[m] = number % count
			number /= count
		}
	}
	n.place[n.slowest] = number
	return n.place
}

// readImplicit adds chunks that follow one another in the file.
func (g *grid) readImplicit() {
	order := g.numbering(0)
	if order.total > g.room(g.address)/g.chunkSize {
		g.holds(g.address, undefined, "a chunk")
	}
	for k := uint64(0); k < order.total && g.ok(); k++ {
		g.add(order.locate(k), chunk{extent: extent{g.address + k*g.chunkSize, g.chunkSize}})
	}
}
