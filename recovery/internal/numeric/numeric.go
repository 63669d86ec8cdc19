// Package numeric holds the scalar functions that the packages of the self-tuning recovery share.
package numeric

import (
	"math"
	"slices"
)

// Square returns v².
func Square(v float64) float64 { return v * v }

// Sqrt32 returns √v.
func Sqrt32(v float32) float32 { return float32(math.Sqrt(float64(v))) }

// Clamp returns the value from low to high that is nearest to v.
func Clamp[T float32 | float64 | int](v, low, high T) T { return min(max(v, low), high) }

// Median returns the upper median. It leaves its argument as it is.
func Median(values []float64) float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[len(sorted)/2]
}

// Hash returns 64 random bits for a number under a seed, by the finaliser of SplitMix64. Unlike a generator it has no
// state, so the order of the calls has no effect.
func Hash(seed uint64, v int) uint64 {
	z := seed*0xd1342543de82ef95 + (uint64(v)+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Uniform turns a hash into a number between 0 and 1, both excluded.
func Uniform(hash uint64) float64 { return (float64(hash>>12) + 0.5) / (1 << 52) }
