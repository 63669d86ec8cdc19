package autofill

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/estimator/autoregression"
	"github.com/tripledecomp/triple/recovery/internal/estimator/factormodel"
	"github.com/tripledecomp/triple/recovery/internal/estimator/folded"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/estimator/harmonic"
	"github.com/tripledecomp/triple/recovery/internal/estimator/lines"
	"github.com/tripledecomp/triple/recovery/internal/estimator/mean"
	"github.com/tripledecomp/triple/recovery/internal/estimator/nuclear"
	"github.com/tripledecomp/triple/recovery/internal/estimator/seasonal"
	"github.com/tripledecomp/triple/recovery/internal/estimator/texture"
)

// estimators lists the ways to fill gaps, in the order in which they are fitted. Each sees the results before it.
func (p pipeline) estimators() []estimator.Estimator {
	o := p.options
	return []estimator.Estimator{
		mean.Estimator{},
		lines.Estimator{},
		seasonal.Estimator{},
		autoregression.Estimator{Seed: o.Seed},
		factormodel.Estimator{Kind: o.Kind, Rank: o.Rank, Seed: o.Seed},
		harmonic.Estimator{},
		gp.Estimator{Seed: o.Seed},
		texture.Estimator{},
		nuclear.Estimator{},
		folded.Estimator{Inner: p.fitFolded},
	}
}

// forFolded lists those whose fill depends on the arrangement of time.
var forFolded = []string{factormodel.Name, gp.Name, nuclear.Name}

// The parts of the pipeline, beside the estimators, that [Options].Without can name.
const (
	SliceScaling  = "slice scaling"
	CountScaling  = "count scaling"
	SpikeRemoval  = "spike removal"
	Correction    = "correction"
	SeriesWeights = "weights by series"
	DepthWeights  = "weights by depth"
)

// Parts returns the names of all that [Options].Without can leave out.
func Parts() []string {
	var names []string
	for _, e := range (pipeline{}).estimators() {
		names = append(names, e.Name())
	}
	return append(names, SliceScaling, CountScaling, SpikeRemoval, Correction, SeriesWeights, DepthWeights)
}

func (o Options) uses(part string) bool { return !slices.Contains(o.Without, part) }
