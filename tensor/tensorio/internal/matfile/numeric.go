package matfile

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// numeric completes the description of an array of numbers whose entries start at the given position.
func numeric(v array.Variable, flags uint32, src source, position int64) array.Variable {
	v.Numeric = true
	if flags&flagLogical != 0 {
		v.Type = strings.NewReplacer("uint8", "bool", "float64", "bool").Replace(v.Type)
	}
	switch dims := v.Dims; {
	case flags&flagComplex != 0:
		v.Type = "complex " + v.Type
		v.Dense = array.Refused(array.ErrComplex)
	case flags&0xff == classSparse:
		v.Sparse = func() (*array.Sparse, error) { return readSparse(src, position, dims, flags&flagLogical != 0) }
	default:
		v.Dense = func() (io.Reader, array.Element, error) { return openDense(src, position, dims) }
	}
	return v
}

// openDense opens the entries. Their stored type need not be the class: MATLAB saves whole doubles as small integers.
func openDense(src source, position int64, dims array.Dims) (io.Reader, array.Element, error) {
	s, err := src.open(position)
	if err != nil {
		return nil, array.Element{}, err
	}
	e, err := s.element()
	if err != nil {
		return nil, array.Element{}, err
	}
	stored, err := s.stored(e)
	if err == nil && dims.Len()*float64(stored.Size) != float64(e.size) {
		err = fmt.Errorf("%w or truncated: a %v array has %d bytes of %v", errDamaged, dims, e.size, stored)
	}
	return io.MultiReader(e.content, s.rest()), stored, err
}

func readSparse(src source, position int64, dims array.Dims, logical bool) (*array.Sparse, error) {
	s, err := src.open(position)
	if err != nil {
		return nil, err
	}
	rows, err := s.numbers(math.Inf(1))
	if err != nil {
		return nil, err
	}
	starts, err := s.numbers(math.Inf(1))
	if err != nil {
		return nil, err
	}
	e, err := s.element()
	if err != nil {
		return nil, err
	}
	if logical && len(starts) > 0 && float64(e.size) < 8*starts[len(starts)-1] && e.kind == miDouble {
		e.kind = miUint8 // MATLAB writes a byte for each logical value, and calls it a double
	}
	values, err := s.decode(e, math.Inf(1))
	if err != nil {
		return nil, err
	}
	if _, err := io.Copy(io.Discard, s.rest()); err != nil {
		return nil, array.Cut(err, "the checksum")
	}
	return array.Compressed(dims, 1, starts, rows, values)
}

// fieldOf returns the field name.key, or a variable without a name.
func fieldOf(fields []array.Variable, name, key string) array.Variable {
	if k := slices.IndexFunc(fields, func(v array.Variable) bool { return v.Name == name+"."+key }); k >= 0 {
		return fields[k]
	}
	return array.Variable{}
}

// toolboxTensor returns the array that a Tensor Toolbox tensor or sptensor stands for, given the object's fields.
func toolboxTensor(class, name string, fields []array.Variable) (array.Variable, bool) {
	field := func(key string) array.Variable { return fieldOf(fields, name, key) }
	size := field("size")
	if class != "tensor" && class != "sptensor" || size.Dims.Len() > array.MaxModes {
		return array.Variable{}, false
	}
	sizes, err := array.Values(size)
	dims, sizeErr := array.Sizes(sizes)
	if err != nil || sizeErr != nil {
		return array.Variable{}, false
	}
	if class == "tensor" {
		v := field("data")
		fits := v.Numeric && v.Sparse == nil && v.Dims.Len() == dims.Len()
		v.Name, v.Dims = name, dims
		return v, fits
	}
	subs, vals := field("subs"), field("vals")
	v := array.Variable{Name: name, Dims: dims, Type: "sparse " + vals.Type, Numeric: true}
	v.Sparse = func() (*array.Sparse, error) { return readCoordinates(dims, subs, vals) }
	return v, subs.Numeric && vals.Numeric
}

func readCoordinates(dims array.Dims, subs, vals array.Variable) (*array.Sparse, error) {
	coordinates, err := array.Values(subs)
	if err != nil {
		return nil, err
	}
	s := &array.Sparse{Dims: dims, Index: make([][]int, len(dims)), Partial: true}
	if s.Values, err = array.Values(vals); err != nil {
		return nil, err
	}
	n := len(s.Values)
	if float64(len(coordinates)) != float64(n)*float64(len(dims)) {
		return nil, fmt.Errorf("%w: an sptensor's subs and vals differ in length", errDamaged)
	}
	for m := range dims {
		if s.Index[m], err = array.Indices(coordinates[m*n:(m+1)*n], 1, dims[m]); err != nil {
			return nil, err
		}
	}
	return s, nil
}
