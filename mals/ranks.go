package mals

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// FitRanks returns a fit for each of the rising ranks, with an error that does not rise with the rank. The method Auto
// gives what [Fit] does at each, and where that is worse than the rank before, it starts from that model instead,
// widened without a change to its tensor. The paper's method always starts so.
//
// The options' Rank has no effect, and Init may have any rank up to the first. With a TargetError the list ends at the
// first rank that reaches it. In the progress, Start counts the ranks. If ctx ends first, FitRanks returns the results
// so far together with ctx.Err().
func FitRanks[T tensor.Float](ctx context.Context, x *tensor.Dense[T], ranks []int,
	options Options) ([]*Result, error) {
	last := options.Init
	options.Rank = 0
	ctx, cut, err := options.join(ctx, x.Shape())
	if err != nil {
		return nil, err
	}
	if last != nil {
		options.Kind, options.Init = last.Kind, nil
	}
	for i, rank := range ranks {
		if rank < 1 || i > 0 && rank <= ranks[i-1] || last != nil && rank < last.Rank() {
			return nil, fmt.Errorf("%w: the ranks must rise from 1, or from that of the start, and %v do not", tensor.ErrRank,
				ranks)
		}
		options.Rank = rank
		if err := options.Validate(x.Shape()); err != nil {
			return nil, err
		}
	}
	if len(ranks) > 0 { // the largest is refused now, if it cannot fit
		if _, err := newProblem(cut, x, options); err != nil {
			return nil, err
		}
	}

	var results []*Result
	_, err = als.SelectRank(als.RankSearch{Ranks: ranks, Enough: options.TargetError}, func(rank int) (*Result, float64, error) {
		o := options.numbered(len(results))
		o.Rank = rank
		var result *Result
		var err error
		afresh := last == nil || o.Method == Auto && len(results) > 0
		if afresh {
			result, err = fitOneOfSeveral(ctx, cut, x, o)
		}
		if !afresh || err == nil && len(results) > 0 && result.RelativeError > results[len(results)-1].RelativeError {
			o.Init = widen(last, o)
			result, err = fitOneOfSeveral(ctx, cut, x, o)
		}
		if result == nil {
			return nil, 0, err
		}
		results, last = append(results, result), result.Model
		return result, result.RelativeError, err
	})
	return results, err
}

// fitOneOfSeveral is Fit, but where the target is out of reach the method Auto leaves it to a higher rank.
func fitOneOfSeveral[T tensor.Float](ctx context.Context, cut collective.Cut, x *tensor.Dense[T], options Options) (*Result, error) {
	p, err := newProblem(cut, x, options)
	if err != nil {
		return nil, err
	}
	p.giveUp = options.TargetError > 0 && options.Tolerance >= 0
	return p.fit(ctx)
}

// widen returns a start of the options' rank with the same tensor as m.
func widen(m *tensor.Model[float64], o Options) *tensor.Model[float64] {
	random := rand.New(rand.NewPCG(o.Seed, ^uint64(o.Rank)))
	if o.Nonnegative {
		return als.Widen(m, o.Rank, random.Float64)
	}
	return als.Widen(m, o.Rank, random.NormFloat64)
}

// numbered returns the options for one of several fits, whose progress gives its number as Start.
func (o Options) numbered(number int) Options {
	if report := o.Progress; report != nil {
		o.Progress = func(p Progress) {
			p.Start = number
			report(p)
		}
	}
	return o
}

// FitSmallest returns the fit of the smallest rank that it finds to reach the options' TargetError. If no rank does, it
// returns the best fit, whose Stop is [StopTargetMissed]. The options must name no rank and no start. A target that negative
// entries put beyond every non-negative model is refused.
//
// It begins at the least rank that the [TuckerRanks] allow, or with a Slab at 1, goes up in growing steps, and then halves the gap. In the
// progress, Start counts the ranks tried. If ctx ends first, it returns the best result so far together with ctx.Err().
func FitSmallest[T tensor.Float](ctx context.Context, x *tensor.Dense[T], options Options) (*Result, error) {
	ctx, cut, err := options.join(ctx, x.Shape())
	if err != nil {
		return nil, err
	}
	if options.TargetError == 0 || options.Rank != 0 || options.Init != nil {
		return nil, fmt.Errorf("%w: the search for a rank needs a target error, and no rank or start", ErrOption)
	}
	if options.Nonnegative {
		if floor := negativeShare(cut, x, options.Observed); floor > options.TargetError {
			return nil, fmt.Errorf("no non-negative model reaches the target %v: the negative entries alone leave an error of %.4g",
				options.TargetError, floor)
		}
	}
	least, err := leastRank(ctx, cut, x, options)
	if err != nil {
		return nil, err
	}

	const growth = 0.25 // a fit costs more the higher its rank, so a long step past the answer would cost more than it saves
	search := als.RankSearch{Ranks: als.RisingRanks(least, exactRank(options.Kind, cut.Shape), growth),
		Enough: options.TargetError, Bisect: true}
	search.Promising = func(_ int, loss, _ float64) bool { return loss > 100*precision.Epsilon[T]() } // or the target is below rounding
	var latest *Result
	tried := 0
	best, err := als.SelectRank(search, func(rank int) (*Result, float64, error) {
		o := options.numbered(tried)
		o.Rank = rank
		tried++
		var err error
		if latest, err = fitOneOfSeveral(ctx, cut, x, o); latest == nil {
			return nil, 0, err
		}
		return latest, latest.RelativeError, err
	})
	if best == nil || err != nil && latest != nil && latest.RelativeError < best.RelativeError && best.RelativeError > options.TargetError {
		best = latest
	}
	switch {
	case err != nil && (best == nil || ctx.Err() == nil):
		return nil, err
	case err != nil:
		best.Stop = StopInterrupted
	case best.RelativeError > options.TargetError:
		best.Stop = StopTargetMissed
	}
	return best, err
}

// leastRank returns a rank below which no model reaches the target, by the Tucker ranks where those are worth finding.
func leastRank[T tensor.Float](ctx context.Context, cut collective.Cut, x *tensor.Dense[T], options Options) (int, error) {
	const largestSpectrum = 1500 // larger eigenproblems cost more than the fits that they spare
	if exactRank(tensor.Tucker, x.Shape()) > largestSpectrum || options.Observed != nil || !cut.Alone() {
		return 1, nil
	}
	tucker, err := TuckerRanks(ctx, x, min(options.TargetError, math.Nextafter(1, 0)), options.Engine)
	if err != nil && !errors.Is(err, tensor.ErrMemory) && ctx.Err() == nil {
		return 0, err
	}
	least := slices.Max(tucker[:])
	if options.Kind == tensor.Triple {
		least, _ = TripleRankBounds(tucker)
	}
	return max(least, 1), nil
}

// exactRank returns a rank at which every tensor of a shape has an exact model.
func exactRank(kind tensor.Kind, shape tensor.Shape) int {
	longest := slices.Max(shape[:])
	switch kind {
	case tensor.CP:
		return shape.Len() / longest
	case tensor.Tucker:
		return min(longest, shape.Len()/longest)
	}
	return shape.Mid()
}
