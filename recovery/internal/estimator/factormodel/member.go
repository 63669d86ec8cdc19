package factormodel

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/workers"
	"github.com/tripledecomp/triple/tensor"
)

// pathSweeps bounds the way down the ridge's path. Only a model that keeps gaining gets so far, and polishing takes over.
const pathSweeps = 400

// member is one model of a view, at the ridge that best predicted the held-out entries.
type member struct {
	dataset.Validation
	model  *tensor.Model[float32]
	ridge  als.Ridge
	sweeps int
}

// fitMember follows the ridge's path from a random start and the first ridge. It returns nil if the worker stops
// before there is a model to judge.
func (e Estimator) fitMember(w *workers.Worker, v *dataset.View, rank int, first float64, seed uint64) *member {
	x := w.Borrow(v.Shape.Len())
	defer w.Release(x)
	random := rand.New(rand.NewPCG(seed, uint64(rank)))
	loop, err := newLoop(w.Engine, v, x, v.Train, v.Z, als.Random[float32](e.Kind, v.Shape, rank, als.StartSize, random))
	if err != nil {
		return nil
	}
	var best *member
	var latest dataset.Validation
	size := lossOfZero(v)
	_ = als.Path[float32]{ // after an error the best so far stands
		Loops: []*als.Loop[float32]{loop}, First: min(first, als.StrongestRidge), Sweeps: pathSweeps, Random: random,
		Validate: func() (float64, error) {
			latest = v.Validate(func(at int) float64 { return float64(x[at]) })
			return math.Sqrt(latest.Loss / size), nil
		},
		Keep: func(ridge als.Ridge, _ float64) {
			best = &member{Validation: latest, model: loop.Model.Clone(), ridge: ridge}
		},
	}.Follow(w.Context())
	if best != nil {
		best.sweeps = loop.Sweeps
	}
	return best
}

// lossOfZero returns the loss of a model of zeros, or if that is perfect the loss of an error of 1 in z.
func lossOfZero(v *dataset.View) float64 {
	return cmp.Or(v.Validate(func(int) float64 { return 0 }).Loss, v.Gain*v.Gain)
}

// newLoop returns a loop that fits a model, in place, to z at the view's Train or Known. Between its steps, x holds
// the model's values at all other positions.
func newLoop[T tensor.Float](
	engine *kernels.Engine[T], v *dataset.View, x []T, entries []int32, z []T, model *tensor.Model[T],
) (*als.Loop[T], error) {
	clear(x)
	target := als.Masked[T]{X: grid.Dense(x, v.Shape), Entries: entries, Values: z}
	// The step on X is over-relaxed already. A γ above 1 on top of that takes more sweeps to a higher error.
	return als.NewLoop(engine, target, model, als.Settings{Gamma: 1})
}

func byLoss(a, b *member) int { return cmp.Compare(a.Loss, b.Loss) }

func sweepsOf(members []*member) (sweeps int) {
	for _, m := range members {
		sweeps += m.sweeps
	}
	return sweeps
}
