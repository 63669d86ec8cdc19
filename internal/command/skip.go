package command

import (
	"fmt"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// skippedIn returns a mask that is set at the gaps that --skip leaves empty, or nil without that flag. An entry that
// is known is never among them, even if --hide hides it.
func (f *recoverFlags) skippedIn(a *app, known *tensor.Mask, meta tensorio.Metadata) (*tensor.Mask, error) {
	if f.skip == "" {
		return nil, nil
	}
	if err := memory.Check(fmt.Sprintf("--skip for a %v tensor", known.Shape), float64(known.Shape.Len())); err != nil {
		return nil, err
	}
	skipped := complement(known)
	if err := keepWhereSet(a, skipped, f.skip, f.skipVar, f.in, meta); err != nil {
		return nil, about("--skip", err)
	}
	if err := a.agree(nil); err != nil {
		return nil, err
	}
	if a.cut.Count(skipped.Count()) == 0 {
		a.warnf("--skip leaves nothing empty: %s is 0 at every gap", f.skip)
	}
	return skipped, nil
}

// complement returns the mask that is set where m is not, or nil for nil.
func complement(m *tensor.Mask) *tensor.Mask {
	if m == nil {
		return nil
	}
	other := &tensor.Mask{Shape: m.Shape, Observed: make([]bool, len(m.Observed))}
	for at, set := range m.Observed {
		other.Observed[at] = !set
	}
	return other
}

// warnIfComplete warns of an input with nothing to fill.
func (f *recoverFlags) warnIfComplete(a *app, known, skipped *tensor.Mask) {
	switch gaps := a.cut.Count(known.Shape.Len() - known.Count()); {
	case gaps == 0 && f.missing != nil:
		a.warnf("%s has nothing to fill: no entry is NaN or equals --missing=%s", f.in.path, numberList(f.missing, 64))
	case gaps == 0:
		a.warnf("%s has nothing to fill: no entry is a gap. If a number marks them, name it with --missing", f.in.path)
	case skipped != nil && a.cut.Count(skipped.Count()) == gaps:
		a.warnf("%s has nothing to fill: --skip leaves every gap empty, since %s is 0 at none", f.in.path, f.skip)
	}
}
