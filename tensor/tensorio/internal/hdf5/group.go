package hdf5

import (
	"slices"
	"strings"
)

// The types of link. Any other leads out of the file.
const hardLink, softLink = 0, 1

// link is a name in a group.
type link struct {
	name    string
	kind    int
	address uint64 // of a hard link
	target  string // of a soft link
}

func (h header) isGroup() bool { return h.has(msgSymbolTable) || h.has(msgLinkInfo) || h.has(msgLink) }

// readLinks returns a group's links in the order of their names, wherever it keeps them.
func (d *decoder) readLinks(h header) (links []link) {
	const what, hashSize = "a link", 4
	if h.has(msgSymbolTable) {
		links = d.readSymbolTable(d.message(h, msgSymbolTable, "a symbol table"))
	}
	for _, content := range h[msgLink] {
		links = append(links, d.over(content, what).link())
	}
	if h.has(msgLinkInfo) {
		d.walkDense(d.message(h, msgLinkInfo, what), 8, linkRecord, func(heap *fractalHeap, record *cursor) {
			record.skip(hashSize)
			links = append(links, heap.object(record, what).link())
		})
	}
	slices.SortFunc(links, func(a, b link) int { return strings.Compare(a.name, b.name) })
	for k, l := range links {
		if l.name == "" || strings.Contains(l.name, "/") || k > 0 && l.name == links[k-1].name {
			d.damaged("a group has a name that is empty, has a slash or comes twice")
		}
	}
	return links
}

func (c *cursor) link() (l link) {
	const hasOrder, hasKind, hasEncoding = 0x04, 0x08, 0x10
	c.knownVersion("a link", c.byte(), 1, 1)
	flags := c.byte()
	if flags&hasKind != 0 {
		l.kind = c.byte()
	}
	if flags&hasOrder != 0 {
		c.skip(8)
	}
	if flags&hasEncoding != 0 {
		c.skip(1)
	}
	l.name = string(c.take(c.uint(1 << (flags & 3))))
	switch l.kind {
	case hardLink:
		l.address = c.address()
	case softLink:
		l.target = string(c.take(c.uint(2)))
	}
	return l
}

func (d *decoder) readSymbolTable(message *cursor) (links []link) {
	const what, cachesSoftLink = "a symbol table", 2
	root := message.address()
	heap := d.readLocalHeap(message.address())
	text := func(offset uint64) string {
		c := d.over(heap, "a local heap")
		c.take(offset)
		name := c.name(1)
		d.spend(uint64(len(name)))
		return name
	}
	entrySize := d.span(24, 1, 1)
	d.walkOldTree(root, groupNode, d.lengthSize, func(_ *cursor, node uint64) {
		d.enter(node, what)
		c := d.signed(node, 8, "SNOD", what)
		c.skip(2)
		for c = d.read(node+8, c.uint(2)*entrySize, what); len(c.rest) > 0 && d.ok(); {
			entry := c.part(entrySize)
			l := link{name: text(entry.length()), address: entry.address()}
			if entry.uint(4) == cachesSoftLink {
				entry.skip(4)
				l.kind, l.target = softLink, text(entry.uint(4))
			}
			links = append(links, l)
		}
	})
	return links
}
