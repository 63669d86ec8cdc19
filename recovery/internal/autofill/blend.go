package autofill

import (
	"cmp"
	"math"
	"slices"
)

// forecast is what a predictor says of the held-out entries.
type forecast struct {
	view    *view
	heldOut []float64
	loss    float64
}

func (v *view) forecast(z func(at int) float64) forecast {
	heldOut := v.predictions(z)
	return forecast{v, heldOut, v.loss(heldOut)}
}

// relative returns the median miss of a forecast, in units of z.
func (v *view) relative(f forecast) float64 {
	misses := make([]float64, 0, 256)
	for k := 0; k < len(v.held); k += 1 + len(v.held)/256 {
		_, scale := v.at(int(v.held[k]))
		misses = append(misses, math.Abs(f.heldOut[k]-v.values[v.held[k]])/scale)
	}
	return median(misses)
}

func (f *forecast) judged() *forecast { return f }

func (f *forecast) compare(g *forecast) int { return cmp.Compare(f.loss, g.loss) }

// predictor is one way to fill a block.
type predictor interface {
	judged() *forecast
	// standardised sets z to the fill, under the scaling of the forecast's view.
	standardised(w *worker, z []float32)
	// refits returns the independent tasks that make the fill use the held-out entries too.
	refits() []func(*worker)
}

// centres fills each gap with its centre.
type centres struct{ forecast }

func newCentres(v *view) *centres { return &centres{v.forecast(func(int) float64 { return 0 })} }

func (*centres) standardised(_ *worker, z []float32) { clear(z) }

func (*centres) refits() []func(*worker) { return nil }

// blend is a weighted mean of predictors. Where slices differ greatly in size, each class of size has its own weights,
// or else the small ones would get whatever suits the large.
type blend struct {
	predictors []predictor
	sizes      *view // whose scales are the sizes, or nil
	weights    [classes][]float64
	shares     []float64 // the weights of all classes, averaged over the held-out entries
	heldOut    []float64
	loss       float64
}

const classes = 16

// class grows by one for each factor of 8 in an entry's scale.
func (bl *blend) class(at int) int {
	if bl.sizes == nil {
		return 0
	}
	_, scale := bl.sizes.at(at)
	_, exponent := math.Frexp(scale)
	return min(max(1-exponent, 0)/3, classes-1)
}

// newBlend finds the weights with the least loss. It averages them over resamplings of the held-out entries, since a
// few spikes may make up most of a loss.
func newBlend(b *block, predictors []predictor, sizes *view) *blend {
	const draws, priorEntries = 16, 100
	n := len(predictors)
	bl := &blend{predictors: predictors, sizes: sizes, shares: make([]float64, n), heldOut: make([]float64, len(b.held))}
	class, cells := make([]int, len(b.held)), make([]uint64, len(b.held))
	for k, at := range b.held {
		class[k], cells[k] = bl.class(int(at)), b.pattern.cell(int(at))
	}
	for c := range bl.weights {
		bl.weights[c] = make([]float64, n)
	}
	misses, trust := make([]float64, n), bl.trust(b, class)
	for draw := range draws {
		var grams [classes][]float64
		var counts [classes]float64
		for c := range grams {
			grams[c] = make([]float64, n*n)
		}
		for k, at := range b.held {
			weight, gram := -trust[k]*math.Log(uniform(mix(cells[k], draw+1))), grams[class[k]]
			counts[class[k]]++
			for i, p := range predictors {
				misses[i] = p.judged().heldOut[k] - b.values[at]
				for j, miss := range misses[:i+1] {
					gram[i*n+j] += weight * miss * misses[i]
				}
			}
		}
		// Each class is drawn to what suits all classes, in units of each one's least loss.
		common := make([]float64, n*n)
		for c, gram := range grams {
			least := math.Inf(1)
			for i := range n {
				least = min(least, gram[i*n+i])
			}
			for i := range gram {
				gram[i] *= counts[c] / max(least, 1e-200)
				common[i] += gram[i] / float64(len(b.held))
			}
		}
		overall := simplexMinimum(common, make([]float64, n), 0)
		for c, gram := range grams {
			weights := overall
			if sizes != nil && counts[c] > 0 {
				weights = simplexMinimum(gram, overall, 0.1*priorEntries)
			}
			for i, weight := range weights {
				bl.weights[c][i] += weight / draws
			}
		}
	}
	for k := range b.held {
		for i, p := range predictors {
			weight := bl.weights[class[k]][i]
			bl.heldOut[k] += weight * p.judged().heldOut[k]
			bl.shares[i] += weight / float64(len(b.held))
		}
	}
	bl.loss = b.meanSquaredError(bl.heldOut)
	return bl
}

// trust returns a weight for each held-out entry, which is below 1 where the best predictor misses by far more than it
// usually does in that class. Such entries are too few to choose by.
func (bl *blend) trust(b *block, class []int) []float64 {
	best := slices.MinFunc(bl.predictors, func(p, q predictor) int { return p.judged().compare(q.judged()) }).judged()
	trust := make([]float64, len(b.held))
	var sums, counts [classes]float64
	for k, at := range b.held {
		trust[k] = math.Abs(best.heldOut[k] - b.values[at])
		sums[class[k]] += trust[k]
		counts[class[k]]++
	}
	for k, miss := range trust {
		trust[k] = 1
		if limit := 5 * sums[class[k]] / counts[class[k]]; miss > limit {
			trust[k] = math.Pow(limit/miss, 1)
		}
	}
	return trust
}

// simplexMinimum returns the non-negative w of sum 1 with the least wᵀGw + pull·‖w − towards‖², given the lower
// triangle of G. It moves weight between pairs.
func simplexMinimum(gram, towards []float64, pull float64) []float64 {
	n, best := len(towards), 0
	g := func(i, j int) float64 {
		if i == j {
			return gram[i*n+i] + pull
		}
		return gram[max(i, j)*n+min(i, j)]
	}
	for i := range n {
		if g(i, i) < g(best, best) {
			best = i
		}
	}
	w := make([]float64, n)
	w[best] = 1
	for range 40 {
		for i := range n {
			for j := range i {
				slope := -pull * (towards[i] - towards[j])
				for k, weight := range w {
					slope += weight * (g(i, k) - g(j, k))
				}
				if curvature := g(i, i) + g(j, j) - 2*g(i, j); curvature > 0 {
					step := min(max(-slope/curvature, -w[i]), w[j])
					w[i], w[j] = w[i]+step, w[j]-step
				}
			}
		}
	}
	return w
}

// fill sets values to the blend at every entry.
func (bl *blend) fill(w *worker, values []float64) {
	z := w.borrow(len(values))
	defer w.release(z)
	clear(values)
	class := make([]uint8, len(values))
	for at := range class {
		class[at] = uint8(bl.class(at))
	}
	for i, p := range bl.predictors {
		if bl.shares[i] == 0 {
			continue
		}
		p.standardised(w, z)
		v := p.judged().view
		for at, c := range class {
			if weight := bl.weights[c][i]; weight > 0 {
				values[at] += weight * v.restore(at, float64(z[at]))
			}
		}
	}
}
