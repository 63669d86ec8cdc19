package hdf5

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

var errDamaged = errors.New("the HDF5 file is damaged")

// undefined is the address of nothing, and the size of a mode without limit.
const undefined = math.MaxUint64

// A sound file's structures do not overlap, and each is read about once. One that makes us read more than
// rereads·size + spareBytes has parts that lead to each other over and over.
const rereads, spareBytes = 4, 1 << 20

// decoder reads the structures of a file. Its first error stays, and all that is read after it is zero, so a caller
// need look only before it loops, divides or allocates.
type decoder struct {
	file                   *io.SectionReader
	base                   int64 // addresses count from here
	offsetSize, lengthSize int
	ignoreChecksums        bool // lets a fuzzer past them

	err     error
	budget  int64
	visited map[uint64]bool
}

// fresh returns a decoder of the same file for another walk through it.
func (d decoder) fresh() *decoder {
	d.err, d.budget, d.visited = nil, rereads*d.file.Size()+spareBytes, map[uint64]bool{}
	return &d
}

func (d *decoder) ok() bool { return d.err == nil }

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *decoder) damaged(format string, args ...any) {
	d.fail(fmt.Errorf("%w: %s", errDamaged, fmt.Sprintf(format, args...)))
}

// Unsupported refuses a feature by its name, and says how Python reads it.
type Unsupported struct {
	feature string
	// plugin says that the HDF5 library itself needs one.
	plugin bool
	// Array is the Python for the array NAME of FILE. A format that is built on HDF5 sets its own.
	Array string
}

func unsupported(feature string) Unsupported {
	return Unsupported{feature: feature, Array: "h5py.File(FILE)[NAME]"}
}

func (u Unsupported) Error() string {
	text := fmt.Sprintf("HDF5's %s cannot be read; in Python, use numpy.save('x.npy', %s)", u.feature, u.Array)
	if u.plugin {
		text += ", after import hdf5plugin"
	}
	return text
}

// Unwrap returns [errors.ErrUnsupported].
func (Unsupported) Unwrap() error { return errors.ErrUnsupported }

// knownVersion reports whether a structure's version is within those of the specification.
func (d *decoder) knownVersion(what string, version, first, last int) bool {
	if version < first || version > last {
		d.fail(fmt.Errorf("%w, or too new: %s has version %d", errDamaged, what, version))
	}
	return d.ok()
}

// spend counts bytes against the budget.
func (d *decoder) spend(n uint64) bool {
	if d.budget -= int64(n); d.budget < 0 {
		d.damaged("its parts overlap")
	}
	return d.ok()
}

// enter notes a node of a tree, to which only one path may lead.
func (d *decoder) enter(address uint64, what string) bool {
	if d.visited[address] {
		d.damaged("%s is part of a cycle", what)
	}
	d.visited[address] = true
	return d.ok()
}

// room returns the number of bytes from an address to the end of the file.
func (d *decoder) room(address uint64) uint64 {
	size := uint64(d.file.Size() - d.base)
	return size - min(size, address)
}

// holds reports whether n bytes at an address are within the file.
func (d *decoder) holds(address, n uint64, what string) bool {
	if n > d.room(address) {
		d.fail(array.TruncatedOr("damaged: " + what + " lies beyond its end"))
	}
	return d.ok()
}

// readInto returns n bytes of the file, in buffer if that is large enough.
func (d *decoder) readInto(buffer []byte, address, n uint64, what string) []byte {
	if !d.holds(address, n, what) || !d.spend(n) || n == 0 {
		return nil
	}
	if buffer = d.resize(buffer, n, what); d.ok() {
		_, err := d.file.ReadAt(buffer, d.base+int64(address))
		d.fail(array.Cut(err, what))
	}
	return buffer
}

// resize returns n bytes, in buffer if that is large enough, and none if there is no memory for them.
func (d *decoder) resize(buffer []byte, n uint64, what string) []byte {
	if n <= uint64(cap(buffer)) {
		return buffer[:n]
	}
	if d.fail(memory.Check(what, float64(n))); !d.ok() {
		return nil
	}
	return make([]byte, n)
}

func (d *decoder) read(address, n uint64, what string) *cursor {
	return d.over(d.readInto(nil, address, n, what), what)
}

// signed reads a structure of n bytes, and steps over its signature.
func (d *decoder) signed(address, n uint64, signature, what string) *cursor {
	c := d.read(address, n, what)
	c.expect(signature)
	return c
}

// checksumSize is the size of the checksum that follows each of the newer structures.
const checksumSize = 4

// checked is signed for a structure whose n bytes are followed by their checksum.
func (d *decoder) checked(address, n uint64, signature, what string) *cursor {
	if !d.holds(address, n, what) {
		return d.over(nil, what)
	}
	whole := d.read(address, n+checksumSize, what)
	content := whole.take(n)
	c := d.over(content, what)
	c.expect(signature)
	d.verify(content, uint32(whole.uint(checksumSize)), what)
	return c
}

func (d *decoder) verify(content []byte, checksum uint32, what string) {
	if d.ok() && !d.ignoreChecksums && lookup3(content) != checksum {
		d.damaged("%s fails its checksum", what)
	}
}

// span returns the size of a structure with so many bytes, addresses and lengths.
func (d *decoder) span(bytes, addresses, lengths int) uint64 {
	return uint64(bytes) + uint64(addresses)*uint64(d.offsetSize) + uint64(lengths)*uint64(d.lengthSize)
}

// cursor reads the little-endian fields of one structure.
type cursor struct {
	*decoder
	rest []byte
	what string
}

func (d *decoder) over(content []byte, what string) *cursor { return &cursor{d, content, what} }

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.damaged("%s is shorter than its fields", c.what)
	}
	if !c.ok() {
		c.rest = nil
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) skip(n int) { c.take(uint64(n)) }

// part returns a cursor over the next n bytes.
func (c *cursor) part(n uint64) *cursor { return c.over(c.take(n), c.what) }

func (c *cursor) expect(signature string) {
	if string(c.take(uint64(len(signature)))) != signature {
		c.damaged("%s lacks its signature", c.what)
	}
}

func (c *cursor) uint(size int) uint64 {
	var field [8]byte
	copy(field[:], c.take(uint64(size)))
	return binary.LittleEndian.Uint64(field[:])
}

func (c *cursor) byte() int { return int(c.uint(1)) }

func (c *cursor) short() int { return int(c.uint(2)) }

// optional reads a field in which all bits set mean undefined.
func (c *cursor) optional(size int) uint64 {
	if v := c.uint(size); v != undefined>>(64-8*size) {
		return v
	}
	return undefined
}

func (c *cursor) address() uint64 { return c.optional(c.offsetSize) }

func (c *cursor) length() uint64 { return c.uint(c.lengthSize) }

// name reads a text that ends in a zero byte, and is padded to a multiple of align.
func (c *cursor) name(align uint64) string {
	text, _, _ := bytes.Cut(c.rest, []byte{0})
	c.take(roundUp(uint64(len(text))+1, align))
	return string(text)
}

func roundUp(n, multiple uint64) uint64 { return ceilDiv(n, multiple) * multiple }

func ceilDiv(n, by uint64) uint64 { return n/by + min(n%by, 1) }

func log2(n uint64) int { return bits.Len64(n) - 1 }

func isPowerOfTwo(n uint64) bool { return bits.OnesCount64(n) == 1 }

// bytesFor returns the size of a field that counts up to n.
func bytesFor(n uint64) int { return max(1, (bits.Len64(n)+7)/8) }
