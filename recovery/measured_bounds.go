package recovery

import (
	"context"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// How far a tensor within the bounds may miss the measurements, relative to their size.
const (
	feasibleGap = 1e-3 // for the bounds to be accepted; the last digits take many steps where few tensors are left
	finalGap    = 1e-9 // in the answer, if the steps reach it
)

func (p *inverse[T]) bounded() bool { return !math.IsInf(p.low, 0) || !math.IsInf(p.high, 0) }

// checkBounds returns an error if the bounds rule out every tensor that agrees with the measurements.
func (p *inverse[T]) checkBounds(ctx context.Context) error {
	if !p.bounded() {
		return nil
	}
	gap, err := p.confine(ctx, p.least.Clone(), feasibleGap)
	if err == nil && ctx.Err() == nil && gap > feasibleGap {
		return fmt.Errorf("%w: no tensor between min %v and max %v agrees with them "+
			"(the nearest misses by %.2g of their size); widen the bounds", ErrInconsistent, p.low, p.high, gap)
	}
	return err
}

// confine moves x to the nearest tensor that is within the bounds and agrees with the measurements, by Dykstra's
// algorithm, as accelerated ascent on the multipliers of the bounds.
// The bounds then hold exactly. It returns how far the measurements are still
// missed, relative to their size, and ends when that is small enough.
func (p *inverse[T]) confine(ctx context.Context, x *tensor.Dense[T], enough float64) (gap float64, err error) {
	if !p.bounded() {
		return 0, nil
	}
	const leastSteps, mostSteps = 10, 1000 // the first are taken even after an interrupt
	n := len(x.Data())
	from, push, last := x.Clone(), make([]T, n), make([]T, n)
	gap = math.Inf(1)
	for step, age := 0, 0.0; step < mostSteps && gap > enough && (step < leastSteps || ctx.Err() == nil); step++ {
		before := gap
		copy(x.Data(), from.Data())
		if gap, err = p.pushInside(x, push); err != nil {
			return 0, err
		}
		age++
		if gap > before {
			age = 1
		}
		momentum := T((age - 1) / (age + 2))
		p.engine.Axpby(1+momentum, push, -momentum, last)
		push, last = last, push
	}
	low, high := T(p.low), T(p.high)
	for i, v := range x.Data() {
		x.Data()[i] = min(max(v, low), high)
	}
	return gap, nil
}

// pushInside is one step of confine. It sets x ← Π(x − push), updates the multipliers in push, and returns how far they
// moved.
func (p *inverse[T]) pushInside(x *tensor.Dense[T], push []T) (float64, error) {
	p.engine.Axpby(-1, push, 1, x.Data())
	if err := p.op.Project(x); err != nil {
		return 0, err
	}
	low, high, unit, moved := T(p.low), T(p.high), kernels.UnitScale[float64](p.size), 0.0
	for i, v := range x.Data() {
		before := push[i]
		switch wanted := v + before; {
		case wanted < low:
			push[i] = wanted - low
		case wanted > high:
			push[i] = wanted - high
		default:
			push[i] = 0
		}
		change := unit * float64(push[i]-before)
		moved += change * change
	}
	return math.Sqrt(moved / float64(len(push))), nil
}
