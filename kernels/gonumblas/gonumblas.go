// Package gonumblas runs gonum's BLAS on the kernels of this module.
//
// After one call of [Use], the products of gonum/mat and the factorisations of gonum's LAPACK run in assembly. [Use32]
// does the same for package blas32. The routines replaced, with D or S before their names, are
//
//	level 1   dot, axpy, nrm2, swap
//	level 2   gemv, ger, symv, trmv, trsv
//	level 3   gemm, symm, syrk, trmm, trsm
//
// All others are gonum's own. So are the panics for bad arguments, calls with a negative increment, and calls too small
// to gain.
//
// Results differ from gonum's by rounding, and in one more way: gonum skips a zero multiplier, while here zero times
// NaN or an infinity is NaN. They do not depend on the number of threads or of callers.
package gonumblas

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Use makes the result of [New] the BLAS of the whole program. Like [blas64.Use], it must not run while other
// goroutines use gonum: call it at the start of main.
func Use(options kernels.Options) error {
	implementation, err := New(options)
	if err == nil {
		blas64.Use(implementation)
	}
	return err
}

// Use32 is [Use] for package blas32, with the result of [New32].
func Use32(options kernels.Options) error {
	implementation, err := New32(options)
	if err == nil {
		blas32.Use(implementation)
	}
	return err
}

// New returns a BLAS that is safe for concurrent use. Calls that run at the same time share the options' threads. No
// call waits for another: one that finds none free runs on its caller's goroutine alone.
func New(options kernels.Options) (blas.Float64, error) {
	r, err := newRoutines[float64](options)
	if err != nil {
		return nil, err
	}
	return &double{routines: r}, nil
}

// New32 is [New] in float32.
func New32(options kernels.Options) (blas.Float32, error) {
	r, err := newRoutines[float32](options)
	if err != nil {
		return nil, err
	}
	return &single{routines: r}, nil
}

// routines is the BLAS in either precision. Each routine takes gonum's arguments and reports whether it did the work.
// It declines, having changed nothing, a call that is invalid or that gonum serves as well.
type routines[T tensor.Float] struct {
	table      *backend.Table[T]
	workspaces *workspaces[T]
}

func newRoutines[T tensor.Float](options kernels.Options) (*routines[T], error) {
	engine, err := kernels.NewEngine[T](options)
	if err != nil {
		return nil, err
	}
	r := new(routines[T])
	for _, pair := range usable.Pairs() {
		if pair.Name() == engine.Backend() {
			r.table = backend.Of[T](pair)
		}
	}
	r.workspaces = &workspaces[T]{table: r.table, threads: engine.Threads()}
	return r, nil
}
