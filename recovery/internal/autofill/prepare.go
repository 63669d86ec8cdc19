package autofill

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator/gp"
	"github.com/tripledecomp/triple/recovery/internal/spikes"
)

// spikeRounds is how often spikes are sought, since large ones hide smaller ones.
const spikeRounds = 3

// removedSpikes describes the observed entries that were made gaps.
type removedSpikes struct {
	count int
	// squaredErrors is, for each series, their part of the mean over its observed entries. The gaps are taken to hide as many.
	squaredErrors []float64
}

func (p pipeline) scalings() dataset.Scalings {
	return dataset.Scalings{BySlice: p.options.uses(SliceScaling), Counts: p.options.uses(CountScaling)}
}

// prepare returns the dataset of a block without its spikes, and the pilot processes on that.
func (p pipeline) prepare(b *dataset.Block) (data *dataset.Dataset, pilots []*gp.Process, removed removedSpikes) {
	observed := b.Series
	removed.squaredErrors = make([]float64, len(observed))
	for round := 0; ; round++ {
		data = dataset.New(b, p.scalings())
		pilots = gp.Pilots(p.pool, data, p.options.Seed)
		if round == spikeRounds || p.pool.Stopped() || !p.options.uses(SpikeRemoval) {
			return data, pilots, removed
		}
		p.pool.CollectGarbage()
		found := spikes.Find(p.pool.Caller(), pilots[0])
		if len(found) == 0 {
			return data, pilots, removed
		}
		entries := make([]int32, len(found))
		for k, spike := range found {
			entries[k] = spike.At
			series := b.Layout.Series.Of(int(spike.At))
			removed.squaredErrors[series] += spike.Residual * spike.Residual / float64(observed[series].Count)
		}
		removed.count += len(found)
		b = b.Without(entries)
	}
}
