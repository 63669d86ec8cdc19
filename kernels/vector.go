package kernels

import (
	"context"
	"math"

	"github.com/tripledecomp/triple/tensor"
)

const (
	// vectorRun is the most elements in one call of a vector kernel. Runs are added in float64, which keeps long sums accurate.
	vectorRun = 2048
	// vectorTask is the number of elements in a task. Shorter vectors are not worth moving to another core's cache.
	vectorTask = 32 * vectorRun
	// vectorWork is the cost of one element in multiply-adds: a vector kernel waits for its loads.
	vectorWork = 4
	// rmsStretch is the number of elements that RMSContext reads between two looks at its context.
	rmsStretch = 1 << 24
	// leastSafeSquare is the mean square above which squares that underflowed do not matter, even in float32.
	leastSafeSquare = 1e-20
)

type vectorOperation int

const (
	opAxpby vectorOperation = iota
	opDot
	opDistance
)

type vectorJob[T tensor.Float] struct {
	e           *Engine[T]
	op          vectorOperation
	alpha, beta T
	x, y        []T
}

func (v *vectorJob[T]) run(_, task int) (sum float64) {
	t := v.e.table
	for i, end := task*vectorTask, min((task+1)*vectorTask, len(v.x)); i < end; i += vectorRun {
		switch n := min(vectorRun, end-i); v.op {
		case opAxpby:
			t.Axpby(n, v.alpha, &v.x[i], v.beta, &v.y[i])
		case opDot:
			sum += float64(t.Dot(n, &v.x[i], &v.y[i]))
		case opDistance:
			sum += float64(t.Distance(n, &v.x[i], &v.y[i]))
		}
	}
	return sum
}

func (e *Engine[T]) runVector(op vectorOperation, alpha T, x []T, beta T, y []T) float64 {
	mustAgree(len(x) == len(y), "a vector operation")
	e.vector = vectorJob[T]{e, op, alpha, beta, x, y}
	sum := e.run(&e.vector, ceilDiv(len(x), vectorTask), vectorWork*float64(len(x)))
	e.vector = vectorJob[T]{}
	return sum
}

// Axpby computes y ← alpha·x + beta·y. It reads y even if beta is 0. The two may be the same slice.
func (e *Engine[T]) Axpby(alpha T, x []T, beta T, y []T) {
	if oneRun(x, y) {
		e.table.Axpby(len(x), alpha, &x[0], beta, &y[0])
		return
	}
	e.runVector(opAxpby, alpha, x, beta, y)
}

// Dot returns Σ x·y.
func (e *Engine[T]) Dot(x, y []T) float64 {
	if oneRun(x, y) {
		return float64(e.table.Dot(len(x), &x[0], &y[0]))
	}
	return e.runVector(opDot, 0, x, 0, y)
}

// SquaredDistance returns Σ (x−y)².
func (e *Engine[T]) SquaredDistance(x, y []T) float64 { return e.runVector(opDistance, 0, x, 0, y) }

// oneRun reports whether one call of a kernel serves two vectors. Making a job of it would take longer than the call.
func oneRun[T tensor.Float](x, y []T) bool {
	return len(x) == len(y) && len(x) > 0 && len(x) <= vectorRun
}

// RMSContext is [Engine.RMS] for a slice that may take long to read, such as a mapped file.
// It looks at ctx only between stretches of some millions of entries, so it never fails for fewer.
func (e *Engine[T]) RMSContext(ctx context.Context, x []T) (rms float64, err error) {
	for first := 0; first < len(x) && !math.IsNaN(rms); first += rmsStretch {
		if first > 0 && ctx.Err() != nil {
			return 0, ctx.Err()
		}
		part := x[first:min(first+rmsStretch, len(x))]
		if own := e.stretchRMS(part); math.IsNaN(own) {
			rms = own
		} else {
			rms = math.Hypot(rms, own*math.Sqrt(float64(len(part))/float64(len(x))))
		}
	}
	return rms, nil
}

// RMS returns √(Σ x²/n) with no overflow or underflow on the way, and 0 for an empty x.
// It is NaN if x holds a NaN, and otherwise infinite if x holds an infinity.
func (e *Engine[T]) RMS(x []T) float64 {
	rms, _ := e.RMSContext(context.Background(), x)
	return rms
}

// stretchRMS returns the RMS of at least one value. It scales them only if their plain squares are out of range.
func (e *Engine[T]) stretchRMS(x []T) float64 {
	n := float64(len(x))
	sum := e.Dot(x, x)
	if math.IsNaN(sum) || sum > leastSafeSquare*n && !math.IsInf(sum, 0) {
		return math.Sqrt(sum / n)
	}
	var largest T
	for _, v := range x {
		if v > largest || -v > largest {
			largest = max(v, -v)
		}
	}
	if largest == 0 || math.IsInf(float64(largest), 0) {
		return float64(largest)
	}
	sum = 0
	for _, v := range x {
		ratio := float64(v) / float64(largest)
		sum += ratio * ratio
	}
	return float64(largest) * math.Sqrt(sum/n)
}
