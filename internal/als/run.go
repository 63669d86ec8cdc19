package als

import (
	"context"
	"math"
	"time"

	"github.com/tripledecomp/triple/tensor"
)

// Descent is one way from a start to a model, a sweep at a time.
type Descent interface {
	// Step does a sweep, and says whether more are worth while.
	Step(ctx context.Context) (Stop, error)
	// Estimate returns the relative error of the best model so far, as cheaply as it can.
	Estimate(ctx context.Context) float64
	// Model returns a copy of that model, in the data's units.
	Model() *tensor.Model[float64]
	// Measure returns its true relative error.
	Measure(ctx context.Context) (float64, error)
	// Raises counts the updates that needed a larger λ.
	Raises() int
}

// Stop says why a run ended. The values are those of package mals, which describes them.
type Stop string

const (
	Going        Stop = ""
	Settled      Stop = "tolerance"
	Exhausted    Stop = "iterations"
	Reached      Stop = "target"
	TargetMissed Stop = "target missed"
	Exact        Stop = "exact"
	Interrupted  Stop = "interrupted"
)

// Limits says when a run ends. The fields mean what they do in package mals, but have no defaults.
type Limits struct {
	Iterations             int
	Tolerance, TargetError float64
}

// Progress converts to the type of that name in package mals.
type Progress struct {
	Start                 int
	Iteration, Iterations int
	RelativeError         float64
	Model                 func() *tensor.Model[float64]
}

// Result is the outcome of a run.
type Result struct {
	Model              *tensor.Model[float64]
	RelativeError      float64
	Iterations, Raises int
	Stop               Stop
}

// Run applies the limits to a descent. It can be resumed after it has settled.
type Run struct {
	Descent
	Limits
	// Progress, unless it is nil, is called after each sweep.
	Progress func(Progress)

	sweeps   int
	stop     Stop
	measured float64 // the error that reached the target
}

// Finish sweeps to the end, and returns the result. After an interruption it returns the result so far, with the
// context's error.
func (r *Run) Finish(ctx context.Context) (*Result, error) {
	if err := r.advance(ctx, r.TargetError == 0 && r.Tolerance >= 0); err != nil && ctx.Err() == nil {
		return nil, err
	}
	return r.conclude(ctx)
}

// advance sweeps until the target is reached or the sweeps are used up, or if maySettle until the descent says so.
func (r *Run) advance(ctx context.Context, maySettle bool) error {
	if r.stop == Reached {
		return nil
	}
	snapshot := r.Model
	for r.sweeps < r.Iterations {
		stop, err := r.Step(ctx)
		if err != nil {
			return err
		}
		r.sweeps++
		if r.Progress != nil {
			r.Progress(Progress{Iteration: r.sweeps, Iterations: r.Iterations, RelativeError: r.Estimate(ctx), Model: snapshot})
		}
		if r.TargetError > 0 && r.Estimate(ctx) <= r.TargetError {
			if r.measured, err = r.Measure(ctx); err == nil && r.measured <= r.TargetError {
				r.stop = Reached
				return nil
			}
		}
		if stop != Going && maySettle {
			r.stop = stop
			return nil
		}
	}
	r.stop = Exhausted
	return nil
}

// grace is the time that an interrupted run may take to measure its error. After that the estimate has to do.
const grace = 300 * time.Millisecond

func (r *Run) conclude(ctx context.Context) (*Result, error) {
	result := &Result{Model: r.Model(), RelativeError: r.measured, Iterations: r.sweeps, Raises: r.Raises(), Stop: r.stop}
	if r.stop == Reached {
		return result, nil
	}
	err := ctx.Err()
	if err == nil {
		result.RelativeError, err = r.Measure(ctx)
	}
	switch {
	case err != nil && ctx.Err() == nil:
		return nil, err
	case err != nil:
		result.RelativeError, result.Stop = r.measureBriefly(ctx), Interrupted
	case r.TargetError > 0 && result.RelativeError <= r.TargetError:
		result.Stop = Reached
	case r.TargetError > 0:
		result.Stop = TargetMissed
	}
	return result, err
}

func (r *Run) measureBriefly(ctx context.Context) float64 {
	brief, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	relative, err := r.Measure(brief)
	if err != nil {
		relative = r.Estimate(brief)
	}
	if math.IsInf(relative, 0) {
		return math.NaN()
	}
	return relative
}
