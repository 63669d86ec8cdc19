package hdf5

import (
	"bytes"
	"io"
	"slices"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Dataset is an array in a file.
type Dataset struct {
	// Dims may be raised in the modes that can grow, which adds entries of the fill value.
	Dims array.Dims
	// Field describes the elements whole. If they are records, Fields describes their parts.
	Field
	Fields []Field

	source decoder
	space  dataspace
	layout layout
}

// Field is an element of a data set, or a part of one.
type Field struct {
	// Name is empty for the whole, and has a point before each level of records: ".place.x".
	Name string
	// Type is NumPy's name for the numbers, or else a word for what the field is.
	Type    string
	Numeric bool
	Element array.Element
	// Fill is the value of what was never written. HasFill says that the file gives it; otherwise it is 0.
	Fill    float64
	HasFill bool

	refusal      error
	dims         array.Dims // within one element
	offset, size uint64
}

// Unlimited reports whether a mode can grow without limit.
func (s *Dataset) Unlimited(mode int) bool { return s.space.limits[mode] == undefined }

func (l *lister) readDataset(h header) *Dataset {
	s := &Dataset{source: *l.decoder, space: l.message(h, msgDataspace, "a dataspace").dataspace()}
	s.Dims = slices.Clone(s.space.dims)
	t := l.message(h, msgDatatype, "a datatype").datatype(0)
	s.layout = l.readLayout(h, len(s.Dims), t.size)
	fill := l.readFill(h)
	if len(fill) > 0 && uint64(len(fill)) != t.size && t.numeric {
		l.damaged("a fill value differs in size from its type")
	}
	if l.ok() {
		fields := l.fieldsOf(t, "", 0, fill)
		s.Field, s.Fields = fields[0], fields[1:]
	}
	return s
}

// fieldsOf returns the field of the given type, and then the fields within it that are no records themselves.
func (l *lister) fieldsOf(t datatype, name string, offset uint64, fill []byte) []Field {
	if l.fields++; l.fields > array.MaxVariables || len(name) > array.MaxName {
		l.fail(errTooMany)
	}
	f := Field{
		Name: name, Type: t.name, Numeric: t.numeric, Element: t.element,
		refusal: t.refusal, dims: t.dims, offset: offset, size: t.size,
	}
	if f.HasFill = t.numeric && t.refusal == nil && offset+t.size <= uint64(len(fill)); f.HasFill {
		var value [1]float64
		l.fail(array.Decode(bytes.NewReader(fill[offset:]), t.element, value[:]))
		f.Fill = value[0]
	}
	fields := []Field{f}
	for k := 0; k < len(t.members) && l.ok(); k++ {
		m := t.members[k]
		inner := l.fieldsOf(m.datatype, name+"."+m.name, offset+m.offset, fill)
		fields = append(fields, inner[min(1, len(inner)-1):]...)
	}
	return fields
}

// readFill returns the stored fill value, or nothing if the file leaves it to the default.
func (d *decoder) readFill(h header) []byte {
	const what, hasValue = "a fill value", 0x20
	if !h.has(msgFill) {
		if !h.has(msgOldFill) {
			return nil
		}
		c := d.message(h, msgOldFill, what)
		return c.take(c.uint(4))
	}
	c := d.message(h, msgFill, what)
	version := c.byte()
	d.knownVersion(what, version, 1, 3)
	if version < 3 {
		c.skip(2) // when space is taken, and when it is filled
	}
	if flags := c.byte(); flags == 0 || version == 3 && flags&hasValue == 0 {
		return nil
	}
	if size := c.optional(4); size != undefined {
		return c.take(size)
	}
	return nil
}

// Variables returns the data set as a variable, or one for each field if it holds records.
func (s *Dataset) Variables(name string) []array.Variable {
	if len(s.Fields) == 0 {
		return []array.Variable{s.Variable(name, s.Field)}
	}
	list := make([]array.Variable, len(s.Fields))
	for k, f := range s.Fields {
		list[k] = s.Variable(name, f)
	}
	return list
}

// Variable returns a field of every element as a row-major variable.
func (s *Dataset) Variable(name string, f Field) array.Variable {
	v := array.Variable{Name: name + f.Name, Dims: slices.Concat(s.Dims, f.dims), Type: f.Type, Numeric: f.Numeric}
	switch {
	case !f.Numeric:
	case f.refusal != nil:
		v.Dense = array.Refused(f.refusal)
	case s.layout.refusal != nil:
		v.Dense = array.Refused(s.layout.refusal)
	case s.layout.class == chunked:
		v.Blocks = func() (*array.Blocks, error) { return s.openChunks(f, v.Dims) }
	case s.layout.class == contiguous && s.layout.address == undefined:
		v.Blocks = func() (*array.Blocks, error) { return s.unwritten(f) }
	default:
		v.Dense = func() (io.Reader, array.Element, error) {
			r, err := s.openWhole(f)
			return r, f.Element, err
		}
	}
	return v
}

// checkSize holds the shape of a data set that is not in chunks against the size in its layout.
func (s *Dataset) checkSize(d *decoder) (size uint64) {
	need := s.Dims.Len() * float64(s.size)
	if s.layout.size != undefined && need != float64(s.layout.size) || need > maxBytes {
		d.damaged("a %v array of %s is stored in another number of bytes", s.Dims, s.Type)
	}
	return uint64(need)
}

func (s *Dataset) unwritten(f Field) (*array.Blocks, error) {
	d := s.source.fresh()
	s.checkSize(d)
	return &array.Blocks{Element: f.Element, Fill: &f.Fill, Each: func(func(array.Block) error) error { return nil }}, d.err
}

// openWhole opens a compact or contiguous data set.
func (s *Dataset) openWhole(f Field) (io.Reader, error) {
	d := s.source.fresh()
	size, count := s.checkSize(d), int64(s.Dims.Len())
	if s.layout.class == compact {
		return s.pick(f, bytes.NewReader(s.layout.content), 0, count), d.err
	}
	d.holds(s.layout.address, size, "an array")
	return s.pick(f, d.file, d.base+int64(s.layout.address), count), d.err
}

// pick returns a field of each of the elements that follow start.
func (s *Dataset) pick(f Field, elements io.ReaderAt, start, count int64) io.Reader {
	return array.Spaced(elements, start+int64(f.offset), int64(f.size), int64(s.size), count)
}
