package hdf5

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// The classes of datatype.
const (
	classInteger = iota
	classFloat
	classTime
	classString
	classBitfield
	classOpaque
	classCompound
	classReference
	classEnum
	classVariable
	classArray
	classComplex
)

// datatype is the type of a data set's or an attribute's elements.
type datatype struct {
	class int
	size  uint64
	// name is NumPy's name for a number, or else a word for what an element is.
	name    string
	numeric bool
	// element is the type of the numbers, unless refusal says why they cannot be read.
	element array.Element
	refusal error
	// dims are the modes within one element of an array type.
	dims    array.Dims
	members []member
}

// member is a field of a compound type.
type member struct {
	name   string
	offset uint64
	datatype
}

func (c *cursor) datatype(depth int) datatype {
	first, flags, size := c.byte(), int(c.uint(3)), c.uint(4)
	t, version := datatype{class: first & 15, size: size}, first>>4
	if depth > array.MaxNesting || size == 0 || size > math.MaxInt32 {
		c.damaged("a datatype has no sound size, or nests too deeply")
	}
	if !c.knownVersion("a datatype", version, 1, 5) {
		return datatype{size: 1}
	}
	switch t.class {
	case classInteger, classBitfield:
		return c.integer(t, flags)
	case classFloat:
		return c.float(t, flags)
	case classTime:
		c.skip(2)
		t.name = "times"
	case classString:
		t.name = "text"
	case classOpaque:
		c.skip(flags & 0xff)
		t.name = "opaque bytes"
	case classCompound:
		return c.compound(t, version, flags&0xffff, depth)
	case classReference:
		t.name = "references"
	case classEnum:
		return c.enum(t, version, flags&0xffff, depth)
	case classVariable:
		const isString = 1
		t.name = "variable-length " + c.datatype(depth+1).name
		if flags&15 == isString {
			t.name = "text"
		}
	case classArray:
		return c.array(t, version, depth)
	case classComplex:
		return complexOf(t, c.datatype(depth+1))
	default:
		c.damaged("a datatype has the unknown class %d", t.class)
	}
	return t
}

// number completes the type of a number. Oddity names what sets it apart from the machine's own types, if anything.
func number(t datatype, class array.Class, flags int, oddity string) datatype {
	const bigEndian = 1
	t.element = array.Element{Class: class, Size: int(t.size), BigEndian: flags&bigEndian != 0}
	t.name, t.numeric = t.element.String(), true
	if !t.element.Readable() {
		oddity = "type " + t.name
	}
	if oddity != "" {
		t.refusal = unsupported(oddity)
	}
	return t
}

func (c *cursor) integer(t datatype, flags int) datatype {
	const signed = 8
	class, oddity := array.Uint, ""
	if t.class == classInteger && flags&signed != 0 {
		class = array.Int
	}
	if offset, precision := c.uint(2), c.uint(2); offset != 0 || precision != 8*t.size {
		oddity = "integers with padding bits"
	}
	return number(t, class, flags, oddity)
}

func (c *cursor) float(t datatype, flags int) datatype {
	const vaxOrder, normalisation, impliedBit = 0x40, 0x30, 0x20
	// The fields: offset, precision, the place and size of the exponent and of the mantissa, bias, the sign's place.
	got := [...]int{c.short(), c.short(), c.byte(), c.byte(), c.byte(), c.byte(), int(c.uint(4)), flags >> 8}
	ieee := map[uint64][len(got)]int{
		2: {0, 16, 10, 5, 0, 10, 15, 15}, 4: {0, 32, 23, 8, 0, 23, 127, 31}, 8: {0, 64, 52, 11, 0, 52, 1023, 63},
	}
	oddity := ""
	if got != ieee[t.size] || flags&(vaxOrder|normalisation) != impliedBit {
		oddity = "floats in another layout than IEEE 754's"
	}
	return number(t, array.Float, flags, oddity)
}

func complexOf(t, part datatype) datatype {
	t.name, t.numeric, t.refusal, t.members = "complex "+part.name, true, array.ErrComplex, nil
	return t
}

// nameAlignment returns the multiple to which a datatype of the given version pads its members' names.
func nameAlignment(version int) uint64 {
	if version < 3 {
		return 8
	}
	return 1
}

func (c *cursor) compound(t datatype, version, count, depth int) datatype {
	offsetSize := 4
	if version >= 3 {
		offsetSize = bytesFor(t.size)
	}
	for ; count > 0 && c.ok(); count-- {
		m := member{name: c.name(nameAlignment(version)), offset: c.uint(offsetSize)}
		var dims array.Dims
		if version == 1 {
			rank := c.byte()
			c.skip(11)
			dims = c.part(16).sizes(rank, 4)
		}
		if m.datatype = c.repeated(c.datatype(depth+1), dims); m.offset+m.size > t.size {
			c.damaged("a field lies outside its record")
		}
		t.members = append(t.members, m)
	}
	if len(t.members) == 2 { // as h5py and MATLAB store complex numbers
		if names := t.members[0].name + " " + t.members[1].name; names == "r i" || names == "real imag" {
			return complexOf(t, t.members[0].datatype)
		}
	}
	t.name = "records"
	return t
}

// enum returns the type of an enumeration's numbers, or bool for the one that h5py makes of it.
func (c *cursor) enum(t datatype, version, count, depth int) datatype {
	base := c.datatype(depth + 1)
	var names []string
	for len(names) < count && c.ok() {
		names = append(names, c.name(nameAlignment(version)))
	}
	values := c.take(uint64(count) * base.size)
	if base.size != t.size {
		c.damaged("an enumeration differs in size from its numbers")
	}
	if slices.Equal(names, []string{"FALSE", "TRUE"}) && string(values) == "\x00\x01" {
		return number(t, array.Bool, 0, "")
	}
	return base
}

func (c *cursor) array(t datatype, version, depth int) datatype {
	rank := c.byte()
	if version < 3 {
		c.skip(3)
	}
	dims := c.sizes(rank, 4)
	if version < 3 {
		c.skip(4 * rank) // a permutation, which was never put to use
	}
	whole := c.repeated(c.datatype(depth+1), dims)
	if whole.size != t.size {
		c.damaged("an array type differs in size from its entries")
	}
	return whole
}

// repeated returns the type of an array of t. The fields of an array of records are not offered.
func (d *decoder) repeated(t datatype, dims array.Dims) datatype {
	if len(dims) == 0 {
		return t
	}
	size := dims.Len() * float64(t.size)
	if size > math.MaxInt32 || len(dims)+len(t.dims) > array.MaxModes {
		d.damaged("an array type is too large")
		return t
	}
	t.size, t.dims, t.members = uint64(size), slices.Concat(dims, t.dims), nil
	return t
}

// sizes reads the sizes of an array type or a chunk, which are positive.
func (c *cursor) sizes(rank, fieldSize int) array.Dims {
	dims := make(array.Dims, rank)
	for m := range dims {
		n := c.uint(fieldSize)
		if n == 0 || n > math.MaxInt32 {
			c.damaged("%s has a mode of size %d", c.what, n)
			n = 1
		}
		dims[m] = int(n)
	}
	return dims
}
