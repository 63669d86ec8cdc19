package dataset

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

const (
	// minDisparity is the [disparity] above which slices are standardised: spreads that differ by a factor of about 1.6.
	minDisparity = 0.45
	// A mode needs the first of these in its average slice to be standardised, and a slice the second for a small spread
	// to be believed.
	minAverageEntries, minEntries = 8, 4
	// A mode of time needs more, since a scale that jitters from step to step would hide how smooth the series are.
	minEntriesOfTime = 100
	// A slice is constant if its spread is this share of its mean, which is rounding. It gets the usual spread over
	// constantShrink, so that its fills stay near that constant.
	constantSpread, constantShrink = 1e-12, 100
	// offsetSpreads is how many spreads apart means may lie before they count as much as a factor of 2.3 in spread.
	// Estimators follow an offset far more easily than a change of scale.
	offsetSpreads = 8
)

// sliceScaling standardises the slices of each mode in which they differ greatly in level or spread, as those of
// different instruments do, the most unlike first. It is nil if there is no such mode.
func sliceScaling(b *Block) Scaling {
	centres, scales := grid.Vectors(b.Shape, 0), grid.Vectors(b.Shape, 1)
	counts := grid.SliceCounts(b.Shape, b.Train)
	var done []int
	scaling := func(index [3]int) (centre, scale float64) {
		scale = 1
		for _, mode := range done {
			centre += scale * centres[mode][index[mode]]
			scale *= scales[mode][index[mode]]
		}
		return centre, scale
	}
	for range b.Shape {
		best, most := -1, minDisparity
		for mode, n := range b.Shape {
			if slices.Contains(done, mode) || len(b.Train) < minAverageEntries*n {
				continue
			}
			if b.Layout.IsTime(mode) && len(b.Train) < minEntriesOfTime*n {
				continue
			}
			centres[mode], scales[mode] = sliceMoments(b, scaling, mode, counts[mode])
			d := disparity(centres[mode], scales[mode])
			if b.MixedUnits && slices.Contains(b.Layout.Series.Modes, mode) { // one odd series among many has little disparity
				d += minDisparity
			}
			if d > most {
				best, most = mode, d
			}
		}
		if best < 0 {
			break
		}
		done = append(done, best)
	}
	if done == nil {
		return nil
	}
	return scaling
}

// sliceMoments returns the mean and the mean absolute deviation of each slice under a scaling.
func sliceMoments(b *Block, scaling Scaling, mode int, counts []float64) (means, spreads []float64) {
	means, spreads = make([]float64, len(counts)), make([]float64, len(counts))
	each := func(visit func(i int, z float64)) {
		for _, at := range b.Train {
			index := grid.Index(b.Shape, int(at))
			centre, scale := scaling(index)
			visit(index[mode], (b.Values[at]-centre)/scale)
		}
	}
	each(func(i int, z float64) { means[i] += z / counts[i] })
	each(func(i int, z float64) { spreads[i] += math.Abs(z-means[i]) / counts[i] })

	constant := func(i int) bool { return spreads[i] <= constantSpread*math.Abs(means[i]) }
	var varying []float64
	for i, spread := range spreads {
		if !constant(i) {
			varying = append(varying, spread)
		}
	}
	usual := 1.0
	if varying != nil {
		usual = numeric.Median(varying)
	}
	for i, count := range counts {
		switch {
		case count < minEntries:
			spreads[i] = max(spreads[i], usual)
		case constant(i):
			spreads[i] = usual / constantShrink
		}
	}
	interpolateEmpty(means, counts)
	interpolateEmpty(spreads, counts)
	return means, spreads
}

// disparity measures how unlike slices are. With m and s the medians of their means and spreads, its square is
//
//	mean log²(spread/s) + log(1 + mean ((mean − m)/(offsetSpreads·s))²).
func disparity(means, spreads []float64) float64 {
	level, usual := numeric.Median(means), numeric.Median(spreads)
	var ratios, offsets float64
	for i, spread := range spreads {
		ratios += numeric.Square(math.Log(spread / usual))
		offsets += numeric.Square((means[i] - level) / usual / offsetSpreads)
	}
	n := float64(len(means))
	return math.Sqrt((ratios + math.Log1p(offsets/n)*n) / n)
}
