package dataset

import (
	"math"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

// Order holds for each mode 1 − γ(near)/γ(far), where γ(h) = mean √|z[i+h] − z[i]| is a variogram on which spikes have
// little effect (Cressie and Hawkins, "Robust estimation of the variogram", 1980). It is 0 where that could be chance.
type Order [3]float64

// Modes marks those along which neighbouring slices are alike.
func (o Order) Modes() [3]bool { return [3]bool{o[0] > 0, o[1] > 0, o[2] > 0} }

const (
	// minOrderedLength is the shortest mode that has both near and far pairs.
	minOrderedLength = 5
	// Where neighbours are seldom both observed, the near lags grow until they have minNearPairs, or reach the length
	// over nearDivisor.
	minNearPairs, nearDivisor = 2000, 16
	// An order must stand so many standard errors above chance, and be at least so strong.
	minStandardErrors, minOrder = 4, 0.03
)

func findOrder(v *View) (order Order) {
	z := make([]float32, v.Shape.Len())
	for at := range z {
		z[at] = float32(math.NaN())
	}
	for k, at := range v.Train {
		z[at] = v.Z[k]
	}
	for mode, n := range v.Shape {
		if n < minOrderedLength {
			continue
		}
		var near, far variogram
		for lag := 1; lag == 1 || near.pairs < minNearPairs && lag <= n/nearDivisor; lag++ {
			near.add(v.Block, z, mode, lag)
		}
		for _, lag := range farLags(n) {
			far.add(v.Block, z, mode, lag)
		}
		rise := far.mean() - near.mean()
		standardError := math.Sqrt(near.variance() + far.variance())
		if rise > minStandardErrors*standardError && rise > minOrder*far.mean() {
			order[mode] = rise / far.mean()
		}
	}
	return order
}

// farLags returns lags from 3/13 to 8/13 of a length, every other one moved by 1, so that no period fits them all.
func farLags(n int) (lags [6]int) {
	for k := range lags {
		lags[k] = max(n*(k+3)/13, 2) + k%2
	}
	return lags
}

// variogram gathers the square roots of absolute differences.
type variogram struct{ pairs, sum, squares float64 }

// add takes in the pairs of training entries that are lag apart. Far pairs wrap round, so that every slice counts
// equally at every lag.
func (g *variogram) add(b *Block, z []float32, mode, lag int) {
	n, stride := b.Shape[mode], grid.Strides(b.Shape)[mode]
	wraps := lag > max(n/nearDivisor, 1)
	for _, at := range b.Train {
		other := int(at) + lag*stride
		if grid.Index(b.Shape, int(at))[mode]+lag >= n {
			if !wraps {
				continue
			}
			other -= n * stride
		}
		if size := math.Abs(float64(z[at] - z[other])); !math.IsNaN(size) {
			g.pairs++
			g.sum += math.Sqrt(size)
			g.squares += size
		}
	}
}

func (g *variogram) mean() float64 { return g.sum / g.pairs }

// variance returns that of the mean.
func (g *variogram) variance() float64 {
	return (g.squares/g.pairs - numeric.Square(g.mean())) / g.pairs
}
