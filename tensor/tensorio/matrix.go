package tensorio

import (
	"fmt"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/text"
)

// Matrix is a matrix as read from a file, dense or sparse as the file is.
type Matrix struct {
	Rows, Cols int
	// Sparse says that entry [RowIndex[k], ColIndex[k]] is Values[k], and any other 0. Indices count from 0, come in
	// no set order, and may repeat, in which case the values add up.
	Sparse             bool
	RowIndex, ColIndex []int
	// Values holds, unless the matrix is sparse, all the entries in row-major order.
	Values []float64
}

// ReadMatrix returns the matrix in a file, such as a measurement operator. A vector becomes one column, and a table
// is a matrix whatever its width. Variable plays the part of [ReadOptions.Var].
//
// A sparse matrix in a .mat file, in a .npz from scipy.sparse.save_npz, or in a .tns file is not made dense.
func ReadMatrix(path, variable string) (*Matrix, error) {
	src, err := open(path)
	if err != nil {
		return nil, named(path, err)
	}
	defer src.close()
	m, err := readMatrix(src, ReadOptions{Var: variable})
	return m, named(path, err)
}

func readMatrix(src *source, opts ReadOptions) (*Matrix, error) {
	a, s, err := loadMatrix(src, opts)
	if err != nil {
		return nil, err
	}
	if s != nil {
		return sparseMatrix(s)
	}
	m, _, err := emptyMatrix(a.Dims)
	if err != nil {
		return nil, err
	}
	if a, err = a.InOrder(false); err != nil {
		return nil, err
	}
	m.Values = a.Data
	return m, nil
}

// loadMatrix returns either a dense array or a sparse one.
func loadMatrix(src *source, opts ReadOptions) (a *array.Array[float64], s *array.Sparse, err error) {
	if src.hasVariables() {
		v, err := src.choose(opts.Var, 2)
		switch {
		case err != nil:
		case v.Sparse != nil:
			s, err = v.Sparse()
		default:
			a, err = array.Load[float64](v, opts.common())
		}
		return a, s, err
	}
	if src.format == "tns" && opts.Var == "" {
		s, err = text.ReadSparseTNS(src.content)
	}
	if s == nil && err == nil {
		a, err = new(File[float64]).load(src, opts, true)
	}
	return a, s, err
}

func sparseMatrix(s *array.Sparse) (*Matrix, error) {
	m, modes, err := emptyMatrix(s.Dims)
	if err != nil {
		return nil, err
	}
	index := func(k int) []int {
		if k < len(modes) {
			return s.Index[modes[k]]
		}
		return make([]int, len(s.Values))
	}
	m.Sparse, m.RowIndex, m.ColIndex, m.Values = true, index(0), index(1), s.Values
	return m, nil
}

// emptyMatrix returns the matrix's size, and the stored modes that make its rows and columns.
func emptyMatrix(dims array.Dims) (*Matrix, []int, error) {
	if err := (array.Options{}).Admit(dims); err != nil {
		return nil, nil, err
	}
	var modes []int
	sizes := [2]int{1, 1}
	trailingOnes := len(dims) <= 2 || dims[2:].Len() == 1
	for mode, n := range dims {
		if trailingOnes && mode < 2 || n > 1 {
			if len(modes) == 2 {
				return nil, nil, fmt.Errorf("%w: the %v array is not a matrix", tensor.ErrShape, dims)
			}
			sizes[len(modes)], modes = n, append(modes, mode)
		}
	}
	return &Matrix{Rows: sizes[0], Cols: sizes[1]}, modes, nil
}
