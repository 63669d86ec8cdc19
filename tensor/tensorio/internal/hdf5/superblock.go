// Package hdf5 reads the numeric arrays of HDF5 files and their attributes, after the HDF Group's "HDF5 File Format
// Specification Version 3.0", whose names for the structures it uses.
package hdf5

import (
	"io"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

const signature = "\x89HDF\r\n\x1a\n"

// minUserBlock is the least size of the block that may come before the superblock. Its size is a power of two.
const minUserBlock = 512

// Detect reports whether a file is HDF5.
func Detect(file *io.SectionReader) bool {
	_, found := findSuperblock(file)
	return found
}

func findSuperblock(file *io.SectionReader) (at int64, found bool) {
	for ; at < file.Size(); at = max(minUserBlock, 2*at) {
		var start [len(signature)]byte
		if _, err := file.ReadAt(start[:], at); err == nil && string(start[:]) == signature {
			return at, true
		}
	}
	return 0, false
}

// readSuperblock sets the decoder's base and field sizes, and returns the address of the root group.
func (d *decoder) readSuperblock() (root uint64) {
	const what = "the superblock"
	var found bool
	if d.base, found = findSuperblock(d.file); !found {
		d.fail(array.TruncatedOr("damaged: it has no HDF5 superblock"))
		return undefined
	}
	c := d.signed(0, 16, signature, what)
	version := c.byte()
	d.knownVersion(what, version, 0, 3)
	if version < 2 {
		c.skip(4) // the versions of other structures
	}
	d.offsetSize, d.lengthSize = c.byte(), c.byte()
	for _, size := range []int{d.offsetSize, d.lengthSize} {
		if size != 2 && size != 4 && size != 8 {
			d.damaged("its addresses or lengths have %d bytes", size)
			return undefined
		}
	}

	if version < 2 {
		c = d.read(uint64(24+4*version), d.span(0, 5, 1), what)
	} else {
		c = d.checked(0, d.span(12, 4, 0), signature, what)
		c.skip(4)
	}
	base := c.address()
	c.address() // of the free space, or of the superblock's extension
	end := c.address()
	if version < 2 {
		if driver := c.address(); driver != undefined {
			d.fail(unsupported("family and multi drivers, which spread a file over several,"))
		}
		c.length() // of the root's name
	}
	if size := end - base; size > d.room(0) {
		d.fail(array.Truncated("it lacks %s of the length in its HDF5 superblock", memory.Size(float64(size-d.room(0)))))
	}
	return c.address()
}
