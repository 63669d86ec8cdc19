package autofill

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/factormodel"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/estimator/harmonic"
	"github.com/tripledecomp/triple/recovery/internal/estimator/mean"
	"github.com/tripledecomp/triple/recovery/internal/estimator/texture"
)

// estimators lists the ways to fill gaps, in the order in which they are fitted. Each sees the results before it.
func estimators(o Options) []estimator.Estimator {
	return []estimator.Estimator{
		mean.Estimator{},
		factormodel.Estimator{Kind: o.Kind, Rank: o.Rank, Seed: o.Seed},
		harmonic.Estimator{},
		gp.Estimator{Seed: o.Seed},
		texture.Estimator{},
	}
}

// The parts of the pipeline, beside the estimators, that [Options].Without can name.
const (
	SliceScaling = "slice scaling"
	CountScaling = "count scaling"
	SpikeRemoval = "spike removal"
	Correction   = "correction"
)

// Parts returns the names of all that [Options].Without can leave out.
func Parts() []string {
	var names []string
	for _, e := range estimators(Options{}) {
		names = append(names, e.Name())
	}
	return append(names, SliceScaling, CountScaling, SpikeRemoval, Correction)
}

func (o Options) uses(part string) bool { return !slices.Contains(o.Without, part) }
