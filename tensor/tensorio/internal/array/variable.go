package array

import (
	"errors"
	"fmt"
	"io"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
)

// ErrComplex refuses an array of complex numbers.
var ErrComplex = errors.New("the values are complex; save their real part or their magnitude")

// Variable is an array in a file, described but not yet read.
type Variable struct {
	Name string
	Dims Dims
	// Type names the entries' type, or what the variable is if it is no array of numbers.
	Type string
	// Numeric says that the entries are numbers. They may still be refused, as complex ones are.
	Numeric     bool
	ColumnMajor bool
	// Dense opens the entries of a dense array. It has checked that the file is large enough to hold them.
	// Reading the stream to its end verifies any checksum. A stream that is an [io.SectionReader] of the file may be
	// mapped in place of being read.
	Dense func() (io.Reader, Element, error)
	// Blocks is set in place of Dense for entries that are not stored in their order.
	Blocks func() (*Blocks, error)
	// Sparse is set in place of Dense for a list of coordinates.
	Sparse func() (*Sparse, error)
	// Coding, unless nil, says what the stored numbers of Dense or Blocks stand for.
	Coding *Coding
	// Auxiliary marks an axis or a second name of another variable, which is not chosen while there are others.
	Auxiliary bool
	// Warnings are for whoever reads the entries.
	Warnings []string
}

// Refused returns the [Variable.Dense] of entries that cannot be read.
func Refused(err error) func() (io.Reader, Element, error) {
	return func() (io.Reader, Element, error) { return nil, Element{}, err }
}

// Section returns the part of a file that holds an array from the given offset, if the file is long enough.
func Section(file *io.SectionReader, offset int64, dims Dims, e Element) (*io.SectionReader, error) {
	need, have := dims.Len()*float64(e.Size), float64(max(0, file.Size()-offset))
	if need > have {
		return nil, Lacking(dims, e, need-have)
	}
	return io.NewSectionReader(file, offset, int64(need)), nil
}

// Lacking returns the [Truncated] error of an array that lacks some bytes.
func Lacking(dims Dims, e Element, bytes float64) error {
	return Truncated("a %v array of %v takes %s, and %s are missing",
		dims, e, memory.Size(dims.Len()*float64(e.Size)), memory.Size(bytes))
}

// Load reads a numeric variable.
func Load[T tensor.Float](v Variable, opts Options) (*Array[T], error) {
	if v.Sparse != nil {
		s, err := v.Sparse()
		if err != nil {
			return nil, err
		}
		return Densify[T](s, opts)
	}
	if v.Blocks != nil {
		return loadBlocks[T](v, opts)
	}
	r, element, err := v.Dense()
	if err != nil {
		return nil, err
	}
	a, err := New[T](v.Dims, v.ColumnMajor, opts)
	if err != nil {
		return nil, err
	}
	if err := decodeValues(r, element, v.Coding, a.Data); err != nil {
		return nil, err
	}
	if _, err := io.Copy(io.Discard, r); err != nil {
		return nil, Cut(err, "the checksum")
	}
	return a, nil
}

// Values returns the entries of a dense variable in their stored order, and none if it is empty.
func Values(v Variable) ([]float64, error) {
	if v.Dense == nil && v.Blocks == nil {
		return nil, fmt.Errorf("%s is not an array of numbers", Quote(v.Name))
	}
	if v.Dims.Len() == 0 {
		return nil, nil
	}
	a, err := Load[float64](v, Options{})
	if err != nil {
		return nil, err
	}
	return a.Data, nil
}

// Sparse is an array given by some of its entries. Entries at the same place add up.
type Sparse struct {
	Dims Dims
	// Index[m][k] is the index in mode m, from 0, of Values[k]. It is within Dims.
	Index  [][]int
	Values []float64
	// Partial says that an unlisted entry may be unknown. Otherwise it is always 0.
	Partial bool
}

// Densify returns all the entries of s in row-major order.
func Densify[T tensor.Float](s *Sparse, opts Options) (*Array[T], error) {
	a, err := New[T](s.Dims, false, opts)
	if err != nil {
		return nil, err
	}
	offset := func(k int) (at int) {
		for m, n := range s.Dims {
			at = at*n + s.Index[m][k]
		}
		return at
	}
	if opts.Gaps && s.Partial {
		a.Clear()
		for k := range s.Values {
			a.Data[offset(k)] = 0
		}
	}
	for k, v := range s.Values {
		entry := &a.Data[offset(k)]
		if *entry != 0 {
			v += float64(*entry)
		}
		if *entry, err = Narrow[T](v); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// Indices turns stored coordinates that count from base into indices of a mode of size n.
func Indices(coordinates []float64, base, n int) ([]int, error) {
	if err := memory.Check("a sparse array's indices", 8*float64(len(coordinates))); err != nil {
		return nil, err
	}
	index := make([]int, len(coordinates))
	for k, c := range coordinates {
		if c -= float64(base); !(c >= 0 && c < float64(n) && c == float64(int(c))) {
			return nil, fmt.Errorf("the sparse array is damaged: it has index %v in a mode of size %d",
				coordinates[k], n)
		}
		index[k] = int(c)
	}
	return index, nil
}

// Compressed returns the matrix in which row or column k, as major is 0 or 1, holds the entries from starts[k] up to
// starts[k+1]. Minor has their other indices.
func Compressed(dims Dims, major int, starts, minor, values []float64) (*Sparse, error) {
	damaged := errors.New("the sparse matrix is damaged: its pointers do not fit its entries")
	if len(dims) != 2 || len(starts)-1 != dims[major] || starts[0] != 0 {
		return nil, damaged
	}
	first, err := Indices(starts, 0, min(len(minor), len(values))+1)
	if err != nil {
		return nil, damaged
	}
	count := first[dims[major]]
	s := &Sparse{Dims: dims, Index: make([][]int, 2), Values: values[:count]}
	if s.Index[1-major], err = Indices(minor[:count], 0, dims[1-major]); err != nil {
		return nil, err
	}
	if err := memory.Check("a sparse array's indices", 8*float64(count)); err != nil {
		return nil, err
	}
	s.Index[major] = make([]int, count)
	for k := range dims[major] {
		if first[k] > first[k+1] || first[k+1] > count {
			return nil, damaged
		}
		for at := first[k]; at < first[k+1]; at++ {
			s.Index[major][at] = k
		}
	}
	return s, nil
}

// Sizes turns stored numbers into the sizes of an array.
func Sizes(values []float64) (Dims, error) {
	if len(values) > MaxModes {
		return nil, fmt.Errorf("the array has %d modes; the limit is %d", len(values), MaxModes)
	}
	dims := make(Dims, len(values))
	for m, v := range values {
		if !(v >= 0 && v < 1<<53 && v == float64(int(v))) {
			return nil, fmt.Errorf("the header is damaged, or the array too large: it gives a mode the size %v", v)
		}
		dims[m] = int(v)
	}
	return dims, nil
}
