package array

import (
	"encoding/binary"
	"io"
	"iter"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"unsafe"

	"github.com/tripledecomp/triple/tensor"
)

// Class is a family of stored types. The values are NumPy's letters for them.
type Class byte

// The families that can be read.
const (
	Bool  Class = 'b'
	Int   Class = 'i'
	Uint  Class = 'u'
	Float Class = 'f'
)

// Element is the stored type of an array's entries.
type Element struct {
	Class     Class
	Size      int // in bytes
	BigEndian bool
}

// ElementOf returns the stored type in which entries of type T are written.
func ElementOf[T tensor.Float]() Element { return Element{Class: Float, Size: SizeOf[T]()} }

// Readable reports whether [Decode] knows the type.
func (e Element) Readable() bool {
	wide := e.Size == 2 || e.Size == 4 || e.Size == 8
	return e.Class == Bool && e.Size == 1 || e.Class == Float && wide ||
		(e.Class == Int || e.Class == Uint) && (wide || e.Size == 1)
}

// String returns NumPy's name for the type.
func (e Element) String() string {
	switch bits := strconv.Itoa(8 * e.Size); e.Class {
	case Int:
		return "int" + bits
	case Uint:
		return "uint" + bits
	case Float:
		return "float" + bits
	}
	return "bool"
}

func hostIsBigEndian() bool { return binary.NativeEndian.Uint16([]byte{0, 1}) == 1 }

// IsNative reports whether stored entries are, byte for byte, values of type T on this machine.
func IsNative[T tensor.Float](e Element) bool {
	return e == Element{Float, SizeOf[T](), hostIsBigEndian()}
}

type number interface {
	int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64
}

// View returns the memory of from as values of another type. It must be aligned for that type.
func View[To, From number](from []From) []To {
	n := uintptr(len(from)) * unsafe.Sizeof(From(0)) / unsafe.Sizeof(To(0))
	return unsafe.Slice((*To)(unsafe.Pointer(unsafe.SliceData(from))), n)
}

// chunkLen is the number of entries converted at a time.
const chunkLen = 8192

// Decode fills to with entries of a readable type.
func Decode[T tensor.Float](r io.Reader, e Element, to []T) error {
	var buffer []uint64
	if !IsNative[T](e) {
		buffer = make([]uint64, min(len(to), chunkLen))
	}
	return decodeThrough(View[byte](buffer), r, e, to)
}

// decodeThrough is [Decode] with an aligned buffer for chunkLen entries, or for all if they are fewer.
func decodeThrough[T tensor.Float](buffer []byte, r io.Reader, e Element, to []T) error {
	if IsNative[T](e) {
		_, err := io.ReadFull(r, View[byte](to))
		return Cut(err, "the values")
	}
	for part := range slices.Chunk(to, chunkLen) {
		raw := buffer[:len(part)*e.Size]
		if _, err := io.ReadFull(r, raw); err != nil {
			return Cut(err, "the values")
		}
		if e.BigEndian != hostIsBigEndian() {
			swapBytes(raw, e.Size)
		}
		if err := decodeChunk(raw, e, part); err != nil {
			return err
		}
	}
	return nil
}

func swapBytes(raw []byte, size int) {
	switch size {
	case 2:
		swapEach(View[uint16](raw), bits.ReverseBytes16)
	case 4:
		swapEach(View[uint32](raw), bits.ReverseBytes32)
	case 8:
		swapEach(View[uint64](raw), bits.ReverseBytes64)
	}
}

func swapEach[W uint16 | uint32 | uint64](words []W, reverse func(W) W) {
	for i, w := range words {
		words[i] = reverse(w)
	}
}

func decodeChunk[T tensor.Float](raw []byte, e Element, to []T) (err error) {
	switch (Element{Class: e.Class, Size: e.Size}) {
	case Element{Class: Bool, Size: 1}:
		for i, v := range raw {
			to[i] = T(min(v, 1))
		}
	case Element{Class: Uint, Size: 1}:
		convert(to, raw)
	case Element{Class: Uint, Size: 2}:
		convert(to, View[uint16](raw))
	case Element{Class: Uint, Size: 4}:
		convert(to, View[uint32](raw))
	case Element{Class: Uint, Size: 8}:
		convert(to, View[uint64](raw))
	case Element{Class: Int, Size: 1}:
		convert(to, View[int8](raw))
	case Element{Class: Int, Size: 2}:
		convert(to, View[int16](raw))
	case Element{Class: Int, Size: 4}:
		convert(to, View[int32](raw))
	case Element{Class: Int, Size: 8}:
		convert(to, View[int64](raw))
	case Element{Class: Float, Size: 2}:
		for i, bits := range View[uint16](raw) {
			to[i] = T(half(bits))
		}
	case Element{Class: Float, Size: 4}:
		convert(to, View[float32](raw))
	case Element{Class: Float, Size: 8}:
		for i, v := range View[float64](raw) {
			if to[i], err = Narrow[T](v); err != nil {
				return err
			}
		}
	default:
		panic("array: unreadable element " + e.String())
	}
	return nil
}

func convert[T tensor.Float, From number](to []T, from []From) {
	for i, v := range from {
		to[i] = T(v)
	}
}

// half returns the value of an IEEE 754 binary16 number.
func half(bits uint16) float32 {
	sign, exponent, fraction := uint32(bits>>15)<<31, uint32(bits>>10&31), uint32(bits&1023)
	switch exponent {
	case 0:
		return math.Float32frombits(sign | math.Float32bits(float32(fraction)*0x1p-24))
	case 31:
		return math.Float32frombits(sign | 255<<23 | fraction<<13)
	}
	return math.Float32frombits(sign | (exponent+127-15)<<23 | fraction<<13)
}

// Runs yields the entries of x with the last index fastest, whatever its storage order. A run is valid until the next.
func Runs[T tensor.Float](x *tensor.Dense[T]) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		n, s, data := x.Shape(), x.Strides(), x.Data()
		if (n[2] == 1 || s[2] == 1) && (n[1] == 1 || s[1] == n[2]) && (n[0] == 1 || s[0] == n[1]*n[2]) {
			slices.Chunk(data, 1<<20)(yield)
			return
		}
		run := make([]T, 0, min(len(data), chunkLen))
		for i := range n[0] {
			for j := range n[1] {
				for t := range n[2] {
					if len(run) == cap(run) {
						if !yield(run) {
							return
						}
						run = run[:0]
					}
					run = append(run, data[i*s[0]+j*s[1]+t*s[2]])
				}
			}
		}
		yield(run)
	}
}

// Encode writes the entries of x, little-endian, with the last index fastest.
func Encode[T tensor.Float](w io.Writer, x *tensor.Dense[T]) error {
	for run := range Runs(x) {
		raw := View[byte](run)
		if hostIsBigEndian() {
			raw = slices.Clone(raw)
			swapBytes(raw, SizeOf[T]())
		}
		if _, err := w.Write(raw); err != nil {
			return err
		}
	}
	return nil
}
