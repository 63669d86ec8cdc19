package command

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// readCompanion reads a file that goes entry for entry with the input, such as its mask. The input's --reshape holds
// for it too, if it fits. Where both are tables, the entries are matched by their labels. For spanning, see
// [readOwnPart].
func readCompanion[T tensor.Float](a *app, path, variable string, in input,
	meta tensorio.Metadata, spanning bool) (*tensorio.File[T], error) {
	in.path, in.variable, in.gaps = path, variable, false
	file, err := readOwnPart[T](a, in, spanning)
	if errors.Is(err, tensor.ErrShape) && in.reshape != (tensor.Shape{}) {
		in.reshape = tensor.Shape{}
		file, err = readOwnPart[T](a, in, spanning)
	}
	if err == nil && file.Labels[0] != nil && meta.Labels[0] != nil {
		file.Tensor, err = matchLabels(file, meta)
	}
	return file, err
}

// about says which flag's file an error is about. The reader's advice to use --var means that flag's own.
func about(flag string, err error) error {
	if errors.Is(err, tensorio.ErrVar) {
		return fmt.Errorf("%s: %w; for this file the flag is %[1]s-var", flag, err)
	}
	return fmt.Errorf("%s: %w", flag, err)
}

// matchLabels returns a table's entries in the places that meta gives their labels, and NaN where it has none. A mode
// goes by position unless both have labels for it, and so do the files of a folder.
func matchLabels[T tensor.Float](file *tensorio.File[T], meta tensorio.Metadata) (*tensor.Dense[T], error) {
	var from [3][]int // for each index of the input, the file's plus 1
	shape := file.Tensor.Shape()
	for _, mode := range tensor.Modes {
		if file.Labels[mode] == nil || meta.Labels[mode] == nil || file.Format == "folder" && mode == 2 {
			for k := range shape[mode] {
				from[mode] = append(from[mode], k+1)
			}
			continue
		}
		index := make(map[string]int)
		for k, name := range file.Labels[mode] {
			index[name] = k + 1
		}
		for _, name := range meta.Labels[mode] {
			from[mode] = append(from[mode], index[name])
		}
		if shape[mode] = len(from[mode]); slices.Max(from[mode]) == 0 {
			return nil, fmt.Errorf("its labels for %s are none of the input's, such as %q", modeName(meta, mode),
				meta.Labels[mode][0])
		}
	}
	x := tensor.New[T](shape)
	for at := range x.Data() {
		k := x.Index(at)
		x.Data()[at] = T(math.NaN())
		if i, j, t := from[0][k[0]], from[1][k[1]], from[2][k[2]]; i > 0 && j > 0 && t > 0 {
			x.Data()[at] = file.Tensor.At(i-1, j-1, t-1)
		}
	}
	return x, nil
}

// readTruth reads the --truth file, or returns nil if there is none.
func (f *recoverFlags) readTruth(a *app, shape tensor.Shape, meta tensorio.Metadata) (*tensorio.File[float64], error) {
	if f.truth == "" {
		return nil, nil
	}
	file, err := readCompanion[float64](a, f.truth, f.truthVar, f.in, meta, false)
	if err != nil {
		return nil, about("--truth", err)
	}
	if got := file.Tensor.Shape(); got != shape {
		file.Close()
		return nil, fmt.Errorf("--truth: %w: %s is %v, and the tensor is %v", tensor.ErrShape, f.truth, got, shape)
	}
	return file, nil
}
