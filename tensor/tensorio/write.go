package tensorio

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/internal/atomicfile"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/matfile"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/npy"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/picture"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/text"
)

// CheckOutput returns the error that [Write] would meet for a float64 tensor of the given shape: an unknown
// extension, an absent or unwritable folder, or a shape that the format cannot hold. Call it before long work.
// A zero shape is one not yet known. It leaves nothing behind.
func CheckOutput(path string, shape tensor.Shape) error {
	format, err := outputFormat(path, shape, 8)
	switch {
	case err != nil:
		return err
	case format == folder:
		return atomicfile.CheckFolder(path, replaceable)
	}
	return atomicfile.Check(path)
}

// folder stands for the extension of a name that ends in a slash.
const folder = "/"

// outputFormat returns the extension, if that format can hold the shape.
func outputFormat(path string, shape tensor.Shape, entrySize int) (string, error) {
	if path != "" && os.IsPathSeparator(path[len(path)-1]) {
		return folder, nil
	}
	var err error
	switch extension(path) {
	case ".npy", ".npz", ".tns", ".csv", ".tsv", ".txt":
	case ".mat":
		err = matfile.CheckSize(shape, entrySize)
	case ".png":
		if shape != (tensor.Shape{}) && shape[2] != 1 && shape[2] != 3 {
			err = fmt.Errorf("%w: a PNG has 1 or 3 channels, and the tensor is %v; "+
				"end the name with / for a folder of grey pictures", tensor.ErrShape, shape)
		}
	default:
		err = errors.New("the extension gives the format: use .npy, .npz, .mat, .png, .tns, .csv, .tsv or .txt, " +
			"or end the name with / for a folder of PNGs")
	}
	if err != nil {
		return "", fmt.Errorf("cannot write %s: %w", path, err)
	}
	return extension(path), nil
}

// Write saves x, in any storage order, in the format that the extension of path names:
//
//   - .npy, .npz and .mat hold the entries exactly. The array is named meta.Var, or X.
//   - .png takes 1 or 3 channels, and a path that ends in a slash a folder with a grey PNG for each frontal slice.
//     Values are rounded and clamped to 0…meta.FullScale, and NaNs become transparent.
//   - .csv, .tsv and .txt hold a row for each entry, with meta's header and labels or else indices from 0.
//   - .tns is Tensor Toolbox text.
//
// The output appears whole or not at all: after an error, a full disk or a kill, an earlier one is as it was. The
// exception is a file that may be written but not replaced, such as one mounted into a container: the finished result
// is copied into it.
func Write[T tensor.Float](path string, x *tensor.Dense[T], meta Metadata) error {
	format, err := outputFormat(path, x.Shape(), array.SizeOf[T]())
	if err != nil {
		return err
	}
	if format == folder {
		return writeFolder(path, x, meta)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		switch format {
		case ".npy", ".npz":
			return writeNumPy[T](w, format, x.Shape(), meta, func(w io.Writer) error { return array.Encode(w, x) })
		case ".mat":
			return matfile.Write(w, identifier(meta.Var), x)
		case ".png":
			channels := make([]tensor.Matrix[T], x.Shape()[2])
			for t := range channels {
				channels[t] = x.Slice(2, t)
			}
			return picture.WritePNG(w, channels, fullScale(x, meta))
		case ".tns":
			return text.WriteTNS(w, x)
		case ".csv":
			return text.WriteTable(w, x, ',', meta.Header, meta.Labels)
		}
		return text.WriteTable(w, x, '\t', meta.Header, meta.Labels)
	})
}

// slabBytes is the size of slab that WriteSlabs aims for.
const slabBytes = 8 << 20

// WriteSlabs is [Write] for a tensor that is computed as it is written. It calls fill with consecutive row-major
// slabs along mode 0: fill must set every slab[i,j,t] to entry [first+i,j,t], and must not keep the slab.
// An error from fill abandons the output.
//
// For .npy and .npz, only one slab of a few megabytes, or one index of mode 0, is in memory at a time. The other
// formats take the whole tensor as one slab.
func WriteSlabs[T tensor.Float](path string, shape tensor.Shape, meta Metadata,
	fill func(slab *tensor.Dense[T], first int) error) error {
	if min(shape[0], shape[1], shape[2]) < 1 {
		return shape.Validate()
	}
	format, err := outputFormat(path, shape, array.SizeOf[T]())
	if err != nil {
		return err
	}
	rows, streamed := shape[0], format == ".npy" || format == ".npz"
	if streamed {
		rows = min(rows, max(1, slabBytes/array.SizeOf[T]()/shape[1]/shape[2]))
	}
	buffer, err := array.New[T](array.Dims{rows, shape[1], shape[2]}, false, array.Options{})
	if err != nil && !streamed {
		return fmt.Errorf("%w; a .npy output is written piece by piece, and needs little", err)
	} else if err != nil {
		return err
	}
	slab := func(first int) (*tensor.Dense[T], error) {
		n := min(rows, shape[0]-first)
		x, err := tensor.FromSlice(buffer.Data[:n*shape[1]*shape[2]], n, shape[1], shape[2])
		if err != nil {
			return nil, err
		}
		return x, fill(x, first)
	}
	if !streamed {
		x, err := slab(0)
		if err != nil {
			return err
		}
		return Write(path, x, meta)
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		return writeNumPy[T](w, format, shape, meta, func(w io.Writer) error {
			for first := 0; first < shape[0]; first += rows {
				x, err := slab(first)
				if err == nil {
					err = array.Encode(w, x)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func writeNumPy[T tensor.Float](w io.Writer, format string, shape tensor.Shape, meta Metadata,
	entries func(io.Writer) error) error {
	if format == ".npy" {
		if err := npy.WriteHeader(w, array.ElementOf[T](), shape[:], false); err != nil {
			return err
		}
		return entries(w)
	}
	archive := npy.NewArchiveWriter(w)
	member, err := archive.Add(identifier(meta.Var), array.ElementOf[T](), shape[:])
	if err != nil {
		return err
	}
	if err := entries(member); err != nil {
		return err
	}
	return archive.Close()
}

// identifier returns a name that MATLAB and Python both accept: a field's own name, or X if it is no identifier.
func identifier(name string) string {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	name = name[strings.LastIndexAny(name, "./")+1:]
	if name == "" || len(name) > 63 || !strings.Contains(letters, name[:1]) ||
		strings.Trim(name, letters+"0123456789_") != "" {
		return "X"
	}
	return name
}

func fullScale[T tensor.Float](x *tensor.Dense[T], meta Metadata) int {
	if meta.FullScale > 0 {
		return int(min(math.Ceil(meta.FullScale), 65535))
	}
	return picture.FullScaleFor(x)
}

func writeFolder[T tensor.Float](path string, x *tensor.Dense[T], meta Metadata) error {
	names := make([]string, x.Shape()[2])
	for t := range names {
		names[t] = fmt.Sprintf("slice-%0*d.png", len(strconv.Itoa(len(names)-1)), t)
	}
	white := fullScale(x, meta)
	return atomicfile.WriteFolder(path, replaceable, names, func(t int, w io.Writer) error {
		return picture.WritePNG(w, []tensor.Matrix[T]{x.Slice(2, t)}, white)
	})
}

// replaceable accepts the files of an earlier folder of slices, and those that a file manager adds to any folder.
func replaceable(name string) bool {
	number, isSlice := strings.CutPrefix(name, "slice-")
	return isSlice && strings.TrimLeft(number, "0123456789") == ".png" ||
		slices.Contains([]string{".DS_Store", "Thumbs.db"}, name)
}
