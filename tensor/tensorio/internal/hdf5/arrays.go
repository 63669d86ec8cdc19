package hdf5

// indexArray is a chunk index that is a fixed or an extensible array.
type indexArray struct {
	*grid
	order     numbering
	entrySize uint64
	// pageLen is the number of entries beyond which a block is cut into pages, each with its own checksum.
	pageLen uint64
}

// maxIndexBits bounds the number of entries in an index, so that no size overflows. The library uses 32.
const maxIndexBits = 48

// startArray reads what the headers of both kinds of array start with.
func (g *grid) startArray(c *cursor, unlimited int) indexArray {
	g.knownVersion(c.what, c.byte(), 0, 0)
	c.skip(1) // whether there are filters
	return indexArray{grid: g, order: g.numbering(unlimited), entrySize: c.uint(1)}
}

// block reads one of an array's blocks, which has size bytes after those that all start with.
func (a indexArray) block(address, size uint64, signature string) (c *cursor, end uint64) {
	const what = "a block of a chunk index"
	prefix := a.span(6, 1, 0)
	a.enter(address, what)
	c = a.checked(address, prefix+size, signature, what)
	c.take(prefix - uint64(len(signature)))
	return c, address + prefix + size + checksumSize
}

// addEntries adds count chunks, numbered from first.
func (a indexArray) addEntries(c *cursor, first, count uint64) {
	for k := uint64(0); k < count && a.ok(); k++ {
		a.add(a.order.locate(first+k), a.entry(c.part(a.entrySize)))
	}
}

// addPages adds count chunks from pages. Those that were written have a bit set in written, from firstBit on.
func (a indexArray) addPages(address, first, count uint64, written []byte, firstBit uint64) {
	for done, bit := uint64(0), firstBit; done < count && a.ok(); done, bit = done+a.pageLen, bit+1 {
		n := min(a.pageLen, count-done)
		if written[bit/8]<<(bit%8)&0x80 != 0 {
			a.addEntries(a.checked(address, n*a.entrySize, "", "a page of a chunk index"), first+done, n)
		}
		address += n*a.entrySize + checksumSize
	}
}

func (g *grid) readFixedArray() {
	c := g.checked(g.address, g.span(8, 1, 1), "FAHD", "a chunk index")
	a := g.startArray(c, 0)
	pageBits, count, address := c.byte(), c.length(), c.address()
	if pageBits > maxIndexBits || count != a.order.total || log2(count) > maxIndexBits {
		g.damaged("an array's index does not suit its shape")
	}
	switch a.pageLen = 1 << pageBits; {
	case !g.ok(), address == undefined:
	case count <= a.pageLen:
		entries, _ := a.block(address, count*a.entrySize, "FADB")
		a.addEntries(entries, 0, count)
	default:
		bitmap, end := a.block(address, ceilDiv(ceilDiv(count, a.pageLen), 8), "FADB")
		a.addPages(end, 0, count, bitmap.rest, 0)
	}
}

// extensibleArray holds its first entries in its index block, and the others in levels of data blocks. From each
// level to the next, the blocks double in length and in number by turns. The index block points to the blocks of the
// first levels, and to a secondary block of pointers for each later one.
type extensibleArray struct {
	indexArray
	// numberSize is the size of the number of its first entry, with which a block starts.
	numberSize uint64
}

func (g *grid) readExtensibleArray() {
	c := g.checked(g.address, g.span(12, 1, 6), "EAHD", "a chunk index")
	a := extensibleArray{indexArray: g.startArray(c, 1)}
	bits, inIndex, minLen, minPointers, pageBits := c.byte(), c.uint(1), c.uint(1), c.uint(1), c.byte()
	c.take(g.span(0, 0, 6)) // statistics
	address := c.address()
	levels, directLevels := 1+bits-log2(minLen), 2*log2(minPointers)
	if max(bits, pageBits) > maxIndexBits || !isPowerOfTwo(minLen) || !isPowerOfTwo(minPointers) || levels < directLevels {
		g.damaged("the header of a chunk index is unsound")
	}
	if !g.ok() || address == undefined {
		return
	}
	a.pageLen, a.numberSize = 1<<pageBits, uint64(bits+7)/8
	pointers := 2*(int(minPointers)-1) + levels - directLevels
	index, _ := a.block(address, inIndex*a.entrySize+g.span(0, pointers, 0), "EAIB")
	a.addEntries(index, 0, inIndex)
	for level, first := 0, inIndex; level < levels && g.ok(); level++ {
		blocks, length := uint64(1)<<(level/2), minLen<<((level+1)/2)
		if level < directLevels {
			a.addLevel(index, first, blocks, length, nil)
		} else if secondary := index.address(); secondary != undefined {
			a.addSecondary(secondary, first, blocks, length)
		}
		first += blocks * length
	}
}

func (a extensibleArray) addSecondary(address, first, blocks, length uint64) {
	bitmapSize := uint64(0)
	if length > a.pageLen {
		bitmapSize = blocks * ceilDiv(length/a.pageLen, 8)
	}
	c, _ := a.block(address, a.numberSize+bitmapSize+blocks*uint64(a.offsetSize), "EASB")
	c.take(a.numberSize)
	a.addLevel(c, first, blocks, length, c.take(bitmapSize))
}

// addLevel adds the chunks in so many data blocks of the given length. Written has a bit for each of their pages.
func (a extensibleArray) addLevel(pointers *cursor, first, blocks, length uint64, written []byte) {
	for k := uint64(0); k < blocks && a.ok(); k++ {
		switch address := pointers.address(); {
		case address == undefined:
		case len(written) == 0:
			c, _ := a.block(address, a.numberSize+length*a.entrySize, "EADB")
			c.take(a.numberSize)
			a.addEntries(c, first+k*length, length)
		default:
			_, end := a.block(address, a.numberSize, "EADB")
			a.addPages(end, first+k*length, length, written, k*(length/a.pageLen))
		}
	}
}
