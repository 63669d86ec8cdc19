package tensorio

import (
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// minMapped is the size in bytes below which a copy is as quick as a mapping.
const minMapped = 64 << 10

// loadsUnaligned says that the processor loads a float from any address. HDF5 does not align its arrays.
const loadsUnaligned = runtime.GOARCH == "amd64" || runtime.GOARCH == "arm64"

// loadVariable returns the entries of a variable whose bytes src holds, mapped if they may be and can be.
func (f *File[T]) loadVariable(src *source, v array.Variable, opts ReadOptions) (*array.Array[T], error) {
	f.Var, f.Type, f.Warnings = v.Name, v.Type, v.Warnings
	offset, element, contiguous := src.place(v)
	if !opts.Map || !contiguous {
		return array.Load[T](v, opts.common())
	}
	if err := opts.common().Admit(v.Dims); err != nil {
		return nil, err
	}
	size := int64(element.Size)
	end := offset + int64(v.Dims.Len())*size
	if array.IsNative[T](element) && (offset%size == 0 || loadsUnaligned) && end-offset >= minMapped {
		if raw, unmap, err := mapFile(src.file, end); err == nil { // some file systems cannot map: copy from those
			if data := array.View[T](raw[offset:]); array.Keeps(v.Coding, data) {
				f.Mapped, f.unmap = true, unmap
				return &array.Array[T]{Dims: v.Dims, ColumnMajor: v.ColumnMajor, Data: data}, nil
			}
			unmap()
		}
	}
	a, err := array.Load[T](v, opts.common())
	if errors.Is(err, tensor.ErrMemory) && !array.IsNative[T](element) && src.format != "netcdf" {
		err = fmt.Errorf("%w; a file of %v, the working precision, would be mapped and need none",
			err, array.ElementOf[T]())
	}
	return a, err
}

// place returns the offset of a variable's entries in the file, if they stand there unscaled, one after another.
func (s *source) place(v array.Variable) (offset int64, e array.Element, found bool) {
	if s.file == nil || v.Dense == nil || v.Coding.Scales() {
		return 0, e, false
	}
	r, e, err := v.Dense()
	section, isSection := r.(*io.SectionReader)
	if err != nil || !isSection {
		return 0, e, false
	}
	outer, offset, _ := section.Outer()
	return offset, e, outer == io.ReaderAt(s.content)
}
