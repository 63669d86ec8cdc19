// Package array holds what the file formats share: arrays of any number of modes, the stored types of their entries,
// and the checks that stand between a file's header and an allocation.
package array

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
)

// Limits that hold for every format.
const (
	// MaxModes is the most modes that a stored array may have.
	MaxModes = 64
	// MaxVariables is the most arrays, struct fields included, that one file may hold.
	MaxVariables = 100_000
	// MaxNesting is the deepest that structs or groups may nest.
	MaxNesting = 32
	// MaxName is the most bytes in a variable's name, with those of its structs or groups.
	MaxName = 4096
	// MaxInflation is the most bytes that one byte of a deflate stream can yield: 258 bytes for two bits.
	MaxInflation = 1032
)

// Options govern every reader.
type Options struct {
	// Gaps makes NaN of what a file leaves out: unlisted coordinates and transparent pixels. It says that they
	// are to be filled or fitted around, so a table that would be misread is refused.
	Gaps bool
	// MaxEntries, unless 0, is the most entries that an array may have.
	MaxEntries int
}

// Array is a dense array of any number of modes.
type Array[T tensor.Float] struct {
	Dims Dims
	// ColumnMajor says that the first index runs fastest in Data, and not the last.
	ColumnMajor bool
	Data        []T
}

// Dims are the sizes of an array's modes. A scalar has none.
type Dims []int

// Len returns the number of entries, as a float so that it cannot overflow.
func (d Dims) Len() float64 {
	if slices.Contains(d, 0) {
		return 0
	}
	n := 1.0
	for _, size := range d {
		n *= float64(size)
	}
	return n
}

// Squeezed returns the sizes other than 1.
func (d Dims) Squeezed() Dims {
	return slices.DeleteFunc(slices.Clone(d), func(n int) bool { return n == 1 })
}

// String returns the sizes as in "4×3×5".
func (d Dims) String() string {
	if len(d) == 0 {
		return "scalar"
	}
	words := make([]string, len(d))
	for m, n := range d {
		words[m] = strconv.Itoa(n)
	}
	return strings.Join(words, "×")
}

// Admit returns an error if an array of these sizes is empty or has more entries than the options allow.
func (o Options) Admit(dims Dims) error {
	switch n := dims.Len(); {
	case n == 0:
		return fmt.Errorf("%w: the %v array is empty", tensor.ErrShape, dims)
	case o.MaxEntries > 0 && n > float64(o.MaxEntries):
		return fmt.Errorf("%w: the %v array has more than the %d entries allowed", tensor.ErrMemory, dims, o.MaxEntries)
	}
	return nil
}

// Reserve returns an error unless an array of these sizes is admitted and fits in memory at the given cost.
func (o Options) Reserve(dims Dims, bytesPerEntry int) error {
	if err := o.Admit(dims); err != nil {
		return err
	}
	return memory.Check(fmt.Sprintf("a dense %v array", dims), dims.Len()*float64(bytesPerEntry))
}

// New returns an array of zeros, if it fits.
func New[T tensor.Float](dims Dims, columnMajor bool, opts Options) (*Array[T], error) {
	if err := opts.Reserve(dims, SizeOf[T]()); err != nil {
		return nil, err
	}
	return &Array[T]{dims, columnMajor, make([]T, int(dims.Len()))}, nil
}

// Clear makes every entry a gap.
func (a *Array[T]) Clear() {
	for i := range a.Data {
		a.Data[i] = T(math.NaN())
	}
}

// InOrder returns a itself if its entries already stand in the given order, and otherwise a copy in that order.
func (a *Array[T]) InOrder(columnMajor bool) (*Array[T], error) {
	dims := a.Dims.Squeezed()
	if a.ColumnMajor == columnMajor || len(dims) < 2 {
		return &Array[T]{a.Dims, columnMajor, a.Data}, nil
	}
	to, err := New[T](a.Dims, columnMajor, Options{})
	if err != nil {
		return nil, err
	}
	if a.ColumnMajor {
		slices.Reverse(dims)
	}
	reverseModes(to.Data, a.Data, dims, 1, len(a.Data))
	return to, nil
}

// reverseModes copies the row-major from[:n], of the given sizes, so that its first index runs fastest, in steps of
// stride.
func reverseModes[T tensor.Float](to, from []T, dims Dims, stride, n int) {
	if len(dims) == 1 {
		for i, v := range from[:n] {
			to[i*stride] = v
		}
		return
	}
	n /= dims[0]
	for i := range dims[0] {
		reverseModes(to[i*stride:], from[i*n:], dims[1:], stride*dims[0], n)
	}
}

// SizeOf returns the bytes in a T.
func SizeOf[T tensor.Float]() int { return int(unsafe.Sizeof(T(0))) }

// Narrow returns v as a T, or an error if that turns it into an infinity or a zero.
func Narrow[T tensor.Float](v float64) (T, error) {
	w := T(v)
	if w == 0 && v != 0 || w-w != 0 && v-v == 0 {
		return 0, rangeError(v)
	}
	return w, nil
}

type rangeError float64

func (v rangeError) Error() string {
	return fmt.Sprintf("the value %g is outside the range of float32; use --precision 64", float64(v))
}

type truncated string

func (t truncated) Error() string { return "the file is truncated" + string(t) }
func (truncated) Unwrap() error   { return io.ErrUnexpectedEOF }

// Truncated returns an [io.ErrUnexpectedEOF] that says in plain words what is missing.
func Truncated(format string, args ...any) error {
	return truncated(": " + fmt.Sprintf(format, args...))
}

// TruncatedOr is [Truncated] for a file that may instead have another fault.
func TruncatedOr(fault string) error { return truncated(", or " + fault) }

// Cut turns the bare end of a stream into a [Truncated] error that names the part being read.
func Cut(err error, part string) error {
	_, said := errors.AsType[truncated](err)
	if !said && (errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)) {
		return Truncated("it ends inside %s", part)
	}
	return err
}

// Quote returns a short quotation of text from a file, safe to print on a terminal.
func Quote(text string) string {
	if len(text) > 60 {
		text = strings.ToValidUTF8(text[:60], "") + "…"
	}
	return strconv.Quote(text)
}
