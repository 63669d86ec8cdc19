package hdf5

import (
	"bytes"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Attribute is the value of an attribute. One of another type, or of great length, has none of these.
type Attribute struct {
	// Numbers were stored as Element.
	Numbers []float64
	Element array.Element
	// Text is the first string.
	Text string
	// References has an object's address for each list of references: the first, or 0 if the list is empty.
	References []uint64
}

// maxAttribute is the most numbers or bytes of text that are kept of an attribute. Those that say how to read an
// array are far shorter.
const maxAttribute = 4096

// readAttributes returns the attributes in an object's header, and those in its dense storage.
func (l *lister) readAttributes(h header) map[string]Attribute {
	const what, idSize = "an attribute", 8
	attributes := map[string]Attribute{}
	add := func(c *cursor) {
		name, value := l.attribute(c)
		attributes[name] = value
	}
	for _, content := range h[msgAttribute] {
		add(l.over(content, what))
	}
	if h.has(msgAttributeInfo) {
		l.walkDense(l.message(h, msgAttributeInfo, what), 2, attributeRecord, func(heap *fractalHeap, record *cursor) {
			id := record.part(idSize)
			if record.byte()&flagShared != 0 {
				l.fail(errSharedTable)
			}
			add(heap.object(id, what))
		})
	}
	return attributes
}

// walkDense visits the index of names that a link info or attribute info message leads to, if it has one. The two
// differ in the size of a count of creations.
func (d *decoder) walkDense(info *cursor, orderSize, kind int, visit func(heap *fractalHeap, record *cursor)) {
	const tracksOrder = 1
	d.knownVersion("an index of names", info.byte(), 0, 0)
	if info.byte()&tracksOrder != 0 {
		info.skip(orderSize)
	}
	if address, names := info.address(), info.address(); address != undefined && d.ok() {
		heap := d.readFractalHeap(address)
		d.walkTree(names, kind, func(record *cursor) { visit(heap, record) })
	}
}

func (l *lister) attribute(c *cursor) (name string, value Attribute) {
	const sharedType, sharedSpace = 1, 2
	version, flags := c.byte(), c.byte()
	l.knownVersion("an attribute", version, 1, 3)
	nameSize, typeSize, spaceSize := c.uint(2), c.uint(2), c.uint(2)
	align := uint64(1)
	switch version {
	case 1:
		align, flags = 8, 0
	case 3:
		c.skip(1) // the name's encoding
	}
	name = c.part(roundUp(nameSize, align)).name(1)
	stored := c.part(roundUp(typeSize, align))
	if flags&sharedType != 0 {
		stored.rest = l.shared(stored, msgDatatype)
	}
	if flags&sharedSpace != 0 {
		l.fail(errSharedTable)
	}
	t := stored.datatype(0)
	count := c.part(roundUp(spaceSize, align)).dataspace().dims.Len()
	if count*float64(t.size) > float64(len(c.rest)) {
		l.damaged("the attribute %s is shorter than its values", array.Quote(name))
	}
	if l.ok() && count >= 1 && count <= maxAttribute {
		value = l.attributeValue(c, t, int(count))
	}
	return name, value
}

func (l *lister) attributeValue(c *cursor, t datatype, count int) (value Attribute) {
	switch {
	case len(t.dims) > 0:
	case t.numeric && t.refusal == nil:
		value.Numbers, value.Element = make([]float64, count), t.element
		l.fail(array.Decode(bytes.NewReader(c.rest), t.element, value.Numbers))
	case t.class == classString:
		value.Text = textOf(c.take(t.size))
	case t.name == "text":
		value.Text = textOf(l.globalObject(c))
	case t.name == "variable-length references":
		value.References = make([]uint64, count)
		for k := range value.References {
			if list := l.globalObject(c.part(t.size)); len(list) > 0 {
				value.References[k] = l.over(list, c.what).address()
			}
		}
	}
	return value
}

// textOf takes the padding off a string.
func textOf(stored []byte) string {
	text, _, _ := bytes.Cut(stored[:min(len(stored), maxAttribute)], []byte{0})
	return strings.TrimRight(string(text), " ")
}
