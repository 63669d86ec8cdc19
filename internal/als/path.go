package als

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/tensor"
)

// Path follows the regularisation path: it lowers the ridge level by level, each fit starting from the last, until
// held-out data shows no more gain. Soft-Impute does the same for the nuclear norm (Mazumder, Hastie and Tibshirani,
// "Spectral regularization algorithms for learning large incomplete matrices", 2010).
type Path[T tensor.Float] struct {
	// Loops fit targets whose X changes, one for each fold. They go down the path together.
	Loops []*Loop[T]
	// First is the [Ridge].Explained of the first level.
	First float64
	// Sweeps ends the path once a loop has done so many.
	Sweeps int
	Random *rand.Rand
	// Validate returns the error of the loops' models on the held-out data, relative to the size of that data.
	Validate func() (float64, error)
	// Keep is called right after a validation that is the best so far, with the level's ridge.
	Keep func(ridge Ridge, validation float64)
}

// StrongestRidge is a [Ridge].Explained that leaves only the largest components of a model. A model of three blocks
// shrinks by (3 − 2s)/(3 − s) under a share s, and vanishes at 1.5. The nearer to that a path begins, the fewer of its
// fits end in a poor minimum.
const StrongestRidge = 1.25

// These were tuned on tensors with gaps: triple, CP and Tucker models with and without noise, and traffic counts. Near
// them the optimum is flat.
const (
	// A level takes rounds of a few sweeps, while a round lowers the misfit by a share.
	roundSweeps, mostRounds, roundGain = 5, 5, 0.03
	// The ridge halves from level to level, or falls faster while the error does.
	levelFall, fastLevelFall, fastGain = 0.5, 0.3, 0.3
	// Components may yet appear while the ridge is above this multiple of the held-out error. Below the second, the ridge
	// would only let the model settle in a poor minimum.
	revealing, leastUseful = 0.17, 0.008
	// Under a ridge, zero is a local minimum for every component. Noise of this deviation, times the ridge's root, and
	// some sweeps under a share of the ridge let those grow that the last level switched off.
	revivalNoise, revivalSweeps, revivalRidge = 0.13, 2, 0.01
	// A level counts as a miss unless it lowers the error by the first share. Two misses end the path, and so does one
	// that is worse by the second. One that may yet reveal components is forgiven up to the third.
	levelGain, clearlyWorse, forgiven = 0.005, 0.025, 0.1
	// Above this ridge the fit is still rough, and one level that is clearly worse is only a miss.
	roughRidge = 0.06
	// The path ends at a ridge that float32 would not feel.
	leastRidge = 5e-7
)

// Follow goes down the path. A fit that breaks down ends it, and is an error only on the first level.
func (p Path[T]) Follow(ctx context.Context) error {
	best, last := math.Inf(1), 0.0
	for share, misses := p.First, 0; misses < 2 && share > leastRidge && p.Loops[0].Sweeps < p.Sweeps; {
		for _, l := range p.Loops {
			if err := p.settle(ctx, l, share); errors.Is(err, errBreakdown) && !math.IsInf(best, 1) {
				return nil
			} else if err != nil {
				return err
			}
		}
		now, err := p.Validate()
		if err != nil {
			return err
		}
		switch {
		case share > revealing*min(now, 1) && now < (1+forgiven)*best:
		case now > (1+clearlyWorse)*best && share < roughRidge:
			misses += 2
		case !(now < (1-levelGain)*best):
			misses++
		default:
			misses = 0
		}
		if now < best {
			best = now
			p.Keep(Ridge{Explained: share}, now)
		}
		fall := levelFall
		if now < (1-fastGain)*last {
			fall = fastLevelFall
		}
		share, last = max(fall*share, leastUseful*min(now, 1)), now
	}
	return nil
}

// settle brings a loop to a level.
func (p Path[T]) settle(ctx context.Context, l *Loop[T], share float64) error {
	if l.Sweeps > 0 {
		l.perturb(revivalNoise*math.Sqrt(share), p.Random)
	}
	if err := l.Steps(ctx, revivalSweeps, Ridge{Explained: revivalRidge * share}); err != nil {
		return err
	}
	for range mostRounds {
		before := l.misfit
		if err := l.Steps(ctx, roundSweeps, Ridge{Explained: share}); err != nil {
			return err
		}
		if math.Abs(before-l.misfit) < roundGain*(before+share*l.data.Norm) {
			break
		}
	}
	return nil
}

// Steps does some steps under one ridge.
func (l *Loop[T]) Steps(ctx context.Context, steps int, ridge Ridge) error {
	for range steps {
		if err := l.Step(ctx, ridge); err != nil {
			return err
		}
	}
	return nil
}
