package autofill

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// block is a row-major copy of a tile, with its observed entries split into folds.
type block struct {
	shape  tensor.Shape
	modes  [3]tensor.Mode // for each of the caller's modes, the block's
	values []float64      // NaN in the gaps
	// known lists the observed entries: first those to train on, then the held-out ones, which are fold 0.
	known, train, held []int32
	pattern            pattern
	ordered            [3]bool // the modes along which neighbouring slices are alike
	low, high          float64
}

func (b *block) callerStrides() [3]int {
	own := stridesOf(b.shape)
	return [3]int{own[b.modes[0]], own[b.modes[1]], own[b.modes[2]]}
}

// split finds the pattern of the gaps and holds out entries in that pattern. Data with no negative entry is taken to
// have none in its gaps.
func (b *block) split(seed uint64) {
	count, least := 0, math.Inf(1)
	for _, v := range b.values {
		if !math.IsNaN(v) {
			count, least = count+1, min(least, v)
		}
	}
	if least >= 0 && count >= 100 && b.high >= 0 {
		b.low = max(b.low, 0)
	}
	b.pattern = findPattern(b, count, seed)
	if b.list(count); len(b.held) == 0 || len(b.held) > count/2 {
		b.pattern.share = 0
		b.list(count)
	}
}

// list sorts the count observed entries into those to train on and those held out.
func (b *block) list(count int) {
	b.known = make([]int32, count)
	train, held := 0, count
	for at, v := range b.values {
		switch {
		case math.IsNaN(v):
		case b.pattern.fold(at) == 0:
			held--
			b.known[held] = int32(at)
		default:
			b.known[train] = int32(at)
			train++
		}
	}
	b.train, b.held = b.known[:train], b.known[train:]
}

func (b *block) clamp(v float64) float64 { return min(max(v, b.low), b.high) }

// moments returns the mean and the standard deviation of some entries.
func (b *block) moments(entries []int32) (mean, deviation float64) {
	first := b.values[entries[0]] // as the origin, it makes the mean of a constant exact
	for _, at := range entries {
		mean += b.values[at] - first
	}
	mean = first + mean/float64(len(entries))
	for _, at := range entries {
		deviation += square(b.values[at] - mean)
	}
	return mean, math.Sqrt(deviation / float64(len(entries)))
}

// loss judges predictions for the held-out entries by the square of their error in the 1.25-norm. The 2-norm would
// leave every choice to a few spikes. The loss is infinite if a prediction is NaN.
func (b *block) loss(predictions []float64) float64 {
	sum := 0.0
	for k, at := range b.held {
		miss := math.Abs(predictions[k] - b.values[at])
		sum += miss * math.Sqrt(math.Sqrt(miss))
	}
	if math.IsNaN(sum) {
		return math.Inf(1)
	}
	return math.Pow(sum/float64(len(b.held)), 2/1.25)
}

// meanSquaredError returns the mean squared error of predictions for the held-out entries.
func (b *block) meanSquaredError(predictions []float64) float64 {
	sum := 0.0
	for k, at := range b.held {
		sum += square(predictions[k] - b.values[at])
	}
	return sum / float64(len(b.held))
}

// counts returns for each mode how many of some entries lie in each slice.
func (b *block) counts(entries []int32) (counts [3][]float64) {
	counts = vectors(b.shape, 0)
	for _, at := range entries {
		for mode, i := range indexOf(b.shape, int(at)) {
			counts[mode][i]++
		}
	}
	return counts
}

// indexOf returns the indices of the entry at a row-major position.
func indexOf(shape [3]int, at int) [3]int {
	fibre := uint32(at) / uint32(shape[2])
	i := fibre / uint32(shape[1])
	return [3]int{int(i), int(fibre) - int(i)*shape[1], at - int(fibre)*shape[2]}
}

func stridesOf(shape tensor.Shape) [3]int { return [3]int{shape[1] * shape[2], shape[2], 1} }

// around returns the numbers of entries in the modes that run slower and faster than the given one.
func around(shape tensor.Shape, mode int) (slower, faster int) {
	faster = stridesOf(shape)[mode]
	return shape.Len() / shape[mode] / faster, faster
}

// dense views data as a row-major tensor.
func dense[T tensor.Float](data []T, shape tensor.Shape) *tensor.Dense[T] {
	x, err := tensor.FromSlice(data[:shape.Len()], shape[0], shape[1], shape[2])
	if err != nil {
		panic(err)
	}
	return x
}

// vectors returns for each mode a vector that holds v.
func vectors(shape tensor.Shape, v float64) (all [3][]float64) {
	for mode, n := range shape {
		all[mode] = make([]float64, n)
		for i := range n {
			all[mode][i] = v
		}
	}
	return all
}

func square(v float64) float64 { return v * v }

func sqrt32(v float32) float32 { return float32(math.Sqrt(float64(v))) }

// mix hashes a number under a seed, with the finaliser of SplitMix64.
func mix(seed uint64, v int) uint64 {
	z := seed*0xd1342543de82ef95 + (uint64(v)+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// uniform turns a hash into a number between 0 and 1, both excluded.
func uniform(hash uint64) float64 { return (float64(hash>>12) + 0.5) / (1 << 52) }
