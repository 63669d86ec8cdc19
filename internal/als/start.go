package als

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/tensor"
)

// Random returns Gaussian blocks whose product has entries of about the given size.
func Random[T tensor.Float](kind tensor.Kind, shape tensor.Shape, rank int, size float64, random *rand.Rand) *tensor.Model[T] {
	m := tensor.NewModel[T](kind, shape, rank)
	addNoise(m, math.Pow(size, 1/float64(blockCount(kind))), random)
	return m
}

// randomNonnegative returns blocks of uniform entries whose product has about the given mean.
func randomNonnegative(kind tensor.Kind, shape tensor.Shape, rank int, mean float64, random *rand.Rand) *tensor.Model[float64] {
	m := tensor.NewModel[float64](kind, shape, rank)
	largest := 2 * math.Pow(mean/terms(m), 1/float64(blockCount(kind)))
	for _, block := range m.Blocks() {
		for i := range block {
			block[i] = largest * random.Float64()
		}
	}
	return m
}

// StartSize is the RMS of a random start of a [Loop] over that of the data. A small start has little to unlearn.
const StartSize = 0.2

// addNoise adds Gaussian noise to each block. At a deviation of 1 a model of zeros gets entries of about unit size.
func addNoise[T tensor.Float](m *tensor.Model[T], deviation float64, random *rand.Rand) {
	deviation *= math.Pow(terms(m), -0.5/float64(blockCount(m.Kind)))
	for _, block := range m.Blocks() {
		for i := range block {
			block[i] += T(deviation * random.NormFloat64())
		}
	}
}

// terms returns the number of products in an entry of a model.
func terms[T tensor.Float](m *tensor.Model[T]) float64 {
	r := float64(m.Rank())
	if m.Kind == tensor.CP {
		return r
	}
	return r * r * r
}

// blockCount returns the number of blocks whose product is a model.
func blockCount(kind tensor.Kind) int {
	if kind == tensor.Tucker {
		return 4
	}
	return 3
}

// Rescale multiplies the tensor of m by a positive scale, in place, and returns m. Each block takes an equal share.
func Rescale(m *tensor.Model[float64], scale float64) *tensor.Model[float64] {
	blocks := m.Blocks()
	share := math.Pow(scale, 1/float64(len(blocks)))
	for _, block := range blocks[:len(blocks)-1] {
		floats.Scale(share, block)
		scale /= share
	}
	floats.Scale(scale, blocks[len(blocks)-1]) // takes up the rounding of the root, which at 1e200 is several digits
	return m
}

// RescaleLambda takes a λ to data that is multiplied by scale. It weighs the square of one block against the square of
// the whole. Zero stays zero.
func RescaleLambda[T tensor.Float](lambda float64, kind tensor.Kind, scale float64) float64 {
	if lambda == 0 {
		return 0
	}
	others := math.Pow(scale, 1-1/float64(blockCount(kind)))
	limit := math.Pow(precision.Epsilon[T](), -4) // beyond this λ is as good as zero or infinite, and still safe to compute with
	return min(max(lambda*others*others, 1/limit), limit)
}

// Widen returns a model of a higher rank with the same tensor. Each new term has one factor that is zero, and the
// others drawn from noise: if two were zero, no sweep would move either.
func Widen(m *tensor.Model[float64], rank int, noise func() float64) *tensor.Model[float64] {
	const newSize = 0.1 // of a new entry beside the old ones, which the first sweep should hardly disturb
	wide := tensor.NewModel[float64](m.Kind, m.Shape(), rank)
	for mode, f := range m.Factors {
		size := floats.Norm(m.Blocks()[mode], 2) / math.Sqrt(float64(f.Rows*f.Cols))
		for c := range wide.Factors[mode].Cols {
			from, zero := columnOrigin(m, mode, rank, c)
			for i := range f.Rows {
				if from < f.Cols {
					wide.Factors[mode].Set(i, c, f.At(i, from))
				} else if !zero {
					wide.Factors[mode].Set(i, c, newSize*size*noise())
				}
			}
		}
	}
	if m.Core != nil {
		for at, v := range m.Core.Data() {
			index := m.Core.Index(at)
			wide.Core.Set(index[0], index[1], index[2], v)
		}
	}
	return wide
}

// columnOrigin returns the column of m's factor that becomes column c at a higher rank. For a new column it returns one
// past the last, and whether that column must be zero.
func columnOrigin(m *tensor.Model[float64], mode, rank, c int) (from int, zero bool) {
	if m.Kind != tensor.Triple {
		return c, mode == 0 && m.Kind == tensor.CP
	}
	old, before, after := m.Rank(), c/rank, c%rank
	if max(before, after) < old {
		return before*old + after, false
	}
	return old * old, mode == 0 || mode == 2 && before >= old
}
