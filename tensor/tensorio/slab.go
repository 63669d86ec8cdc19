package tensorio

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/tripledecomp/triple/cluster"
	"github.com/tripledecomp/triple/internal/atomicfile"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/npy"
)

// notInPartsError refuses an array whose entries cannot be found without reading all of them.
type notInPartsError string

func (e notInPartsError) Error() string { return string(e) }
func (notInPartsError) Unwrap() error   { return errors.ErrUnsupported }

const (
	errScattered notInPartsError = "this file cannot be read in parts; first make it a .npy, as tdbench convert does"
	errReordered notInPartsError = "--reshape counts the entries in another order than the file has, so it cannot be read in parts; " +
		"change --order if that was not meant, or else reshape it first, as tdbench convert does"
)

// ReadSlab is [Read] for some consecutive slices of a tensor, and reads no others. Pick is given the shape of the whole and
// the mode that runs slowest in the file, and returns a mode and the bounds of the slices along it. Only a slab along the
// slowest mode can be mapped. If the slab is empty, the file's Tensor is nil.
//
// The entries must stand in the file one after another, with no checksum over them, as they do in a .npy, and in an
// HDF5 array without chunks. Any other file gets an error that wraps [errors.ErrUnsupported].
func ReadSlab[T tensor.Float](path string, opts ReadOptions,
	pick func(whole tensor.Shape, slowest tensor.Mode) (mode tensor.Mode, first, end int)) (*File[T], error) {
	src, err := open(path)
	if err != nil {
		return nil, named(path, err)
	}
	defer src.close()
	if src.format != "npy" && !src.hasVariables() {
		return nil, named(path, errScattered)
	}
	v, err := src.variable(opts.Var)
	if err != nil {
		return nil, named(path, err)
	}
	f := &File[T]{Format: src.format}
	if err := f.loadSlab(src, v, opts, pick); err != nil {
		return nil, named(path, errors.Join(err, f.Close()))
	}
	return f, nil
}

func (f *File[T]) loadSlab(src *source, v array.Variable, opts ReadOptions, pick func(tensor.Shape, tensor.Mode) (tensor.Mode, int, int)) error {
	if v.Dense != nil {
		if _, _, err := v.Dense(); err != nil {
			return err
		}
	}
	offset, element, contiguous := src.place(v)
	if !contiguous {
		return errScattered
	}
	whole, reshaped, err := arrangedShape(v.Dims, opts)
	if err == nil {
		err = whole.Validate()
	}
	switch {
	case err != nil:
		return err
	case reshaped && opts.ColumnMajor != v.ColumnMajor && len(v.Dims.Squeezed()) > 1:
		return errReordered
	case reshaped:
		v.ColumnMajor = opts.ColumnMajor
	}
	s := storedSlab{whole: whole, columnMajor: v.ColumnMajor}
	if s.mode, s.first, s.end = pick(whole, s.slowest()); s.first < 0 || s.first > s.end || s.end > whole[s.mode] {
		return fmt.Errorf("%w: a %v tensor has no slices %d to %d along mode %d", tensor.ErrShape, whole, s.first, s.end, s.mode)
	} else if s.first == s.end {
		return nil
	}
	whole[s.mode] = s.end - s.first
	v.Dims, v.Dense = whole[:], func() (io.Reader, array.Element, error) {
		runs := s.runs(offset, element.Size)
		if runs.count == 1 {
			return io.NewSectionReader(src.content, runs.offset, runs.length), element, nil
		}
		return &runReader{src.content, runs}, element, nil
	}
	a, err := f.loadVariable(src, v, opts)
	if err == nil {
		f.Tensor, err = arrange(a, ReadOptions{})
	}
	return err
}

// WriteSlab saves a tensor of which x is this process's slab, as a .npy file. Every process of the group must call it,
// and see the same folder. Each writes its own entries, and the output appears whole or not at all, as with [Write]. It is
// in Fortran order if the slabs then lie in fewer pieces. If one process fails, all return an error.
func WriteSlab[T tensor.Float](path string, x *tensor.Dense[T], slab cluster.Slab) error {
	_, cut, err := collective.Join(context.Background(), &slab, x.Shape())
	if err != nil {
		return err
	}
	if extension(path) != ".npy" {
		return fmt.Errorf("cannot write %s in parts: use .npy", path)
	}
	s := storedSlab{whole: cut.Shape, mode: cut.Mode}
	s.first, s.end = cut.Span(cut.Rank())
	if s.columnMajor = s.mode == 2 || s.mode == 1 && s.whole[2] < s.whole[0]; s.columnMajor {
		x = x.Permute(2, 1, 0)
	}
	// The leader names the unfinished file, or else none, and at last tells whether it could put that in place.
	writeTo := func(name string) error {
		if name = cut.Text(collective.Leader, name); name == "" {
			return nil
		}
		return cut.Agree(writePart(name, x, s, cut.Leads()))
	}
	if !cut.Leads() {
		writeTo("") // the leader has any error too
		return cut.Agree(nil)
	}
	told := false
	err = atomicfile.WriteByName(path, func(name string) error {
		told = true
		return writeTo(name)
	})
	if !told {
		writeTo("")
	}
	return cut.Agree(err)
}

// writePart writes the entries of x in row-major order as a slab of a .npy file, and with first also its header.
func writePart[T tensor.Float](name string, x *tensor.Dense[T], s storedSlab, first bool) error {
	file, err := os.OpenFile(name, os.O_WRONLY, 0)
	if err != nil {
		return fmt.Errorf("a process cannot open the unfinished output; do all see the same folder? (%w)", errors.Unwrap(err))
	}
	defer file.Close()
	var header strings.Builder
	npy.WriteHeader(&header, array.ElementOf[T](), s.whole[:], s.columnMajor) // to memory
	if first {
		if _, err := file.WriteString(header.String()); err != nil {
			return err
		}
	}
	const buffered = 1 << 20 // a parallel file system wants large writes
	w := bufio.NewWriterSize(&runWriter{file, s.runs(int64(header.Len()), array.SizeOf[T]())}, buffered)
	if err := array.Encode(w, x); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
		return err
	}
	return atomicfile.FlushAndClose(file) // or else the entries might still be on this machine when the leader renames the file
}
