package mals

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tripledecomp/triple/cluster"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// ErrOption reports an option that is outside its range whatever the data.
var ErrOption = errors.New("bad option")

// Method chooses between the best that this module has and the paper's algorithms.
type Method int

const (
	// Auto is the best method known. Its iterates may change from one release to the next.
	Auto Method = iota
	// Paper is the paper's algorithm, step for step.
	Paper
)

// Options controls a run. Only Rank has no default.
type Options struct {
	// Rank is r. A triple model needs 1 ≤ r ≤ mid(n1,n2,n3), and a Tucker model's core is r×r×r.
	Rank int
	// Kind is the kind of model.
	Kind   tensor.Kind
	Method Method

	// Nonnegative keeps every entry of every factor, and of a core, at 0 or above. Negative entries of Init are taken
	// as 0. It needs the method Auto.
	Nonnegative bool
	// Observed, unless it is nil, fits only the entries that it marks and that are not NaN, and errors are then over
	// those. Pass [tensor.MaskOf] of the tensor if its NaNs are all its gaps. It needs the method Auto.
	Observed *tensor.Mask

	// Lambda > 0 weighs the distance of each factor from its last value, and is used as it stands. Zero means, for
	// the paper's method, 1e-3 on the data scaled to an RMS of 1, or more where that would be lost in rounding; Auto
	// lets it follow the error.
	Lambda float64
	// Gamma, from 1 up to but not including 2, extrapolates each update. Zero means 1.5, or 1.35 for Auto.
	Gamma float64

	// Iterations is the most sweeps from each start. Zero means 1000.
	Iterations int
	// Tolerance ends a run that has settled. The paper's method compares it with the largest relative change of a factor
	// in a sweep, by default 1e-4; Auto with the relative fall of the error in a sweep, by default 1e-5, and on a
	// compressed core a tenth of that. A negative value never ends a run.
	Tolerance float64
	// TargetError ends the run as soon as the relative error is at most this, and keeps it going until then or until
	// Iterations, whatever the Tolerance. Zero means no target.
	TargetError float64

	// Init is the first start. It sets the kind and the rank, and is not modified. Auto takes a random start in
	// place of one that is a million times larger or smaller than the data.
	Init *tensor.Model[float64]
	// Seed decides the random starts.
	Seed uint64
	// Starts is the number of starts, of which the best result is kept. Zero means 1 for the paper's method, with an
	// Init, or with a negative Tolerance. Otherwise Auto takes as many as cost little beside the run itself.
	Starts int

	// Slab, unless it is nil, says that the tensor is this process's part of a larger one, and so is Observed. Every process
	// of the group must then make the same call, with the same options but for Observed, Engine and Progress. Init and the
	// result are models of the whole. All processes return together, each with the result or with an error; if the context
	// of one ends, it ends for all. Only the Progress of process 0 is called. The bits depend on the cut.
	Slab *cluster.Slab

	// Engine chooses the back end and the threads.
	Engine kernels.Options
	// Progress, if set, is called after each sweep, on the goroutine of the run.
	Progress func(Progress)
}

// Progress describes a run after a sweep.
type Progress struct {
	// Start counts the starts from 0. The method Auto comes back to the best of them.
	Start int
	// Iteration counts the sweeps from this start, from 1 to at most Iterations.
	Iteration, Iterations int
	// RelativeError is the current one, and may be an estimate.
	RelativeError float64
	// Model returns a copy of the best model so far. It may be called only during the callback, and is nil while there
	// is no model to save.
	Model func() *tensor.Model[float64]
}

// Stop says why a run ended.
type Stop string

// The reasons for a run to end.
const (
	StopTolerance    Stop = "tolerance"     // it settled
	StopIterations   Stop = "iterations"    // it used all its sweeps
	StopTarget       Stop = "target"        // it reached TargetError
	StopTargetMissed Stop = "target missed" // it used all its sweeps before TargetError
	StopExact        Stop = "exact"         // the answer needed no sweep, or its error is that of rounding
	StopInterrupted  Stop = "interrupted"   // its context ended
	StopValidation   Stop = "validation"    // the self-tuning recovery found no more gain on the held-out entries
)

// Result is a fitted model and how it came about.
type Result struct {
	Model *tensor.Model[float64]
	// RelativeError is ‖X − Model‖/‖X‖, or 0 if X is zero. If a very large run is interrupted it is an estimate,
	// or NaN before the first sweep.
	RelativeError float64
	// Iterations counts the sweeps from the start that gave Model.
	Iterations int
	Stop       Stop
	// LambdaRaises counts the updates whose Cholesky factorisation failed and that went on with a larger λ.
	// After the first, the paper's method keeps λ above rounding.
	LambdaRaises int
	// Flops counts the floating-point operations of all starts, as [kernels.Engine.Flops] does, in this process.
	Flops float64
	// Backend and Threads say what did the work.
	Backend string
	Threads int
}

// Validate returns an error unless the options are in range and, where they name a rank or a start, suit a tensor of
// the given shape. It accepts a Rank of 0, which [Fit] does not. With a Slab, the shape is that of this process's part.
func (o Options) Validate(shape tensor.Shape) error {
	bad := func(rule string, value float64) error { return fmt.Errorf("%w: %s, not %v", ErrOption, rule, value) }
	switch {
	case o.Method != Auto && o.Method != Paper:
		return bad("the method must be Auto or Paper", float64(o.Method))
	case o.Kind < tensor.Triple || o.Kind > tensor.Tucker:
		return bad("the kind must be Triple, CP or Tucker", float64(o.Kind))
	case !(o.Lambda >= 0) || math.IsInf(o.Lambda, 0):
		return bad("lambda must be positive and finite", o.Lambda)
	case o.Gamma != 0 && !(o.Gamma >= 1 && o.Gamma < 2):
		return bad("gamma must be at least 1 and below 2", o.Gamma)
	case o.Iterations < 0:
		return bad("iterations must be positive", float64(o.Iterations))
	case o.Starts < 0:
		return bad("starts must be positive", float64(o.Starts))
	case math.IsNaN(o.Tolerance):
		return bad("the tolerance must be a number", o.Tolerance)
	case !(o.TargetError >= 0):
		return bad("the target error must be positive", o.TargetError)
	case o.Method == Paper && o.Nonnegative:
		return fmt.Errorf("%w: the paper's method has no constraint on the factors, so non-negative ones need the method auto", ErrOption)
	case o.Method == Paper && o.Observed != nil:
		return fmt.Errorf("%w: the paper's fit needs every entry, so gaps need the method auto, or the paper's recovery", ErrOption)
	case o.Observed != nil && (o.Observed.Shape != shape || len(o.Observed.Observed) != shape.Len()):
		return fmt.Errorf("%w: the mask is %v with %d flags, and the tensor is %v", tensor.ErrShape, o.Observed.Shape,
			len(o.Observed.Observed), shape)
	case o.Rank < 0:
		return fmt.Errorf("%w: the rank must be at least 1, not %d", tensor.ErrRank, o.Rank)
	}
	if o.Slab != nil {
		shape = o.Slab.Shape
	}
	if o.Init != nil {
		if err := o.Init.Validate(); err != nil {
			return fmt.Errorf("the start: %w", err)
		}
		switch {
		case o.Init.Shape() != shape:
			return fmt.Errorf("%w: the start is a model of shape %v, and the tensor is %v", tensor.ErrShape, o.Init.Shape(), shape)
		case o.Rank != 0 && o.Rank != o.Init.Rank():
			return fmt.Errorf("%w: the start has rank %d, not %d", tensor.ErrRank, o.Init.Rank(), o.Rank)
		case o.Kind != tensor.Triple && o.Kind != o.Init.Kind:
			return fmt.Errorf("%w: the start is a %v model, not %v", ErrOption, o.Init.Kind, o.Kind)
		}
	}
	if o = o.withDefaults(); o.Kind == tensor.Triple && o.Rank > shape.Mid() {
		return fmt.Errorf("%w: rank %d is above %d, the largest for a %v tensor, at which the model is already exact",
			tensor.ErrRank, o.Rank, shape.Mid(), shape)
	}
	return nil
}

const defaultLambda = 1e-3

// withDefaults fills in all but Lambda, whose default depends on the data.
func (o Options) withDefaults() Options {
	if o.Init != nil {
		o.Kind, o.Rank = o.Init.Kind, o.Init.Rank()
	}
	o.Iterations = cmp.Or(o.Iterations, 1000)
	if o.Method == Paper {
		o.Gamma, o.Tolerance = cmp.Or(o.Gamma, 1.5), cmp.Or(o.Tolerance, 1e-4)
	} else {
		o.Tolerance = cmp.Or(o.Tolerance, 1e-5)
	}
	return o
}
