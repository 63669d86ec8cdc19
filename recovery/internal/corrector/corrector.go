// Package corrector predicts the error of a fill from its shape around each gap. That sharpens edges and peaks, which
// a linear estimator blurs. It is one round of boosting: two small networks are fitted to the residuals of a
// cross-validation, and the held-out entries set the weight of their mean.
package corrector

import (
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// A network sees each example about epochs times, in at most maxSteps, which bounds the time on large data.
	epochs, maxSteps = 15, 1500
	// runLength examples in a row follow each random one, which spares the cache.
	runLength = 4
)

// Corrector is a trained pair of networks.
type Corrector struct {
	stencil  *stencil
	networks [2]*network
	gain     float32 // the RMS of the targets
}

// Train fits the networks to the examples, in random reflections and with either sign. It returns nil if the examples
// show no error or the pool stops.
func Train(pool *workers.Pool, examples *Examples, seed uint64) *Corrector {
	s, rows := examples.stencil, examples.rows()
	n := s.inputs()
	var squares, weights float64
	for _, row := range rows {
		squares += numeric.Square(float64(row[n]))
		weights += float64(row[n+1])
	}
	if !(squares > 0 && squares < math.MaxFloat32) {
		return nil
	}
	c := &Corrector{stencil: s, gain: float32(math.Sqrt(squares / float64(len(rows))))}
	meanWeight := float32(weights / float64(len(rows)))
	pool.Run(len(c.networks), func(w *workers.Worker, i int) {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		c.networks[i] = newNetwork(n, random)
		at, drawn := 0, 0
		c.networks[i].fit(w, min(epochs*len(rows)/batch, maxSteps), func(inputs []float32) (target, weight float32) {
			at = (at + 1) % len(rows)
			if drawn%runLength == 0 {
				at = random.IntN(len(rows))
			}
			drawn++
			row, choice := rows[at], random.IntN(2*len(s.mirrors))
			sign := float32(1 - choice%2*2)
			s.reflect(inputs, row, choice/2, sign)
			return sign * row[n] / c.gain, row[n+1] / meanWeight
		})
	})
	if pool.Stopped() {
		return nil
	}
	return c
}

// Weigh returns the weight of the correction, and the predictions for the held-out entries with it. Values is a
// fill that was made without them, and holds the training entries. With c the corrections and e the errors, the weight
// is that of least squares less a part of its standard error:
//
//	(Σ c·e − caution·√Σ(c·e)²) / Σ c².
//
// It is 0 if that is not positive or the pool stops.
func (c *Corrector) Weigh(pool *workers.Pool, values, predictions []float64) (weight float64, corrected []float64) {
	const caution, maxWeight = 0.5, 1.1 // weight decay shrinks the networks' outputs a little
	b := c.stencil.view.Block
	corrections := make([]float64, len(b.Held))
	c.predict(pool, values, b.Held, func(k int, correction float64) { corrections[k] = correction })
	var product, spread, size float64
	for k, correction := range corrections {
		unit := b.Unit(int(b.Held[k]))
		correction /= unit
		agreement := correction * (b.Values[b.Held[k]] - predictions[k]) / unit
		product += agreement
		spread += agreement * agreement
		size += correction * correction
	}
	weight = min((product-caution*math.Sqrt(spread))/size, maxWeight)
	if !(weight > 0) || pool.Stopped() {
		return 0, predictions
	}
	for k, correction := range corrections {
		corrections[k] = b.Floor(int(b.Held[k]), b.Clamp(predictions[k]+weight*correction))
	}
	return weight, corrections
}

// Apply adds the weighted correction to the gaps of a fill that holds the known entries.
func (c *Corrector) Apply(pool *workers.Pool, values []float64, weight float64) {
	b := c.stencil.view.Block
	gaps := make([]int32, 0, len(b.Values)-len(b.Known))
	for at, v := range b.Values {
		if math.IsNaN(v) {
			gaps = append(gaps, int32(at))
		}
	}
	c.predict(pool, values, gaps, func(k int, correction float64) {
		values[gaps[k]] = b.Floor(int(gaps[k]), b.Clamp(values[gaps[k]]+weight*correction))
	})
}

// predict calls use with the correction of values at each of some positions, from several goroutines. The second
// network sees the data mirrored and negated, so that the two err differently.
func (c *Corrector) predict(pool *workers.Pool, values []float64, entries []int32, use func(k int, correction float64)) {
	const chunk = 16 * batch // long enough to hide the hand-off
	s, n := c.stencil, c.stencil.inputs()
	z := pool.Caller().Borrow(len(values))
	defer pool.Caller().Release(z)
	for at, value := range values {
		z[at] = float32(s.view.Standardise(at, value))
	}
	passes := make([][2]pass, pool.Size())
	for i := range passes {
		passes[i] = [2]pass{newPass(n), newPass(n)}
	}
	pool.RunShort((len(entries)+chunk-1)/chunk, func(w *workers.Worker, part int) {
		plain, mirrored := &passes[w.Index][0], &passes[w.Index][1]
		for first := part * chunk; first < min((part+1)*chunk, len(entries)); first += batch {
			some := entries[first:min(first+batch, len(entries))]
			var sizes [batch]float64
			for i, at := range some {
				row := plain.inputs(i)
				roughness, scale := s.describe(row, z, int(at))
				sizes[i] = float64(c.gain*roughness) * float64(scale) * s.usualScale
				s.reflect(mirrored.inputs(i), row, len(s.mirrors)-1, -1)
			}
			c.networks[0].forward(w, plain)
			c.networks[1].forward(w, mirrored)
			for i := range some {
				use(first+i, sizes[i]*float64(plain.outputs()[i]-mirrored.outputs()[i])/2)
			}
		}
	})
}
