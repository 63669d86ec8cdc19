package command

import (
	"context"
	"fmt"
	"time"

	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// recoverMeasured is recover with --operator.
func recoverMeasured[T tensor.Float](ctx context.Context, a *app, f *recoverFlags, options recovery.Options) error {
	if err := options.Solver.Validate(f.shape); err != nil {
		return err
	}
	d, err := f.readMeasurements(a)
	if err != nil {
		return err
	}
	p, err := tensorio.ReadMatrix(f.operator, f.operatorVar)
	if err != nil {
		return about("--operator", err)
	}
	truth, err := f.readTruth(a, f.shape, tensorio.Metadata{})
	if err != nil {
		return err
	}
	if truth != nil {
		defer truth.Close()
	}

	start := time.Now()
	var operator recovery.Operator[T]
	if p.Sparse {
		sparse := recovery.Sparse{
			Rows: p.Rows, Cols: p.Cols, RowIndex: p.RowIndex, ColIndex: p.ColIndex, Values: p.Values,
		}
		operator, err = recovery.MeasuredSparse[T](ctx, f.shape, sparse, d, options.Solver.Engine)
	} else {
		dense := tensor.NewMatrix(p.Rows, p.Cols, p.Values)
		operator, err = recovery.Measured[T](ctx, f.shape, dense, d, options.Solver.Engine)
	}
	if err != nil {
		return about("--operator", err)
	}
	options.Solver.Progress = f.watch(a, "recover", nil)
	a.saveOnInterrupt()
	result, stopped := recovery.Recover(ctx, operator, options)
	if result == nil {
		return stopped
	}
	o := outcome[T]{Result: result, elapsed: time.Since(start), stopped: stopped, measurements: d.Rows * d.Cols}
	if truth != nil {
		o.scoreAgainst(truth)
	}
	return o.deliver(a, f)
}

// readMeasurements returns d, a vector or a matrix.
func (f *recoverFlags) readMeasurements(a *app) (d tensor.Matrix[float64], err error) {
	in := f.in
	if in.gaps = false; in.reshape == (tensor.Shape{}) {
		m, err := tensorio.ReadMatrix(in.path, in.variable) // which takes a table of four columns for what it is
		if err != nil {
			return d, err
		} else if !m.Sparse {
			return tensor.NewMatrix(m.Rows, m.Cols, m.Values), nil
		}
	}
	file, err := read[float64](a, in)
	if err != nil {
		return d, err
	}
	defer file.Close()
	if shape := file.Tensor.Shape(); shape[2] != 1 {
		return d, fmt.Errorf("%w: with --operator, %s must be a vector or a matrix, not %v", tensor.ErrShape, in.path,
			shape)
	}
	return file.Tensor.Slice(2, 0).Clone(), nil
}
