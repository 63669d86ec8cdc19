// Package tensorio reads and writes tensors, matrices and models in files: NumPy's .npy and .npz, MATLAB's .mat,
// pictures and folders of them, .tns coordinate text, and tables in CSV or TSV. It also reads HDF5, NetCDF, NIfTI,
// ENVI, folders of tables, and any file in gzip.
//
// [Read] tells a binary format from the file's content, and [Write] takes the format from the name's extension.
// Values keep the file's units and index order, and a gap is a NaN. An output appears whole or not at all.
//
// Any file may be given to a reader. A cut one gets an error that wraps [io.ErrUnexpectedEOF], and one that would not
// fit in memory a [tensor.ErrMemory]. Where an option is the way out, a message names it by its flag in the tdbench
// command: --var, --reshape. The repository's docs/formats.md and docs/containers.md give the rules and limits of
// each format.
package tensorio

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/netcdf"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/npy"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/picture"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/text"
)

// ReadOptions say which array of a file to read, and how. The zero value suits most files.
type ReadOptions struct {
	// Var names an array of a .npz, .mat, HDF5 or NetCDF file; a struct's field is "s.f", and a group's member "g/x".
	// By default it is the only three-way array, or else the only numeric one, coordinates aside.
	Var string
	// Reshape, unless zero, is the shape to give the entries, as numpy.reshape does. One size may be −1, to be worked
	// out. A table is then read as a matrix, whatever its width.
	Reshape tensor.Shape
	// ColumnMajor makes Reshape count entries with the first index fastest, as MATLAB and NumPy's order="F" do.
	ColumnMajor bool
	// Gaps makes NaN of a picture's transparent pixels and of the entries that a .tns file does not list. It also
	// refuses a table whose labels look like readings, or the reverse, which otherwise gets a warning.
	Gaps bool
	// Map lets a large array that is stored whole in the requested precision, as in a .npy file, be mapped into memory
	// in place of being copied, so that it may be larger than memory. The tensor is then read-only: writing to it
	// crashes the program, as does using it after [File.Close] or after the file is cut short.
	Map bool
	// MaxEntries, unless 0, refuses a larger tensor with a [tensor.ErrMemory], even if it would fit.
	MaxEntries int
}

func (o ReadOptions) common() array.Options {
	return array.Options{Gaps: o.Gaps, MaxEntries: o.MaxEntries}
}

// Metadata is what a file says about its tensor beside the values. Passing it to [Write] carries it to the output, as
// far as that format allows.
type Metadata struct {
	// Var is the array's name in a file that names its arrays.
	Var string
	// FullScale is the value of white in a picture, such as 255 or 65535, and 0 for other data.
	FullScale float64
	// Colour says that the last mode is a picture's red, green and blue, and not three pages or bands.
	Colour bool
	// Header names the three label columns and the value column of a long-form table, or is nil.
	Header []string
	// Labels names the indices of each mode of a long-form table, or holds nils.
	Labels [3][]string
}

// File is a tensor as read from a file.
type File[T tensor.Float] struct {
	// Tensor is row-major or column-major, as the file is. See [tensor.Dense.RowMajor].
	Tensor *tensor.Dense[T]
	Metadata
	// Format is "npy", "npz", "mat", "hdf5", "netcdf", "nifti", "envi", "png", "jpeg", "tiff", "bmp", "netpbm",
	// "folder", "tns" or "table".
	Format string
	// Type is the type in which the file holds the entries, as NumPy would name it, or "text". For entries that are
	// scaled as they are read, it is the type in which they were scaled.
	Type string
	// Mapped says that Tensor is a read-only view of the file. See [ReadOptions.Map].
	Mapped bool
	// Warnings tell of guesses that the reader made, and of lines that it skipped.
	Warnings []string

	unmap func() error
}

// Close releases a mapped file. For any other it does nothing, and the tensor stays valid.
func (f *File[T]) Close() error {
	unmap := f.unmap
	if unmap == nil {
		return nil
	}
	f.unmap = nil
	return unmap()
}

// Read returns the tensor in a file or a folder of pictures or tables.
//
// A matrix becomes n1×n2×1, and an array of more than three modes loses those of size 1. Reading as float32 a value
// that would become infinite or zero is an error. NaNs and infinities in the file are kept.
func Read[T tensor.Float](path string, opts ReadOptions) (*File[T], error) {
	src, err := open(path)
	if err != nil {
		return nil, named(path, err)
	}
	defer src.close()
	f, err := read[T](src, opts)
	return f, named(path, err)
}

func read[T tensor.Float](src *source, opts ReadOptions) (*File[T], error) {
	f := &File[T]{Format: src.format}
	a, err := f.load(src, opts, opts.Reshape != tensor.Shape{})
	if err == nil {
		f.Tensor, err = arrange(a, opts)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	if f.Mapped && &f.Tensor.Data()[0] != &a.Data[0] { // the reshape made a copy
		f.Mapped = false
		return f, f.Close()
	}
	return f, nil
}

// load returns the array as it is stored, and fills in what the file says about it.
func (f *File[T]) load(src *source, opts ReadOptions, asMatrix bool) (*array.Array[T], error) {
	if opts.Var != "" || src.hasVariables() || src.format == "npy" {
		v, err := src.variable(opts.Var)
		if err != nil {
			return nil, err
		}
		a, err := f.loadVariable(src, v, opts)
		if f.Format = src.format; f.Format == "netcdf" {
			err = netcdf.Advise(err)
		}
		return a, err
	}
	switch src.format {
	case "nifti", "envi":
		return f.loadImage(src, opts)
	case "tns":
		f.Type = "text"
		return text.ReadTNS[T](src.content, opts.common())
	case "table":
		t, err := text.ReadTable[T](src.content, asMatrix, opts.common())
		if err != nil && src.mayBeBare() {
			err = fmt.Errorf("%w; bare numbers need an ENVI header beside them, named .hdr", err)
		}
		if err != nil {
			return nil, err
		}
		f.Type, f.Header, f.Labels, f.Warnings = "text", t.Header, t.Labels, t.Warnings
		return t.Array, nil
	case "folder":
		return f.loadFolder(src.path, opts.common())
	}
	a, samples, err := picture.Read[T](src.content, src.format, asMatrix, opts.common())
	f.FullScale, f.Colour = float64(samples.FullScale), samples.Colour
	f.Type, f.Warnings = samples.Type, samples.Warnings
	return a, err
}

// variable returns the array of a .npy file, or else the one that is named or chosen among a file's several.
func (s *source) variable(name string) (array.Variable, error) {
	if s.hasVariables() {
		return s.choose(name, 3)
	} else if name != "" {
		return array.Variable{}, fmt.Errorf("--var %s does not apply: only .npz, .mat, HDF5 and NetCDF files name their arrays", name)
	}
	v, err := npy.Open(s.content)
	if err == nil && !v.Numeric {
		err = fmt.Errorf("the array holds %s, not numbers; save it with astype(float)", v.Type)
	}
	return v, err
}

// arrangedShape returns the three sizes of an array, and whether the options' Reshape has made them.
func arrangedShape(dims array.Dims, opts ReadOptions) (shape tensor.Shape, reshaped bool, err error) {
	if opts.Reshape != (tensor.Shape{}) {
		shape, err = resolve(opts.Reshape, dims)
		return shape, !slices.Equal(array.Dims(shape[:]).Squeezed(), dims.Squeezed()), err
	}
	shape = tensor.Shape{1, 1, 1}
	if copy(shape[:], significant(dims)) < len(significant(dims)) {
		err = fmt.Errorf("%w: the %v array has more than three modes; merge some with --reshape n1,n2,n3", tensor.ErrShape, dims)
	}
	return shape, false, err
}

// arrange gives an array three modes.
func arrange[T tensor.Float](a *array.Array[T], opts ReadOptions) (*tensor.Dense[T], error) {
	shape, reshaped, err := arrangedShape(a.Dims, opts)
	if err == nil && reshaped {
		a, err = a.InOrder(opts.ColumnMajor)
	}
	if err != nil {
		return nil, err
	}
	if !a.ColumnMajor {
		return tensor.FromSlice(a.Data, shape[0], shape[1], shape[2])
	}
	x, err := tensor.FromSlice(a.Data, shape[2], shape[1], shape[0])
	if err != nil {
		return nil, err
	}
	return x.Permute(2, 1, 0), nil
}

// significant drops the modes of size 1 from an array of more than three.
func significant(dims array.Dims) array.Dims {
	if len(dims) > 3 {
		return dims.Squeezed()
	}
	return dims
}

// resolve works out a size given as −1, and checks that the shape holds the entries of an array.
func resolve(asked tensor.Shape, dims array.Dims) (tensor.Shape, error) {
	shape := asked
	if m := slices.Index(shape[:], -1); m >= 0 {
		shape[m] = 1
		if others := array.Dims(shape[:]).Len(); others >= 1 {
			shape[m] = int(dims.Len() / others)
		}
	}
	if min(shape[0], shape[1], shape[2]) < 1 || array.Dims(shape[:]).Len() != dims.Len() {
		return shape, fmt.Errorf("%w: --reshape %d,%d,%d does not fit the %v array, which has %.0f entries",
			tensor.ErrShape, asked[0], asked[1], asked[2], dims, dims.Len())
	}
	return shape, nil
}
