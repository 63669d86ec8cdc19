package layout

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
)

const (
	// A correlogram reads about sampleEntries, in at least minFibres. More would not change what it shows.
	sampleEntries, minFibres = 1 << 15, 12
	// maxDeviations clips a fibre, in its mean absolute deviations, so that spikes have little effect.
	maxDeviations = 4
	// minStandardErrors is how far a correlation must stand above chance.
	minStandardErrors = 4
)

// correlogram is the autocorrelation along an axis, pooled over fibres that are each standardised. Element h of its
// slices is a sum over the lags below h: of the products of observed entries so far apart, and of their number.
type correlogram struct{ products, pairs []float64 }

// newCorrelogram takes the sums from the power spectra of the fibres and of their masks (Wiener and Khinchin).
func newCorrelogram(values []float64, along Axis) correlogram {
	n, starts := along.Len(), along.Across().Offsets
	size := 1 << bits.Len(uint(2*n-1))
	transform := fourier.NewFFT(size)
	z, seen := make([]float64, size), make([]float64, size)
	spectrum := make([]complex128, size/2+1)
	products, pairs := make([]complex128, len(spectrum)), make([]complex128, len(spectrum))
	addPower := func(power []complex128, x []float64) {
		for k, c := range transform.Coefficients(spectrum, x) {
			power[k] += complex((real(c)*real(c)+imag(c)*imag(c))/float64(size), 0)
		}
	}
	// Strata of a random offset each, since a fixed stride could meet the same series or hour every time.
	fibres := min(len(starts), max(sampleEntries/n, minFibres))
	for k := range fibres {
		first, end := k*len(starts)/fibres, (k+1)*len(starts)/fibres
		start := starts[first+int(numeric.Hash(0, k)%uint64(end-first))]
		if standardise(z[:n], seen, values[start:], along.Offsets) {
			addPower(products, z)
			addPower(pairs, seen)
		}
	}
	transform.Sequence(z, products)
	transform.Sequence(seen, pairs)
	c := correlogram{make([]float64, n+1), make([]float64, n+1)}
	for lag := range n {
		c.products[lag+1] = c.products[lag] + z[lag]
		c.pairs[lag+1] = c.pairs[lag] + math.Round(seen[lag])
	}
	return c
}

// standardise sets z to the clipped and standardised fibre with zeros in its gaps, and seen to 1 elsewhere. It reports
// whether the fibre varies.
func standardise(z, seen, values []float64, offsets []int) bool {
	const rounding = 1e-12
	var sum, count, deviation float64
	for t, at := range offsets {
		z[t], seen[t] = 0, 0
		if v := values[at]; !math.IsNaN(v) {
			z[t], seen[t] = v, 1
			sum += v
			count++
		}
	}
	mean := sum / count
	for t := range z {
		z[t] = seen[t] * (z[t] - mean)
		deviation += math.Abs(z[t]) / count
	}
	if !(deviation > rounding*math.Abs(mean)) {
		return false
	}
	for t := range z {
		z[t] = numeric.Clamp(z[t]/deviation, -maxDeviations, maxDeviations)
	}
	return true
}

// lags returns the length of the axis, which is 0 for the zero value.
func (c correlogram) lags() int { return max(len(c.pairs)-1, 0) }

// sums returns those over the lags from first to before end. Lags may be negative.
func (c correlogram) sums(first, end int) (products, pairs float64) {
	if first < 0 {
		products, pairs = c.sums(1, 1-first)
		first = 0
	}
	return products + c.products[end] - c.products[first], pairs + c.pairs[end] - c.pairs[first]
}

// mean returns the autocovariance over the lags from first to before end, or 0 if they have no pairs.
func (c correlogram) mean(first, end int) float64 {
	products, pairs := c.sums(first, end)
	return products / max(pairs, 1)
}

// smoothness returns by how much the correlation of near entries exceeds that of far ones, or 0 if that could be chance.
func (c correlogram) smoothness() float64 {
	const (
		minNearPairs, nearDivisor = 200, 16 // the near lags grow until they have so many pairs, or reach this part of the length
		minSmoothness             = 0.15    // below it the nearest entries say next to nothing
	)
	n, end := c.lags(), 2
	for c.pairs[end]-c.pairs[1] < minNearPairs && end <= n/nearDivisor {
		end++
	}
	_, pairs := c.sums(1, end)
	excess := (c.mean(1, end) - c.mean(max(n/4, end), n)) / c.mean(0, 1)
	if !(excess > minSmoothness && excess*math.Sqrt(pairs) > minStandardErrors) {
		return 0
	}
	return excess
}
