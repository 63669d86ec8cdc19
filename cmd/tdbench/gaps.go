package main

import (
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// gapFlags say which entries are gaps beside the NaNs.
type gapFlags struct {
	mask, maskVar string
	missing       *float64
}

func (f *gapFlags) addFlags(cmd *cobra.Command) {
	optionalFlag(cmd, &f.missing, anyNumber, "missing", "entries that equal `V` are gaps too")
	fileFlag(cmd, &f.mask, "mask", "entries where `FILE` is 0 are gaps too; an n1×n2 mask covers every slice")
	cmd.Flags().StringVar(&f.maskVar, "mask-var", "", "read the array `NAME` of the --mask file")
}

// observedIn returns the mask of a file's entries that are no gaps.
func observedIn[T tensor.Float](a *app, f *gapFlags, in input, file *tensorio.File[T]) (*tensor.Mask, error) {
	shape := file.Tensor.Shape()
	if err := memory.Check(fmt.Sprintf("the mask of a %v tensor", shape), float64(shape.Len())); err != nil {
		return nil, err
	}
	mask := tensor.MaskOf(file.Tensor)
	if f.missing != nil {
		applyMissing(mask, file, *f.missing)
	}
	return mask, ifGiven(f.mask, func(string) error { return f.applyMaskFile(a, in, mask, file.Metadata) })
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

// applyMaskFile makes gaps where the --mask file is 0 or NaN.
func (f *gapFlags) applyMaskFile(a *app, in input, mask *tensor.Mask, meta tensorio.Metadata) error {
	unset := func(v float64) bool { return v == 0 || v != v }
	file, err := readCompanion[float64](a, f.mask, f.maskVar, in, meta)
	if err == nil {
		defer file.Close()
		x, n := file.Tensor, file.Tensor.Shape()
		switch front := n[0] == mask.Shape[0] && n[1] == mask.Shape[1]; {
		case front && file.FullScale > 0 && n[2] == 3 && file.Format != "folder": // a mask painted in colour
			hideWhere(mask, func(i, j, _ int) bool { return unset(x.At(i, j, 0) + x.At(i, j, 1) + x.At(i, j, 2)) })
			return nil
		case front && (n[2] == 1 || n[2] == mask.Shape[2]):
			hideWhere(mask, func(i, j, t int) bool { return unset(x.At(i, j, min(t, n[2]-1))) })
			return nil
		}
		err = fmt.Errorf("%w: %s is %v, and must be %v like the tensor, or %d×%d", tensor.ErrShape, f.mask, n,
			mask.Shape, mask.Shape[0], mask.Shape[1])
	}
	if mask.Shape[1] == 4 { // a matrix of that width passes for a table in long form
		m, _ := tensorio.ReadMatrix(f.mask, f.maskVar)
		if m != nil && !m.Sparse && m.Rows == mask.Shape[0] && m.Cols == 4 {
			hideWhere(mask, func(i, j, _ int) bool { return unset(m.Values[4*i+j]) })
			return nil
		}
	}
	return about("--mask", err)
}

// applyMissing makes gaps of the entries that equal --missing, at the precision of the file or of T, whichever is
// less. Infinity has either sign.
func applyMissing[T tensor.Float](mask *tensor.Mask, file *tensorio.File[T], missing float64) {
	if rounded := float64(float32(missing)); (file.Type == "float32" || bits[T]() == 32) && !math.IsInf(rounded, 0) {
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
