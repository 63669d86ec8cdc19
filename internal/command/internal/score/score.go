// Package score measures a recovered tensor against the true one.
package score

import (
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/tensor"
)

// Hide returns a copy of mask in which a share of the observed entries, drawn at random, are gaps. It hides at least
// one and leaves at least one, where there are two.
func Hide(mask *tensor.Mask, share float64, seed uint64) *tensor.Mask {
	const stream = 0x68696465 // keeps the draw apart from the solver's, which has the same seed
	random, left := rand.New(rand.NewPCG(seed, stream)), mask.Count()
	hide := min(max(int(math.Round(share*float64(left))), 1), left-1)
	hidden := &tensor.Mask{Shape: mask.Shape, Observed: make([]bool, len(mask.Observed))}
	for at, seen := range mask.Observed {
		if !seen {
			continue
		}
		if random.IntN(left) < hide {
			hide--
		} else {
			hidden.Observed[at] = true
		}
		left--
	}
	return hidden
}

// Scores holds the errors of a recovery. One with no entry to be taken over is NaN.
type Scores struct {
	// RelativeError is ‖got − truth‖/‖truth‖ over all the known entries, and 0 if the two agree.
	RelativeError float64
	// Gaps counts the known entries that were not observed. The other scores are taken over these.
	Gaps int
	RMSE float64
	// MAPE is the mean of |got − truth|/|truth| where the truth is not zero.
	MAPE float64
	// PSNR is 20·log₁₀(peak/RMSE).
	PSNR float64
}

// Truth is the tensor that a recovery should have found.
type Truth[T tensor.Float] struct {
	Tensor *tensor.Dense[T]
	// Known marks the entries to go by. If it is nil, they are the finite ones.
	Known *tensor.Mask
	// Peak is a picture's full scale. Zero means the largest known magnitude.
	Peak float64
	// Team is set if the tensors are slabs. The scores are then those of the whole.
	Team collective.Team
}

// At returns an entry, or NaN if it is not known or not finite.
func (truth Truth[T]) At(i, j, t int) float64 {
	v := float64(truth.Tensor.At(i, j, t))
	if v-v != 0 || truth.Known != nil && !truth.Known.At(i, j, t) {
		return math.NaN()
	}
	return v
}

// Measure scores got, which was recovered from the observed entries; nil means from none. All have one shape.
// No magnitude overflows or underflows on the way.
func Measure[T, U tensor.Float](got *tensor.Dense[T], truth Truth[U], observed *tensor.Mask) Scores {
	var wrong, wrongInGaps, size norm
	var s Scores
	var known, percentages, nonzero float64
	n, at := got.Shape(), -1
	for i := range n[0] {
		for j := range n[1] {
			for t := range n[2] {
				at++
				want := truth.At(i, j, t)
				if math.IsNaN(want) {
					continue
				}
				miss := math.Abs(float64(got.At(i, j, t)) - want)
				known++
				size.add(math.Abs(want))
				wrong.add(miss)
				if observed != nil && observed.Observed[at] {
					continue
				}
				s.Gaps++
				wrongInGaps.add(miss)
				if want != 0 {
					percentages += miss / math.Abs(want)
					nonzero++
				}
			}
		}
	}
	counts := []float64{known, percentages, nonzero, float64(s.Gaps)}
	truth.Team.Total(nil, counts...)
	known, percentages, nonzero, s.Gaps = counts[0], counts[1], counts[2], int(counts[3])
	wrong, wrongInGaps, size = wrong.total(truth.Team), wrongInGaps.total(truth.Team), size.total(truth.Team)
	if known == 0 {
		s.RelativeError = math.NaN()
	} else if wrong.largest != 0 {
		s.RelativeError = wrong.largest / size.largest * math.Sqrt(wrong.squares/size.squares)
	}
	peak := truth.Peak
	if peak == 0 {
		peak = size.largest
	}
	s.RMSE = wrongInGaps.largest * math.Sqrt(wrongInGaps.squares/float64(s.Gaps))
	s.MAPE = percentages / nonzero
	s.PSNR = 20 * (math.Log10(peak) - math.Log10(s.RMSE))
	return s
}

// norm holds a sum of squares as largest²·squares.
type norm struct{ largest, squares float64 }

func (n *norm) add(magnitude float64) { n.merge(norm{magnitude, 1}) }

func (n *norm) merge(other norm) {
	switch {
	case other.largest == 0:
	case other.largest <= n.largest:
		ratio := other.largest / n.largest
		n.squares += other.squares * ratio * ratio
	default:
		ratio := n.largest / other.largest
		n.largest, n.squares = other.largest, other.squares+n.squares*ratio*ratio
	}
}

// total returns the sum of every process's.
func (n norm) total(team collective.Team) (sum norm) {
	for _, theirs := range team.Each(n.largest, n.squares) {
		sum.merge(norm{theirs[0], theirs[1]})
	}
	return sum
}
