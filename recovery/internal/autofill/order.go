package autofill

import "math"

// findOrder returns for each mode the share by which entries that are near in it differ less than those far apart,
// or 0 if that could be chance.
func findOrder(v *view) (order [3]float64) {
	z := make([]float32, v.shape.Len())
	for at := range z {
		z[at] = float32(math.NaN())
	}
	for k, at := range v.train {
		z[at] = v.z[k]
	}
	for mode, n := range v.shape {
		if n < 5 {
			continue
		}
		var near, far differences
		// Where neighbours are seldom both observed, the near lags reach further.
		for lag := 1; lag == 1 || near.count < 2000 && lag <= n/16; lag++ {
			near.add(v, z, mode, lag)
		}
		for k := range 6 {
			far.add(v, z, mode, max(n*(k+3)/13, 2)+k%2)
		}
		gap, noise := far.mean()-near.mean(), math.Sqrt(near.variance()+far.variance())
		if gap > 4*noise && gap > 0.03*far.mean() {
			order[mode] = gap / far.mean()
		}
	}
	return order
}

// differences gathers the square roots of absolute differences, on which spikes have little effect.
type differences struct{ count, sum, squares float64 }

func (d *differences) add(v *view, z []float32, mode, lag int) {
	n, stride := v.shape[mode], stridesOf(v.shape)[mode]
	for _, at := range v.train {
		// Pairs wrap round, so that every slice counts equally at every lag.
		other := int(at) + lag*stride
		if indexOf(v.shape, int(at))[mode]+lag >= n {
			if other -= n * stride; lag <= max(n/16, 1) {
				continue
			}
		}
		if size := math.Abs(float64(z[at] - z[other])); !math.IsNaN(size) {
			d.count, d.sum, d.squares = d.count+1, d.sum+math.Sqrt(size), d.squares+size
		}
	}
}

func (d *differences) mean() float64 { return d.sum / d.count }

// variance returns that of the mean.
func (d *differences) variance() float64 { return (d.squares/d.count - square(d.mean())) / d.count }
