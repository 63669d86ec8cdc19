package stacking

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/depth"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

const (
	// resamples is the number of sets of weights that are averaged, since a few spikes may make up most of a loss. They
	// are drawn from so many bags of clusters.
	resamples, bags = 16, 64
	// seriesPull draws the weights of a series to the common ones, as strongly as so many independent entries would.
	seriesPull = 10
	// classDecay is what an entry counts for a class of depth, for each level that it lies away.
	classDecay = 0.15
)

// chooseWeights returns those of each cell that is in use. A first choice, made from the best single fit, shows the size
// of the errors in each cell, and a second is made in those units.
func (e *evidence) chooseWeights(best int, used []bool) [][]float64 {
	corner := make([]float64, e.fits)
	corner[best] = 1
	e.reweigh(func(int) []float64 { return corner })
	first := e.solve(used)
	e.reweigh(func(cell int) []float64 { return first[cell] })
	return e.solve(used)
}

// solve lets each series depart from the common weights as far as its own entries show cause.
func (e *evidence) solve(used []bool) [][]float64 {
	var classes [depth.Classes]bool
	for cell, inUse := range used {
		classes[cell%depth.Classes] = classes[cell%depth.Classes] || inUse
	}
	common := e.commonWeights(classes)
	if e.series == 1 {
		return common
	}
	grams := e.grams(e.series, func(k int) int { return e.cellOf[k] / depth.Classes })
	weights := make([][]float64, e.count())
	for cell, inUse := range used {
		if class := cell % depth.Classes; inUse {
			weights[cell] = simplexMinimum(e.around(class, grams[cell/depth.Classes]), common[class], seriesPull)
		}
	}
	return weights
}

// around returns the Gram matrix for one class of depth, to which the other classes add as they are near.
func (e *evidence) around(class int, grams [depth.Classes]gram) gram {
	sum := make(gram, e.fits*e.fits)
	for other, g := range grams {
		sum.plus(math.Pow(classDecay, float64(depth.Apart(class, other))), g)
	}
	return sum
}

// commonWeights returns those of some classes, for all series together. They are the mean over a Bayesian bootstrap
// (Rubin, 1981), which gives each bag of held-out entries a random exponential weight.
func (e *evidence) commonWeights(classes [depth.Classes]bool) [][]float64 {
	b := e.block
	byBag := e.grams(bags, func(k int) int { return int(numeric.Hash(b.Pattern.Cluster(int(b.Held[k])), 2) % bags) })
	mean, none := make([][]float64, depth.Classes), make([]float64, e.fits)
	for class := range mean {
		mean[class] = make([]float64, e.fits)
	}
	for resample := range resamples {
		var drawn [depth.Classes]gram
		for bag, grams := range byBag {
			weight := -math.Log(numeric.Uniform(numeric.Hash(uint64(resample), bag)))
			for class, g := range grams {
				drawn[class] = drawn[class].plus(weight, g)
			}
		}
		for class, inUse := range classes {
			if !inUse {
				continue
			}
			for i, weight := range simplexMinimum(e.around(class, drawn), none, 0) {
				mean[class][i] += weight / resamples
			}
		}
	}
	return mean
}
