package hdf5

import "github.com/tripledecomp/triple/tensor/tensorio/internal/array"

// The types of message in an object header that matter here.
const (
	msgDataspace     = 0x01
	msgLinkInfo      = 0x02
	msgDatatype      = 0x03
	msgOldFill       = 0x04
	msgFill          = 0x05
	msgLink          = 0x06
	msgExternalFiles = 0x07
	msgLayout        = 0x08
	msgFilters       = 0x0b
	msgAttribute     = 0x0c
	msgContinuation  = 0x10
	msgSymbolTable   = 0x11
	msgAttributeInfo = 0x15
)

// flagShared marks a message that only says where the true one is.
const flagShared = 2

var errSharedTable = unsupported("table of shared messages")

// header holds the contents of an object's messages, by their type.
type header map[int][][]byte

// readHeader reads an object header of version 1 or 2, with its continuations. Unless it is a committed datatype's
// own, a shared message is replaced by the one that it stands for.
func (l *lister) readHeader(address uint64, committed bool) header {
	first, version, prefixSize := l.firstBlock(address)
	h, continued := header{}, map[uint64]bool{}
	for blocks := []*cursor{first}; len(blocks) > 0 && l.ok(); blocks = blocks[1:] {
		for c := blocks[0]; len(c.rest) >= prefixSize && l.ok(); {
			prefix := c.part(uint64(prefixSize))
			kind := int(prefix.uint(3 - version))
			content := c.part(prefix.uint(2))
			switch flags := prefix.byte(); {
			case kind == msgContinuation:
				blocks = append(blocks, l.continuation(content, version, continued))
			case flags&flagShared != 0 && !committed:
				h[kind] = append(h[kind], l.shared(content, kind))
			default:
				h[kind] = append(h[kind], content.rest)
			}
		}
	}
	return h
}

// firstBlock returns a header's first messages, its version, and the size of what comes before each message.
func (d *decoder) firstBlock(address uint64) (messages *cursor, version, prefixSize int) {
	const what = "an object header"
	const tracksOrder, hasThresholds, hasTimes = 0x04, 0x10, 0x20
	start := d.read(address, 6, what)
	if string(start.take(4)) != "OHDR" {
		c := d.read(address, 16, what)
		d.knownVersion(what, c.byte(), 1, 1)
		c.skip(7)
		return d.read(address+16, c.uint(4), what), 1, 8
	}
	d.knownVersion(what, start.byte(), 2, 2)
	flags := start.byte()
	fixed, sizeSize := uint64(6), 1<<(flags&3)
	if flags&hasTimes != 0 {
		fixed += 16
	}
	if flags&hasThresholds != 0 {
		fixed += 4
	}
	size := d.read(address+fixed, uint64(sizeSize), what).uint(sizeSize)
	d.holds(address, size, what)
	c := d.checked(address, fixed+uint64(sizeSize)+size, "", what)
	c.skip(int(fixed) + sizeSize)
	if flags&tracksOrder != 0 {
		return c, 2, 6
	}
	return c, 2, 4
}

// continuation returns more messages of a header, unless they are among those that it has had.
func (d *decoder) continuation(c *cursor, version int, continued map[uint64]bool) *cursor {
	const what = "the continuation of an object header"
	address, size := c.address(), c.length()
	if continued[address] {
		d.damaged("%s is part of a cycle", what)
	}
	if continued[address] = true; version == 1 {
		return d.read(address, size, what)
	}
	return d.checked(address, size-checksumSize, "OCHK", what)
}

// shared returns the message that a shared message stands for, which must be a committed datatype.
func (l *lister) shared(c *cursor, kind int) []byte {
	const inTable = 1
	version, place := c.byte(), c.byte()
	l.knownVersion("a shared message", version, 1, 3)
	if version == 1 {
		c.skip(6 + l.lengthSize)
	}
	if version == 3 && place == inTable || kind != msgDatatype {
		l.fail(errSharedTable)
	}
	address := c.address()
	if _, known := l.datatypes[address]; !known && l.ok() {
		l.datatypes[address] = l.message(l.readHeader(address, true), msgDatatype, "a datatype").rest
	}
	return l.datatypes[address]
}

func (h header) has(kind int) bool { return len(h[kind]) > 0 }

// message returns the first message of a type, which the header must have.
func (d *decoder) message(h header, kind int, what string) *cursor {
	if !h.has(kind) {
		d.damaged("an object lacks %s", what)
		return d.over(nil, what)
	}
	return d.over(h[kind][0], what)
}

// dataspace is the shape of a data set or an attribute.
type dataspace struct {
	dims array.Dims
	// limits are the sizes up to which the modes may grow, or undefined.
	limits []uint64
}

func (c *cursor) dataspace() dataspace {
	const hasLimits, null = 1, 2
	version, rank, flags, kind := c.byte(), c.byte(), c.byte(), c.byte()
	c.knownVersion("a dataspace", version, 1, 2)
	if version == 1 {
		c.skip(4)
	} else if kind == null {
		return dataspace{array.Dims{0}, []uint64{0}}
	}
	sizes := make([]float64, rank)
	for m := range sizes {
		sizes[m] = float64(c.length())
	}
	dims, err := array.Sizes(sizes)
	c.fail(err)
	limits := make([]uint64, len(dims))
	for m, n := range dims {
		if limits[m] = uint64(n); flags&hasLimits != 0 {
			limits[m] = c.optional(c.lengthSize)
		}
		if uint64(n) > limits[m] {
			c.damaged("a %v array is larger than its own limit", dims)
		}
	}
	return dataspace{dims, limits}
}
