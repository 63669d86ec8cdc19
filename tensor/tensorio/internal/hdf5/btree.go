package hdf5

// The types of node in a version 1 B-tree.
const groupNode, chunkNode = 0, 1

// walkOldTree visits the children of the leaves of a version 1 B-tree, each with the key on its left.
func (d *decoder) walkOldTree(root uint64, kind, keySize int, visit func(key *cursor, child uint64)) {
	const what, anyLevel = "a B-tree", -1
	var walk func(address uint64, wanted int)
	walk = func(address uint64, wanted int) {
		d.enter(address, what)
		c := d.signed(address, 8, "TREE", what)
		found, level, count := c.byte(), c.byte(), c.short()
		if found != kind || wanted != anyLevel && level != wanted {
			d.damaged("a node of %s is out of place", what)
		}
		c = d.read(address+d.span(8, 2, 0), uint64(count)*d.span(keySize, 1, 0), what)
		for ; count > 0 && d.ok(); count-- {
			key, child := c.part(uint64(keySize)), c.address()
			if level > 0 {
				walk(child, level-1)
			} else {
				visit(key, child)
			}
		}
	}
	walk(root, anyLevel)
}

// The types of record in a version 2 B-tree.
const (
	hugeRecord          = 1
	linkRecord          = 5
	attributeRecord     = 8
	chunkRecord         = 10
	filteredChunkRecord = 11
)

// maxTreeDepth is more than a tree of 2⁶⁴ records has.
const maxTreeDepth = 64

// tree is a version 2 B-tree.
type tree struct {
	*decoder
	kind       int
	recordSize uint64
	// A pointer to a node has an address, the node's number of records in countSize bytes, and that of its whole
	// subtree in totalSize[the node's depth] bytes.
	countSize int
	totalSize []int
}

// nodePrefix is the size of a node's signature, version and type.
const nodePrefix = 6

// walkTree visits the records of a version 2 B-tree.
func (d *decoder) walkTree(address uint64, kind int, visit func(record *cursor)) {
	const what = "a B-tree"
	c := d.checked(address, d.span(18, 1, 1), "BTHD", what)
	d.knownVersion(what, c.byte(), 0, 0)
	found, nodeSize, recordSize, depth := c.byte(), c.uint(4), c.uint(2), c.short()
	c.skip(2) // when to split and to merge
	root, count, total := c.address(), c.uint(2), c.length()
	if found != kind || recordSize == 0 || nodeSize < nodePrefix+checksumSize+recordSize || depth > maxTreeDepth {
		d.damaged("the header of %s is unsound", what)
	}
	if !d.ok() || root == undefined {
		return
	}
	room := nodeSize - nodePrefix - checksumSize
	most := room / recordSize
	t := tree{d, kind, recordSize, bytesFor(most), []int{0}}
	for below := range depth {
		pointer := t.pointerSize(below)
		inNode := (room - min(room, pointer)) / (recordSize + pointer)
		most = (inNode+1)*most + inNode
		t.totalSize = append(t.totalSize, bytesFor(most))
	}
	if t.walk(root, count, depth, visit) != total {
		d.damaged("%s has another number of records than its header says", what)
	}
}

func (t tree) pointerSize(depth int) uint64 { return t.span(t.countSize+t.totalSize[depth], 1, 0) }

// walk visits the records under a node, and returns their number.
func (t tree) walk(address, count uint64, depth int, visit func(record *cursor)) (total uint64) {
	const what = "a node of a B-tree"
	signature, size := "BTLF", nodePrefix+count*t.recordSize
	if depth > 0 {
		signature, size = "BTIN", size+(count+1)*t.pointerSize(depth-1)
	}
	t.enter(address, what)
	c := t.checked(address, size, signature, what)
	if c.skip(1); c.byte() != t.kind {
		t.damaged("%s is out of place", what)
	}
	for k := uint64(0); k < count && t.ok(); k++ {
		visit(c.part(t.recordSize))
	}
	for k := uint64(0); depth > 0 && k <= count && t.ok(); k++ {
		child, inChild := c.address(), c.uint(t.countSize)
		c.skip(t.totalSize[depth-1])
		total += t.walk(child, inChild, depth-1, visit)
	}
	return total + count
}
