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
	// Reading the stream to its end verifies any checksum.
	Dense func() (io.Reader, Element, error)
	// Sparse is set in place of Dense for a list of coordinates.
	Sparse func() (*Sparse, error)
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
	r, element, err := v.Dense()
	if err != nil {
		return nil, err
	}
	a, err := New[T](v.Dims, v.ColumnMajor, opts)
	if err != nil {
		return nil, err
	}
	if err := Decode(r, element, a.Data); err != nil {
		return nil, err
	}
	if _, err := io.Copy(io.Discard, r); err != nil {
		return nil, Cut(err, "the checksum")
	}
	return a, nil
}

// Values returns the entries of a dense variable in their stored order, and none if it is empty.
func Values(v Variable) ([]float64, error) {
	if v.Dense == nil {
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
