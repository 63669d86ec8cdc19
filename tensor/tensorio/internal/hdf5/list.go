package hdf5

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Object is a group, a data set, or a link to something that the file does not hold.
type Object struct {
	// Path is the name with those of its groups, as in "run/x". The root's is empty.
	Path string
	// Address tells objects apart, and is what a reference holds.
	Address    uint64
	Attributes map[string]Attribute
	// Alias says that the object is listed under another path too.
	Alias bool
	// Dataset is nil for a group.
	Dataset *Dataset
}

// maxSoftLinks is the most soft links that one path may pass, as in the HDF5 library.
const maxSoftLinks = 16

// lister walks the groups of a file.
type lister struct {
	*decoder
	skip    func(path string) bool
	objects []Object
	nodes   map[uint64]*node
	// aliases are the soft links, and the hard links to objects that were met before.
	aliases []alias
	fields  int // in all the data sets so far

	datatypes   map[uint64][]byte
	collections map[uint64]map[uint64][]byte
}

// node is an object that was met: it and its members are objects[first:end].
type node struct {
	first, end int
	links      []link
}

type alias struct {
	path  string
	group uint64
	link
}

// List returns the root group and all objects under it, each group before its members, and the aliases last.
// It leaves out the paths that skip accepts, with all that is under them.
func List(file *io.SectionReader, skip func(path string) bool) ([]Object, error) {
	return list(decoder{file: file}, skip)
}

func list(d decoder, skip func(path string) bool) ([]Object, error) {
	l := &lister{
		decoder: d.fresh(), skip: skip, nodes: map[uint64]*node{},
		datatypes: map[uint64][]byte{}, collections: map[uint64]map[uint64][]byte{},
	}
	if root := l.readSuperblock(); l.ok() {
		l.visit(root, "", 0)
	}
	if l.ok() && (len(l.objects) == 0 || l.objects[0].Dataset != nil) {
		l.damaged("its root is no group")
	}
	for k := 0; k < len(l.aliases) && l.ok(); k++ {
		l.addAlias(l.aliases[k])
	}
	if !l.ok() {
		return nil, l.err
	}
	return l.objects, nil
}

func (l *lister) add(o Object) {
	switch {
	case len(l.objects) >= array.MaxVariables:
		l.fail(errTooMany)
	case len(o.Path) > array.MaxName:
		l.fail(fmt.Errorf("a variable's name is longer than the limit of %d bytes", array.MaxName))
	default:
		l.objects = append(l.objects, o)
	}
}

var errTooMany = fmt.Errorf("the file has more than the limit of %d groups, arrays and fields", array.MaxVariables)

func (l *lister) visit(address uint64, path string, depth int) {
	if depth > array.MaxNesting {
		l.fail(fmt.Errorf("groups nest deeper than the limit of %d", array.MaxNesting))
	}
	n := &node{first: len(l.objects)}
	l.nodes[address] = n
	h := l.readHeader(address, false)
	o := Object{Path: path, Address: address, Attributes: l.readAttributes(h)}
	switch {
	case h.isGroup():
		l.add(o)
		n.links = l.readLinks(h)
	case h.has(msgLayout) || h.has(msgDataspace) || !h.has(msgDatatype): // it is no committed datatype
		o.Dataset = l.readDataset(h)
		l.add(o)
	}
	for _, link := range n.links {
		switch inner := strings.TrimPrefix(path+"/"+link.name, "/"); {
		case !l.ok(), l.skip(inner):
		case len(l.aliases) >= array.MaxVariables:
			l.fail(errTooMany)
		case link.kind != hardLink || l.nodes[link.address] != nil:
			l.aliases = append(l.aliases, alias{inner, address, link})
		default:
			l.visit(link.address, inner, depth+1)
		}
	}
	n.end = len(l.objects)
}

// addAlias lists an object and its members under another path. A link to a group that holds it adds nothing.
func (l *lister) addAlias(a alias) {
	hops := maxSoftLinks
	address, found := l.resolve(a.group, a.link, &hops)
	if !found {
		absent := &Dataset{Field: Field{Type: "a broken link"}}
		if a.kind != softLink && a.kind != hardLink {
			absent.Type = "an external link"
		}
		l.add(Object{Path: a.path, Address: undefined, Dataset: absent})
		return
	}
	n, holder := l.nodes[address], l.nodes[a.group]
	if n.first <= holder.first && holder.first < n.end {
		return
	}
	for _, o := range l.objects[n.first:n.end] {
		o.Path, o.Alias = a.path+o.Path[len(l.objects[n.first].Path):], true
		l.add(o)
	}
}

// resolve returns the object that a link of a group leads to, by way of at most so many soft links.
func (l *lister) resolve(group uint64, from link, hops *int) (address uint64, found bool) {
	if from.kind == hardLink {
		return from.address, l.nodes[from.address] != nil
	}
	if *hops--; from.kind != softLink || *hops < 0 || !l.spend(uint64(len(from.target))) {
		return 0, false
	}
	if address = group; strings.HasPrefix(from.target, "/") {
		address = l.objects[0].Address
	}
	for name := range strings.SplitSeq(from.target, "/") {
		if name == "" || name == "." {
			continue
		}
		links := l.nodes[address].links
		k, found := slices.BinarySearchFunc(links, name, func(l link, name string) int {
			return strings.Compare(l.name, name)
		})
		if found {
			address, found = l.resolve(address, links[k], hops)
		}
		if !found {
			return 0, false
		}
	}
	return address, true
}
