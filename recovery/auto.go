package recovery

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery/internal/autofill"
	"github.com/tripledecomp/triple/recovery/internal/estimator/autoregression"
	"github.com/tripledecomp/triple/recovery/internal/estimator/factormodel"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/estimator/harmonic"
	"github.com/tripledecomp/triple/recovery/internal/estimator/lines"
	"github.com/tripledecomp/triple/recovery/internal/estimator/nuclear"
	"github.com/tripledecomp/triple/recovery/internal/estimator/seasonal"
	"github.com/tripledecomp/triple/recovery/internal/estimator/texture"
	"github.com/tripledecomp/triple/tensor"
)

// Tuning says what the self-tuning recovery chose, beside the rank.
type Tuning struct {
	// ModelShare and ProcessShare are the weights in the fill of the models of low rank, and of the Gaussian processes
	// with the other interpolations in space.
	ModelShare, ProcessShare float64
	// SeriesShare is that of the estimators for time series. The rest is that of the data's mean.
	SeriesShare float64
	// Periods holds the length in steps of the cycle that was found in time, and that of a longer one, or 0 for none.
	Periods [2]int
	// Correction is the weight, from 0 to about 1, of the correction that was learned from the surroundings of gaps.
	Correction float64
	// Ordered marks the modes along which neighbouring slices were found to be alike.
	Ordered [3]bool
	// Spikes counts the observed entries that were too far from their surroundings to be used. They are still returned.
	Spikes int
}

func checkTime(modes []tensor.Mode) error {
	for k, mode := range modes {
		if k > 1 || !slices.Contains(tensor.Modes[:], mode) || slices.Contains(modes[:k], mode) {
			return fmt.Errorf("%w: Time must be one mode or two different ones, from 0 to 2, and is %v", mals.ErrOption, modes)
		}
	}
	return nil
}

// fillAuto is the self-tuning recovery for a mask. The caller has validated m and the options, and afterwards restores
// the observed entries, applies the bounds and lists the empty slices.
func fillAuto[T tensor.Float](ctx context.Context, m *masked[T], options Options) (*Result[T], error) {
	solver, shape := options.Solver, m.Shape()
	engine, err := kernels.NewEngine[float64](solver.Engine)
	if err != nil {
		return nil, err
	}
	need := tensorBytes[T](shape) + autofill.Memory(shape) + engine.PlanMemory(solver.Kind, shape, max(solver.Rank, 1))
	if err := memory.Check(fmt.Sprintf("recovering a %v tensor", shape), need); err != nil {
		return nil, err
	}

	tuning := autofill.Options{
		Kind: solver.Kind, Rank: solver.Rank, Skip: options.Skip, Time: options.Time, Seed: solver.Seed, Engine: solver.Engine,
	}
	tuning.Min, tuning.Max = options.bounds()
	if solver.Progress != nil {
		tuning.Progress = func(stage, stages int, heldOut float64) {
			solver.Progress(mals.Progress{Iteration: stage, Iterations: stages, RelativeError: heldOut})
		}
	}
	filled := m.x.Clone()
	report, err := autofill.Fill(ctx, filled, m.x, m.mask, tuning)
	if err != nil {
		return nil, err
	}
	m.restore(filled, options)

	result := &Result[T]{
		Tensor: filled, ValidationError: report.ValidationError, SliceErrors: report.SliceErrors, Unmatched: report.Unmatched,
		Result: mals.Result{Iterations: report.Sweeps, Backend: engine.Backend(), Threads: engine.Threads()},
		Tuning: &Tuning{
			ModelShare:   report.Shares[factormodel.Name] + report.Shares[nuclear.Name],
			SeriesShare:  report.Shares[lines.Name] + report.Shares[seasonal.Name] + report.Shares[autoregression.Name],
			ProcessShare: report.Shares[harmonic.Name] + report.Shares[gp.Name] + report.Shares[texture.Name],
			Correction:   report.Correction, Ordered: report.Ordered, Spikes: report.Spikes,
		},
	}
	copy(result.Tuning.Periods[:], report.Periods)
	if result.Model, err = summarise(ctx, filled, report, solver); err != nil {
		return nil, err
	}
	if result.RelativeError, err = m.modelError(context.WithoutCancel(ctx), engine, result.Model); err != nil {
		return nil, err
	}
	result.Stop = mals.StopValidation
	if err = ctx.Err(); err != nil {
		result.Stop = mals.StopInterrupted
	} else if report.Exact {
		result.Stop = mals.StopExact
	}
	return result, err
}

// summarise returns one model, of the chosen rank, for the whole filled tensor. After an interrupt it takes what there
// is, which may be a model of zeros.
func summarise[T tensor.Float](
	ctx context.Context, filled *tensor.Dense[T], report *autofill.Report, solver mals.Options,
) (*tensor.Model[float64], error) {
	rank, start := cmp.Or(solver.Rank, report.Rank, 1), report.Model
	if start != nil && start.Rank() != rank {
		start = nil
	}
	if start != nil && report.Exact {
		return start, nil
	}
	start = cmp.Or(solver.Init, start)
	if ctx.Err() == nil {
		const sweeps = 30 // the start is near, or else the model is only a rough summary
		fit, err := mals.Fit(ctx, filled, mals.Options{
			Rank: rank, Kind: solver.Kind, Method: mals.Paper, Gamma: 1, Iterations: sweeps,
			Init: start, Seed: solver.Seed, Engine: solver.Engine,
		})
		if fit != nil {
			return fit.Model, nil
		} else if ctx.Err() == nil {
			return nil, err
		}
	}
	if start != nil {
		return start.Clone(), nil
	}
	return tensor.NewModel[float64](solver.Kind, filled.Shape(), rank), nil
}

// modelError returns a model's relative error on the observed entries, or 0 if they are all zero.
func (m *masked[T]) modelError(ctx context.Context, engine *kernels.Engine[float64], model *tensor.Model[float64]) (float64, error) {
	wrong, norm, err := m.modelMisses(ctx, engine, m.cut.Local(model))
	if err := m.cut.Agree(err); err != nil {
		return 0, err
	}
	if wrong, norm = m.cut.RMS(wrong), m.cut.RMS(norm); norm == 0 {
		return 0, nil
	}
	return wrong / norm, nil
}

// modelMisses returns the RMS over all entries of a model's misses and of the data, both taken as 0 in the gaps. It expands
// a few slices of the longest mode at a time.
func (m *masked[T]) modelMisses(
	ctx context.Context, engine *kernels.Engine[float64], model *tensor.Model[float64],
) (wrong, norm float64, err error) {
	n, strides, x := m.Shape(), m.x.Strides(), m.x.Data()
	long := 0
	for mode := range n {
		if n[mode] > n[long] {
			long = mode
		}
	}
	const slabEntries = 1 << 18 // small beside a large tensor, and enough to keep the kernels busy
	thickness := min(max(slabEntries/(n.Len()/n[long]), 1), n[long])
	room, wanted := make([]float64, n.Len()/n[long]*thickness), make([]float64, n.Len()/n[long]*thickness)
	for first := 0; first < n[long]; first += thickness {
		part, factor, origin := *model, model.Factors[long], [3]int{}
		part.Factors[long], origin[long] = factor.Block(first, 0, min(thickness, n[long]-first), factor.Cols), first
		size := part.Shape()
		slab, err := tensor.FromSlice(room[:size.Len()], size[0], size[1], size[2])
		if err != nil {
			return 0, 0, err
		}
		if err := engine.Expand(ctx, slab, &part); err != nil {
			return 0, 0, err
		}
		at, seen := 0, 0
		for i := origin[0]; i < origin[0]+size[0]; i++ {
			for j := origin[1]; j < origin[1]+size[1]; j++ {
				for t := origin[2]; t < origin[2]+size[2]; t, at = t+1, at+1 {
					if m.mask.Observed[(i*n[1]+j)*n[2]+t] {
						wanted[seen] = float64(x[i*strides[0]+j*strides[1]+t*strides[2]])
						room[seen] = room[at] - wanted[seen]
						seen++
					}
				}
			}
		}
		share := math.Sqrt(float64(seen) / float64(n.Len()))
		wrong, norm = math.Hypot(wrong, share*engine.RMS(room[:seen])), math.Hypot(norm, share*engine.RMS(wanted[:seen]))
	}
	return wrong, norm, nil
}
