package als

import "github.com/tripledecomp/triple/tensor"

// Candidate is what one start gave.
type Candidate[V any] struct {
	Value V
	// Error is the relative error by which starts are compared, and Model returns a copy of the model that has it.
	Error float64
	Model func() *tensor.Model[float64]
	// Final says that no further start is needed.
	Final bool
}

// BestOf calls attempt for each of the starts, and returns the candidate with the least error. An attempt that returns
// a candidate with an error was interrupted: BestOf then returns the best so far with that error.
//
// The progress that an attempt gets is nil if progress is. It numbers the start, and offers the model of an earlier
// one while that is better.
func BestOf[V any](starts int, progress func(Progress),
	attempt func(start int, progress func(Progress)) (*Candidate[V], error)) (best *Candidate[V], err error) {
	for start := range starts {
		candidate, err := attempt(start, offering(numbered(progress, start), best))
		if candidate == nil {
			return nil, err
		}
		if best == nil || candidate.Error < best.Error {
			best = candidate
		}
		if err != nil || candidate.Final {
			return best, err
		}
	}
	return best, nil
}

func numbered(progress func(Progress), start int) func(Progress) {
	if progress == nil {
		return nil
	}
	return func(p Progress) {
		p.Start += start
		progress(p)
	}
}

// offering returns a progress that gives the model of another candidate, which may be nil, while that is better.
func offering[V any](progress func(Progress), other *Candidate[V]) func(Progress) {
	if progress == nil || other == nil {
		return progress
	}
	return func(p Progress) {
		if other.Error < p.RelativeError {
			p.Model = other.Model
		}
		progress(p)
	}
}
