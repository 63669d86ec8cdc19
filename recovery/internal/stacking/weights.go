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
	// seriesPull draws the weights of a series to the common ones, as strongly as so many independent entries would. With
	// less, a series follows the chance of its own few outages.
	seriesPull = 100
	// A series with decisiveEntries is not drawn at all if its own weights leave no more than decisiveShare of the squared
	// error under the common ones. No chance does that: it is of another kind than the rest.
	decisiveEntries, decisiveShare = 50, 0.4
	// classDecay is what an entry counts for a class of depth, for each level that it lies away.
	classDecay = 0.35
)

// solve returns the weights of each cell that is in use. A series departs from the common weights c as far as its own
// entries show cause: with G its Gram matrix and P that of an average entry, it has the least
//
//	wᵀ·G·w + seriesPull·(w − c)ᵀ·P·(w − c).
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
	counts := e.counts()
	priors, weights := e.priors(grams, counts, common), make([][]float64, e.count())
	for cell, inUse := range used {
		if !inUse {
			continue
		}
		series, class := cell/depth.Classes, cell%depth.Classes
		g := e.around(class, grams[series])
		if entriesAround(class, counts[series]) >= decisiveEntries {
			if weights[cell] = simplexMinimum(g, e.fits); g.at(weights[cell]) <= decisiveShare*g.at(common[class]) {
				continue
			}
		}
		weights[cell] = simplexMinimum(g.plus(seriesPull, priors[class]), e.fits)
	}
	return weights
}

// counts returns the number of independent entries in each class of each series.
func (e *evidence) counts() [][depth.Classes]float64 {
	counts := make([][depth.Classes]float64, e.series)
	for _, cell := range e.cellOf {
		counts[cell/depth.Classes][cell%depth.Classes] += 1 / depth.Steps(cell%depth.Classes)
	}
	return counts
}

// entriesAround returns the number of entries in the Gram matrix of [evidence.around].
func entriesAround(class int, counts [depth.Classes]float64) (entries float64) {
	for other, count := range counts {
		entries += nearness(class, other) * count
	}
	return entries
}

// priors returns for each class the matrix H for which wᵀHw is (w − c)ᵀP(w − c) less a constant, given that Σw = 1.
func (e *evidence) priors(bySeries [][depth.Classes]gram, counts [][depth.Classes]float64, common [][]float64) (priors [depth.Classes]gram) {
	var pooled [depth.Classes]gram
	for _, own := range bySeries {
		for class, g := range own {
			pooled[class] = pooled[class].plus(1, g)
		}
	}
	for class, c := range common {
		entries := 0.0
		for _, own := range counts {
			entries += entriesAround(class, own)
		}
		p, pc := e.around(class, pooled), make([]float64, e.fits)
		for i := range pc {
			for j, weight := range c {
				pc[i] += weight * p.entry(i, j, e.fits)
			}
		}
		for i := range pc {
			for j := range i + 1 {
				p[i*e.fits+j] = (p[i*e.fits+j] - pc[i] - pc[j]) / entries
			}
		}
		priors[class] = p
	}
	return priors
}

// nearness returns what an entry of one class counts for another.
func nearness(a, b int) float64 { return math.Pow(classDecay, float64(depth.Apart(a, b))) }

// around returns the Gram matrix for one class of depth, to which the other classes add as they are near.
func (e *evidence) around(class int, grams [depth.Classes]gram) gram {
	sum := make(gram, e.fits*e.fits)
	for other, g := range grams {
		sum.plus(nearness(class, other), g)
	}
	return sum
}

// commonWeights returns those of some classes, for all series together. They are the mean over a Bayesian bootstrap
// (Rubin, 1981), which gives each bag of held-out entries a random exponential weight.
func (e *evidence) commonWeights(classes [depth.Classes]bool) [][]float64 {
	b := e.block
	byBag := e.grams(bags, func(k int) int { return int(numeric.Hash(b.Pattern.Cluster(int(b.Held[k])), 2) % bags) })
	mean := make([][]float64, depth.Classes)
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
			for i, weight := range simplexMinimum(e.around(class, drawn), e.fits) {
				mean[class][i] += weight / resamples
			}
		}
	}
	return mean
}
