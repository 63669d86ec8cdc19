package recovery

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// checkSkip refuses an [Options].Skip that does not suit the measurements.
func checkSkip(skip *tensor.Mask, shape tensor.Shape, isMask bool) error {
	switch {
	case skip == nil:
		return nil
	case !isMask:
		return fmt.Errorf("%w: Skip is for the gaps of a mask, and an operator has none", mals.ErrOption)
	case skip.Shape != shape || len(skip.Observed) != shape.Len():
		return fmt.Errorf("%w: Skip is %v with %d flags, and the tensor is %v", tensor.ErrShape, skip.Shape, len(skip.Observed), shape)
	}
	return nil
}

// leaveEmpty takes the fills out of the skipped gaps, if any. A slice that is skipped whole lacks no observation.
func (m *masked[T]) leaveEmpty(result *Result[T], skip *tensor.Mask) {
	if skip == nil {
		return
	}
	y, shape, position := result.Tensor.Data(), m.Shape(), 0
	kept := grid.Vectors(shape, 0)
	m.each(result.Tensor, func(seen bool, _, at int) {
		if !seen && skip.Observed[position] {
			y[at] = T(math.NaN())
		} else {
			fibre := position / shape[2]
			kept[0][fibre/shape[1]]++
			kept[1][fibre%shape[1]]++
			kept[2][position%shape[2]]++
		}
		position++
	})
	var skipped [3][]int
	for mode, counts := range kept {
		for k, count := range counts {
			if count == 0 {
				skipped[mode] = append(skipped[mode], k)
			}
		}
	}
	for mode, whole := range m.cut.EmptySlices(skipped) {
		result.EmptySlices[mode] = slices.DeleteFunc(result.EmptySlices[mode], func(k int) bool {
			_, found := slices.BinarySearch(whole, k)
			return found
		})
	}
}
