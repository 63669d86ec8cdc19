// Package recovery fills the gaps of a three-way array, or more generally finds the array from linear measurements of it.
//
// [Fill] takes a tensor whose gaps are NaN and, with zero options, tunes itself on the observed entries. [Recover] takes
// any [Operator]. With the method [mals.Paper] both run Algorithm 2 of Qi, Chen, Bakshi and Zhang, "Triple Decomposition
// and Tensor Recovery of Third Order Tensors", step for step.
//
// Inputs are never modified, observed entries come back bit for bit, and what a hidden entry held has no effect.
package recovery

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery/internal/linear"
	"github.com/tripledecomp/triple/tensor"
)

// ErrUnobserved reports a tensor with no observed entry.
var ErrUnobserved = linear.ErrUnobserved

// Options controls a recovery. The zero value chooses everything from the data.
type Options struct {
	// Solver holds the model, the method and the machinery. A Rank of 0 is chosen from the data. A Slab needs a mask
	// and the paper's method. Skip and the result's Tensor are then this process's part, and all else is of the whole.
	Solver mals.Options
	// Min and Max, where set, bound the values that fill gaps. Observed entries are left as they are.
	Min, Max *float64
	// Skip, unless it is nil, is set at gaps that are to stay gaps, as land does in a map of the sea. They come back as
	// NaN, and count for no estimate. It has no effect on observed entries, and is for a mask only.
	Skip *tensor.Mask
	// Time, unless it is empty, is the mode that counts time, or two if it is folded: the day, and then the hour. The
	// self-tuning recovery otherwise finds that from the values, which must then be many and smooth enough to show it.
	Time []tensor.Mode
}

// Result is a recovered tensor and how it came about.
type Result[T tensor.Float] struct {
	// Tensor is the answer. For a mask it has the storage order of the input, and otherwise it is row-major.
	Tensor *tensor.Dense[T]
	// Result describes the model behind the answer. Its RelativeError is the model's on the observed entries; for an
	// operator, the model's distance from the tensors that agree with the measurements, relative to the least of them.
	mals.Result
	// ValidationError estimates the relative error on the gaps from observed entries that were held out, and is NaN if
	// none were.
	ValidationError float64
	// SliceErrors estimates, for each mode, the RMSE on the gaps of each slice, in the data's unit. It is NaN for a slice
	// that has no gaps, or mostly unmatched ones. Only the self-tuning recovery sets it.
	SliceErrors [3][]float64
	// Unmatched is the share of the gaps like which nothing could be held out, such as those of an empty slice. Their error
	// may be far above the estimates. Only the self-tuning recovery sets it.
	Unmatched float64
	// EmptySlices lists for each mode the slices with no observed entry. They are filled, but with little to go on.
	EmptySlices [3][]int
	// Tuning is what the self-tuning recovery chose, and nil after any other. That recovery blends several predictors, so
	// its Model is one of the chosen rank fitted to Tensor, and its Iterations counts the sweeps of all models tried.
	Tuning *Tuning
}

// Fill returns x with its NaNs filled. If ctx ends first, it returns the result so far together with ctx.Err().
func Fill[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options Options) (*Result[T], error) {
	return Recover(ctx, Masked(x, nil), options)
}

// Recover returns a tensor that agrees with the measurements and is near a model of low rank. If ctx ends first, it
// returns the result so far together with ctx.Err().
func Recover[T tensor.Float](ctx context.Context, measurements Operator[T], options Options) (*Result[T], error) {
	ctx, cut, err := collective.Join(ctx, options.Solver.Slab, measurements.Shape())
	if err != nil {
		return nil, err
	}
	m, isMask := measurements.(*masked[T])
	if err := cut.Agree(options.validate(measurements.Shape(), isMask)); err != nil {
		return nil, err
	}
	if init := options.Solver.Init; init != nil {
		options.Solver.Kind, options.Solver.Rank = init.Kind, init.Rank()
	}
	if !isMask {
		return recoverMeasured(ctx, measurements, options)
	}

	m = &masked[T]{x: m.x, mask: m.mask, wrong: m.wrong, cut: cut}
	if err := m.validate(); err != nil {
		return nil, err
	}
	fill := fillAuto[T]
	if options.Solver.Method == mals.Paper {
		fill = fillPaper[T]
	}
	result, err := fill(ctx, m, options)
	if result != nil {
		m.restore(result.Tensor, options)
		result.EmptySlices = cut.EmptySlices(m.mask.EmptySlices())
		m.leaveEmpty(result, options.Skip)
	}
	return result, err
}

// validate takes the shape of the measurements, and whether they are a mask's.
func (o Options) validate(shape tensor.Shape, isMask bool) error {
	if err := shape.Validate(); err != nil {
		return err
	}
	if err := o.Solver.Validate(shape); err != nil {
		return err
	}
	switch low, high := o.bounds(); {
	case o.Solver.Nonnegative || o.Solver.Observed != nil:
		return fmt.Errorf("%w: Nonnegative and Observed are for a fit; a recovery takes Min, and Masked for its gaps", mals.ErrOption)
	case o.Solver.Slab != nil && (o.Solver.Method != mals.Paper || !isMask):
		return fmt.Errorf("%w: only the paper's method recovers a slab, and only from a mask", mals.ErrOption)
	case !(low <= high) || math.IsInf(low, 1) || math.IsInf(high, -1):
		return fmt.Errorf("%w: no value lies between min %v and max %v", mals.ErrOption, low, high)
	}
	return cmp.Or(checkTime(o.Time), checkSkip(o.Skip, shape, isMask))
}

func (o Options) bounds() (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if o.Min != nil {
		low = *o.Min
	}
	if o.Max != nil {
		high = *o.Max
	}
	return low, high
}
