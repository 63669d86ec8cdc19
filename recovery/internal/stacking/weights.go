package stacking

import (
	"cmp"
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

const (
	// resamples is the number of sets of weights that are averaged, since a few spikes may make up most of a loss.
	resamples = 16
	// groupPull draws a group's weights to the common ones, as strongly as so many entries of typical error would.
	groupPull = 10
	// outlierMisses is the multiple of its group's mean absolute error beyond which an entry counts less. Such entries
	// are too few to choose by.
	outlierMisses = 5
)

// chooseWeights returns the weights of each group. They are the mean over a Bayesian bootstrap (Rubin, 1981), which
// gives each cluster of held-out entries a random exponential weight.
func chooseWeights(b *dataset.Block, fits []dataset.Validation, groups Groups) [][]float64 {
	n := len(fits)
	group, clusters := make([]int, len(b.Held)), make([]uint64, len(b.Held))
	counts := make([]float64, groups.Count)
	for k, at := range b.Held {
		group[k] = groups.Of(int(at))
		clusters[k] = b.Pattern.Cluster(int(at))
		counts[group[k]]++
	}
	robust := huberWeights(b, fits, group, counts)
	mean, errors := zeros(groups.Count, n), make([]float64, n)
	for resample := range resamples {
		grams := zeros(groups.Count, n*n)
		for k, at := range b.Held {
			weight := -robust[k] * math.Log(numeric.Uniform(numeric.Hash(clusters[k], resample+1)))
			gram := grams[group[k]]
			for i := range fits {
				errors[i] = fits[i].Predictions[k] - b.Values[at]
				for j, e := range errors[:i+1] {
					gram[i*n+j] += weight * e * errors[i]
				}
			}
		}
		for g, weights := range solveGroups(grams, counts, n, len(b.Held)) {
			for i, weight := range weights {
				mean[g][i] += weight / resamples
			}
		}
	}
	return mean
}

// solveGroups returns the weights of n fits in each group, from the lower triangle of the Gram matrix of their errors
// there. It rescales each matrix to units of the group's least loss, so that small values count like large ones.
func solveGroups(grams [][]float64, counts []float64, n, entries int) [][]float64 {
	const tiny = 1e-200 // stands for a loss of zero
	pooled := make([]float64, n*n)
	for g, gram := range grams {
		least := math.Inf(1)
		for i := range n {
			least = min(least, gram[i*n+i])
		}
		for i := range gram {
			gram[i] *= counts[g] / max(least, tiny)
			pooled[i] += gram[i] / float64(entries)
		}
	}
	common := simplexMinimum(pooled, make([]float64, n), 0)
	weights := make([][]float64, len(grams))
	for g, gram := range grams {
		weights[g] = common
		if len(grams) > 1 && counts[g] > 0 {
			weights[g] = simplexMinimum(gram, common, groupPull)
		}
	}
	return weights
}

// huberWeights returns min(1, limit/|e|) for the error e of the best fit at each held-out entry.
func huberWeights(b *dataset.Block, fits []dataset.Validation, group []int, counts []float64) []float64 {
	best := slices.MinFunc(fits, func(p, q dataset.Validation) int { return cmp.Compare(p.Loss, q.Loss) })
	miss := func(k int) float64 { return math.Abs(best.Predictions[k] - b.Values[b.Held[k]]) }
	sums := make([]float64, len(counts))
	for k, g := range group {
		sums[g] += miss(k)
	}
	weights := make([]float64, len(group))
	for k, g := range group {
		weights[k] = 1
		if limit := outlierMisses * sums[g] / counts[g]; miss(k) > limit {
			weights[k] = limit / miss(k)
		}
	}
	return weights
}

func zeros(rows, cols int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, cols)
	}
	return m
}
