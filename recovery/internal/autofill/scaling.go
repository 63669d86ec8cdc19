package autofill

import (
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
)

// A scaling gives each entry a centre and a scale. Predictors work on z = (x − centre)/scale.
type scaling func(index [3]int) (centre, scale float64)

// view is a block under one scaling, which is adjusted so that z has an RMS of 1.
type view struct {
	*block
	scaling scaling
	gain    float64
	z       []float32 // for each known entry
}

func newView(b *block, s scaling) *view {
	v := &view{block: b, scaling: s, gain: 1, z: make([]float32, len(b.known))}
	sum := 0.0
	for _, at := range b.train {
		sum += square(v.standard(int(at)))
	}
	if sum > 0 {
		v.gain = math.Sqrt(sum / float64(len(b.train)))
	}
	for k, at := range b.known {
		v.z[k] = float32(min(max(v.standard(int(at)), -1e4), 1e4)) // a held-out entry may be far from all the others
	}
	return v
}

func (v *view) at(at int) (centre, scale float64) {
	centre, scale = v.scaling(indexOf(v.shape, at))
	return centre, scale * v.gain
}

func (v *view) standard(at int) float64 {
	centre, scale := v.at(at)
	return (v.values[at] - centre) / scale
}

// restore returns the value, within the bounds, for which z stands.
func (v *view) restore(at int, z float64) float64 {
	centre, scale := v.at(at)
	return v.clamp(centre + scale*z)
}

// predictions returns the values for the held-out entries, given the z of each.
func (v *view) predictions(z func(at int) float64) []float64 {
	values := make([]float64, len(v.held))
	for k, at := range v.held {
		values[k] = v.restore(int(at), z(int(at)))
	}
	return values
}

// shifted is the scaling with one centre for all entries.
func shifted(centre float64) scaling { return func([3]int) (float64, float64) { return centre, 1 } }

// countScaling centres on a rank-1 model and scales by its square root, as suits counts. It is nil unless the data
// is non-negative.
func countScaling(b *block) scaling {
	if slices.ContainsFunc(b.train, func(at int32) bool { return b.values[at] < 0 }) {
		return nil
	}
	level := rankOne(b)
	if level == nil {
		return nil
	}
	return func(index [3]int) (float64, float64) {
		centre := level(index)
		return centre, math.Sqrt(centre)
	}
}

// rankOne fits a positive a[i]·b[j]·c[t] to non-negative training entries, by matching the sums over slices. It
// returns nil if all are zero.
func rankOne(b *block) func(index [3]int) float64 {
	const prior = 0.1 // entries of average size in every slice
	sums, counts, total := vectors(b.shape, 0), b.counts(b.train), 0.0
	for _, at := range b.train {
		v := b.values[at]
		total += v
		for mode, i := range indexOf(b.shape, int(at)) {
			sums[mode][i] += v
		}
	}
	if total == 0 {
		return nil
	}
	f, mean := vectors(b.shape, 1), total/float64(len(b.train))
	level := func(i [3]int) float64 { return mean * f[0][i[0]] * f[1][i[1]] * f[2][i[2]] }
	for range 3 {
		for mode, n := range b.shape {
			fitted := make([]float64, n)
			for _, at := range b.train {
				index := indexOf(b.shape, int(at))
				fitted[index[mode]] += level(index)
			}
			for i := range n {
				f[mode][i] *= (sums[mode][i] + prior*mean) / (fitted[i] + prior*mean)
			}
			bridge(f[mode], tensor.Shape{1, 1, n}, 2, counts[mode], true)
		}
	}
	return level
}

// sliceScaling standardises the slices of each mode in which they differ greatly in level or spread, as those of
// different instruments do. It is nil if there is no such mode.
func sliceScaling(b *block) scaling {
	centres, scales, counts := vectors(b.shape, 0), vectors(b.shape, 1), b.counts(b.train)
	var done []int
	s := func(index [3]int) (centre, scale float64) {
		scale = 1
		for _, mode := range done {
			centre += scale * centres[mode][index[mode]]
			scale *= scales[mode][index[mode]]
		}
		return centre, scale
	}
	for range 3 {
		best, most := -1, 0.45
		for mode, n := range b.shape {
			if slices.Contains(done, mode) || len(b.train) < 8*n {
				continue
			}
			centres[mode], scales[mode] = sliceMoments(b, s, mode, counts[mode])
			if d := disparity(centres[mode], scales[mode]); d > most {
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
	return s
}

// sliceMoments returns the mean and the mean absolute deviation of each slice under a scaling. A slice with too few
// entries to tell gets at least the median deviation.
func sliceMoments(b *block, s scaling, mode int, counts []float64) (means, spreads []float64) {
	means, spreads = make([]float64, len(counts)), make([]float64, len(counts))
	each := func(visit func(i int, z float64)) {
		for _, at := range b.train {
			index := indexOf(b.shape, int(at))
			centre, scale := s(index)
			visit(index[mode], (b.values[at]-centre)/scale)
		}
	}
	each(func(i int, z float64) { means[i] += z / counts[i] })
	each(func(i int, z float64) { spreads[i] += math.Abs(z-means[i]) / counts[i] })
	var varying []float64
	for i := range counts {
		if spreads[i] > 1e-12*math.Abs(means[i]) {
			varying = append(varying, spreads[i])
		}
	}
	usual := 1.0
	if varying != nil {
		usual = median(varying)
	}
	for i, count := range counts {
		switch {
		case count < 4:
			spreads[i] = max(spreads[i], usual)
		case spreads[i] <= 1e-12*math.Abs(means[i]): // a constant slice
			spreads[i] = usual / 100
		}
	}
	for _, values := range [][]float64{means, spreads} {
		bridge(values, tensor.Shape{1, 1, len(counts)}, 2, counts, true)
	}
	return means, spreads
}

// disparity measures how unlike slices are: by the deviation of the logarithms of their spreads, or by how far their
// means lie apart beside those spreads.
func disparity(means, spreads []float64) float64 {
	level, usual := median(slices.Clone(means)), median(slices.Clone(spreads))
	var ratios, offsets float64
	for i, spread := range spreads {
		ratios += square(math.Log(spread / usual))
		offsets += square((means[i] - level) / usual / 8)
	}
	return math.Sqrt((ratios + math.Log1p(offsets/float64(len(means)))*float64(len(means))) / float64(len(means)))
}

// median sorts its argument.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// bridge replaces the slices of x whose count is zero. In an ordered mode it interpolates between the nearest others,
// and otherwise it takes the mean of all others.
func bridge[T tensor.Float](x []T, shape tensor.Shape, mode int, counts []float64, ordered bool) {
	var full, empty []int
	for i, count := range counts {
		if count > 0 {
			full = append(full, i)
		} else {
			empty = append(empty, i)
		}
	}
	if full == nil || empty == nil {
		return
	}
	slower, faster := around(shape, mode)
	for fibre := range slower * faster {
		line := x[fibre/faster*shape[mode]*faster+fibre%faster:]
		var mean T
		for _, i := range full {
			mean += line[i*faster] / T(len(full))
		}
		for k, i := range empty {
			line[i*faster] = mean
			if ordered {
				before, after := full[max(i-k-1, 0)], full[min(i-k, len(full)-1)]
				w := T(i-before) / T(max(after-before, 1))
				line[i*faster] = line[before*faster] + w*(line[after*faster]-line[before*faster])
			}
		}
	}
}
