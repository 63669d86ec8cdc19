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
	// squaredError is their part of the mean over all observed entries. The gaps are taken to hide as many.
	squaredError float64
}

// prepare returns the dataset of a block without its spikes, and the pilot processes on that.
func (p pipeline) prepare(b *dataset.Block) (data *dataset.Dataset, pilots []*gp.Process, removed removedSpikes) {
	scalings := dataset.Scalings{BySlice: p.options.uses(SliceScaling), Counts: p.options.uses(CountScaling)}
	observed := float64(len(b.Known))
	for round := 0; ; round++ {
		data = dataset.New(b, scalings)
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
			removed.squaredError += spike.Residual * spike.Residual / observed
		}
		removed.count += len(found)
		b = b.Without(entries)
	}
}
