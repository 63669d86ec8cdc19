package command

import (
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// gapFlags say which entries are gaps beside the NaNs.
type gapFlags struct {
	mask, maskVar string
	missing       []float64
	overruled     []float64 // the values of each --missing but the last
}

func (f *gapFlags) addFlags(cmd *cobra.Command) {
	numbersFlag(cmd, &f.missing, &f.overruled, "missing", "entries that equal a number in `LIST` are gaps too: -999,-9999")
	fileFlag(cmd, &f.mask, "mask", "entries where `FILE` is 0 are gaps too; an n1×n2 mask covers every slice")
	cmd.Flags().StringVar(&f.maskVar, "mask-var", "", "read the array `NAME` of the --mask file")
}

// observedIn returns the mask of a file's entries that are no gaps, and warns of any that look like one.
func observedIn[T tensor.Float](a *app, f *gapFlags, in input, file *tensorio.File[T]) (*tensor.Mask, error) {
	shape := file.Tensor.Shape()
	if err := memory.Check(fmt.Sprintf("the mask of a %v tensor", shape), float64(shape.Len())); err != nil {
		return nil, err
	}
	mask := tensor.MaskOf(file.Tensor)
	if f.overruled != nil {
		a.warnf("--missing is given more than once, and only the last holds; to use them all, write --missing=%s",
			numberList(slices.Concat(f.overruled, f.missing), 64))
	}
	for _, missing := range f.missing {
		applyMissing(mask, file, missing)
	}
	if f.mask != "" {
		if err := keepWhereSet(a, mask, f.mask, f.maskVar, in, file.Metadata); err != nil {
			return nil, about("--mask", err)
		}
	}
	if err := a.agree(nil); err != nil {
		return nil, err
	}
	warnOfMarks(a, f, in.path, file, mask)
	return mask, nil
}

// hideWhere makes a gap of each entry for which gap is true.
func hideWhere(mask *tensor.Mask, gap func(i, j, t int) bool) {
	at := 0
	for i := range mask.Shape[0] {
		for j := range mask.Shape[1] {
			for t := range mask.Shape[2] {
				mask.Observed[at] = mask.Observed[at] && !gap(i, j, t)
				at++
			}
		}
	}
}

// keepWhereSet clears a mask where a file that goes with the input is 0 or NaN.
func keepWhereSet(a *app, mask *tensor.Mask, path, variable string, in input, meta tensorio.Metadata) error {
	unset := func(v float64) bool { return v == 0 || v != v }
	file, err := readCompanion[float64](a, path, variable, in, meta, true)
	if err == nil {
		defer file.Close()
		x, n := file.Tensor, file.Tensor.Shape()
		switch front := n[0] == mask.Shape[0] && n[1] == mask.Shape[1]; {
		case front && file.FullScale > 0 && n[2] == 3 && file.Colour: // a mask painted in colour
			hideWhere(mask, func(i, j, _ int) bool { return unset(x.At(i, j, 0) + x.At(i, j, 1) + x.At(i, j, 2)) })
			return nil
		case front && (n[2] == 1 || n[2] == mask.Shape[2]):
			hideWhere(mask, func(i, j, t int) bool { return unset(x.At(i, j, min(t, n[2]-1))) })
			return nil
		}
		err = fmt.Errorf("%w: %s is %v, and must be %v like the tensor, or %d×%d", tensor.ErrShape, path, n,
			mask.Shape, mask.Shape[0], mask.Shape[1])
	}
	if mask.Shape[1] == 4 && a.cut.Alone() { // a matrix of that width passes for a table in long form
		m, _ := tensorio.ReadMatrix(path, variable)
		if m != nil && !m.Sparse && m.Rows == mask.Shape[0] && m.Cols == 4 {
			hideWhere(mask, func(i, j, _ int) bool { return unset(m.Values[4*i+j]) })
			return nil
		}
	}
	return err
}

// storedBits returns the precision of a file's entries or of T, whichever is less.
func storedBits[T tensor.Float](file *tensorio.File[T]) int {
	if file.Type == "float32" {
		return 32
	}
	return bits[T]()
}

// applyMissing makes gaps of the entries that equal missing at their precision. Infinity has either sign.
func applyMissing[T tensor.Float](mask *tensor.Mask, file *tensorio.File[T], missing float64) {
	if rounded := float64(float32(missing)); storedBits(file) == 32 && !math.IsInf(rounded, 0) {
		missing = rounded
	}
	hideWhere(mask, func(i, j, t int) bool {
		v := float64(file.Tensor.At(i, j, t))
		return v == missing || math.IsInf(v, 0) && math.IsInf(missing, 0)
	})
}

// warnOfEmptySlices names the slices of a mode that have no observed entry, and says what follows from that.
func (a *app) warnOfEmptySlices(meta tensorio.Metadata, mode tensor.Mode, empty []int, consequence string) {
	if len(empty) > 0 {
		a.warnf("no entry is observed in %s of %s, so %s: %s", plural(len(empty), "slice"), modeName(meta, mode), consequence,
			few(len(empty), func(k int) string { return sliceName(meta, mode, empty[k]) }))
	}
}
