package recovery

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery/internal/linear"
	"github.com/tripledecomp/triple/tensor"
)

const (
	// safeRatio is the number of measurements for each parameter where none can be held out.
	safeRatio = 3
	// rowGain is the share by which a higher rank must lower the error on held-out rows, of which there are few.
	rowGain = 0.02
	// exactEnough is the error on them at which no higher rank is tried, and noiseless that at which no ridge is kept.
	exactEnough, noiseless = 1e-4, 1e-3
	// The most sweeps of Algorithm 2, and down the path of the ridge, to judge a rank by.
	paperTrialSweeps, pathSweeps = 300, 1000
)

// tune chooses the rank, unless it is given, and for the method Auto the final ridge. Where the operator is a matrix it
// takes what best predicts rows that were held out. Otherwise it takes no ridge, and a rank that is safe without.
// If ctx ends, the best so far stands.
func (p *inverse[T]) tune(ctx context.Context, options Options) (choice, error) {
	o, shape := options.Solver, p.op.Shape()
	untuned := choice{rank: cmp.Or(o.Rank, rankWithin(o.Kind, shape, p.count/safeRatio)), validation: math.NaN()}
	if o.Init != nil || o.Rank > 0 && (o.Method == mals.Paper || o.TargetError > 0) {
		return untuned, nil
	}
	folds, err := p.holdOutRows(ctx, options)
	if ctx.Err() != nil {
		return untuned, nil
	} else if len(folds) == 0 {
		return untuned, err
	}

	try, parameters := p.tryPaper, p.count
	if o.Method == mals.Auto {
		try, parameters = p.tryRidges, 2*p.count // the ridge lets a model have more parameters than there are measurements
	}
	search := rankSearch(rankWithin(o.Kind, shape, parameters), rowGain)
	search.Enough = exactEnough
	if o.Rank > 0 {
		search.Ranks = []int{o.Rank}
	}
	o.Starts, o.TargetError = 1, 0
	if report := o.Progress; report != nil {
		o.Progress = func(trial mals.Progress) {
			trial.Model = nil // that of a trial is not worth saving
			report(trial)
		}
	}
	best, err := als.SelectRank(search, func(rank int) (choice, float64, error) {
		o.Rank = rank
		tried, err := try(ctx, folds, o)
		return tried, tried.validation, err
	})
	if ctx.Err() != nil {
		return cmp.Or(best, untuned), nil
	}
	return best, err
}

// holdOutRows returns problems that each lack another part of the rows: one, or several if the rows are few. It
// returns none unless the operator is a matrix with rows to spare, which say something that the others do not.
func (p *inverse[T]) holdOutRows(ctx context.Context, options Options) (folds []*inverse[T], err error) {
	const (
		leastRows             = 5     // of the operator; with fewer, one row is too much to lose
		enoughRows, mostFolds = 30, 4 // held out in all folds together, each of which costs a factorisation
		foldTensors           = 10    // the memory of a fold
		leastShare            = 1e-5  // of the solution of least norm that the held-out rows must account for
	)
	own, ok := p.op.(*linear.Operator[T])
	if !ok {
		return nil, nil
	}
	rows := own.IndependentRows() // so that no copy of a held-out row stays behind
	if len(rows) < leastRows {
		return nil, nil
	}
	random := rand.New(rand.NewPCG(options.Solver.Seed, 2))
	random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	held := (len(rows) + heldOutParts - 1) / heldOutParts
	for fold := range min((enoughRows+held-1)/held, mostFolds) {
		if fold > 0 && memory.Check("a fold", float64(foldTensors*(fold+1))*tensorBytes[T](own.Shape())) != nil {
			break
		}
		kept, err := own.Only(ctx, slices.Concat(rows[:fold*held], rows[(fold+1)*held:]))
		if err != nil {
			return nil, err
		}
		problem, err := newInverse[T](kept, options)
		if err != nil {
			return nil, err
		}
		if p.distance(problem.least.Clone(), p.least) > leastShare {
			folds = append(folds, problem)
		}
	}
	return folds, nil
}

// heldOutScore adds up the errors of tensors that each agree with the rows of a fold. What the other rows would change
// in such a tensor is its error in the directions that only they measure.
type heldOutScore struct{ wrong, whole float64 }

func (s heldOutScore) relative() float64 { return math.Sqrt(s.wrong / s.whole) }

// score adds the error of x, a solution of the fold, and uses x as scratch space.
func (p *inverse[T]) score(sum *heldOutScore, fold *inverse[T], x *tensor.Dense[T]) error {
	projected := x.Clone()
	err := p.op.Project(projected)
	wrong := p.distance(x, projected)
	x.CopyFrom(fold.least)
	whole := p.distance(x, p.least)
	sum.wrong, sum.whole = sum.wrong+wrong*wrong, sum.whole+whole*whole
	return err
}

// tryPaper judges Algorithm 2 at the rank that the options give.
func (p *inverse[T]) tryPaper(ctx context.Context, folds []*inverse[T], o mals.Options) (choice, error) {
	var sum heldOutScore
	o.Iterations = min(cmp.Or(o.Iterations, paperTrialSweeps), paperTrialSweeps)
	for _, fold := range folds {
		result, err := recoverPaper(ctx, fold.op, o)
		if err != nil {
			return choice{}, err
		}
		if err := p.score(&sum, fold, result.Tensor); err != nil {
			return choice{}, err
		}
	}
	return choice{rank: o.Rank, validation: sum.relative()}, nil
}

// tryRidges returns the best ridge at the rank that the options give.
func (p *inverse[T]) tryRidges(ctx context.Context, folds []*inverse[T], o mals.Options) (best choice, err error) {
	path := als.Path[T]{First: als.StrongestRidge, Sweeps: pathSweeps, Random: rand.New(rand.NewPCG(o.Seed, 1))}
	targets := make([]*projected[T], len(folds))
	for f, fold := range folds {
		if targets[f], err = fold.newTarget(o.Kind, o.Rank); err != nil {
			return best, err
		}
		loop, err := targets[f].bestStart(ctx, o, path.Random)
		if err != nil {
			return best, err
		}
		path.Loops = append(path.Loops, loop)
	}
	first := path.Loops[0]
	path.Validate = func() (float64, error) {
		var sum heldOutScore
		for _, t := range targets {
			if err := p.score(&sum, t.inverse, t.nearest); err != nil {
				return 0, err
			}
		}
		if o.Progress != nil {
			o.Progress(mals.Progress{Iteration: min(first.Sweeps, pathSweeps), Iterations: pathSweeps, RelativeError: first.Error()})
		}
		return sum.relative(), nil
	}
	best = choice{rank: o.Rank, validation: math.NaN()}
	path.Keep = func(ridge als.Ridge, validation float64) {
		if validation < noiseless {
			ridge = als.Ridge{}
		}
		best = choice{o.Rank, validation, ridge, als.Rescale(tensor.ConvertModel[float64](first.Model), 1/targets[0].scale)}
	}
	err = path.Follow(ctx)
	return best, err
}

// bestStart returns a loop at the best of a few random starts. One fold in a poor minimum would condemn its rank.
func (t *projected[T]) bestStart(ctx context.Context, o mals.Options, random *rand.Rand) (*als.Loop[T], error) {
	const starts, ridge = 4, 0.3 // as strong as leaves the minima apart
	best, err := als.BestOf(starts, nil, func(int, func(als.Progress)) (*als.Candidate[*tensor.Model[T]], error) {
		loop, err := als.NewLoop(t.engine, t, als.Random[T](o.Kind, t.op.Shape(), o.Rank, als.StartSize, random), t.settings(o))
		if err == nil {
			err = loop.Steps(ctx, als.HeatSweeps, als.Ridge{Explained: ridge})
		}
		if err != nil {
			return nil, err
		}
		return &als.Candidate[*tensor.Model[T]]{Value: loop.Model, Error: loop.Error()}, nil
	})
	if err != nil {
		return nil, err
	}
	return als.NewLoop(t.engine, t, best.Value, t.settings(o))
}
