package grid

import "github.com/tripledecomp/triple/tensor"

// SliceCounts returns for each mode how many of some positions lie in each slice.
func SliceCounts(shape tensor.Shape, positions []int32) [3][]float64 {
	counts := Vectors(shape, 0)
	for _, at := range positions {
		for mode, i := range Index(shape, int(at)) {
			counts[mode][i]++
		}
	}
	return counts
}

// FillEmptySlices replaces the slices of x whose count is zero. In an ordered mode it interpolates linearly between
// the nearest others, and otherwise it takes the mean of all others.
func FillEmptySlices[T tensor.Float](x []T, shape tensor.Shape, mode int, counts []float64, ordered bool) {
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
	slower, faster := Around(shape, mode)
	for fibre := range slower * faster {
		line := x[fibre/faster*shape[mode]*faster+fibre%faster:]
		var mean T
		for _, i := range full {
			mean += line[i*faster] / T(len(full))
		}
		for k, i := range empty {
			line[i*faster] = mean
			if ordered { // i−k full slices come before this one
				before, after := full[max(i-k-1, 0)], full[min(i-k, len(full)-1)]
				w := T(i-before) / T(max(after-before, 1))
				line[i*faster] = line[before*faster] + w*(line[after*faster]-line[before*faster])
			}
		}
	}
}
