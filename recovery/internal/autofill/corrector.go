package autofill

import (
	"math"
	"math/rand/v2"
)

// corrector predicts the error of a fill from its shape around each gap. It sharpens edges and peaks, which a linear
// predictor blurs.
type corrector struct {
	stencil  *stencil
	networks [2]*network
	gain     float32 // the RMS of the targets
}

// newCorrector trains on the rehearsal's examples, in random reflections. It returns nil if it cannot.
func newCorrector(c *crew, r *rehearsal, seed uint64) *corrector {
	if r.stencil == nil {
		return nil
	}
	n := r.stencil.inputs()
	var rows [][]float32
	var squares, weights float64
	for _, fold := range r.folds {
		for rest := fold.examples; len(rest) > 0; rest = rest[n+2:] {
			rows = append(rows, rest)
			squares, weights = squares+square(float64(rest[n])), weights+float64(rest[n+1])
		}
	}
	if !(squares > 0 && squares < math.MaxFloat32) {
		return nil
	}
	k := &corrector{stencil: r.stencil, gain: float32(math.Sqrt(squares / float64(len(rows))))}
	usual := float32(weights / float64(len(rows)))
	steps := min(15*len(rows)/batch, 3000)
	c.each(len(k.networks), func(w *worker, i int) {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		k.networks[i] = newNetwork(n, random)
		at, drawn := 0, 0
		k.networks[i].fit(w, steps, func(inputs []float32) (target, weight float32) {
			if at, drawn = (at+1)%len(rows), drawn+1; drawn%4 == 1 { // short runs spare the cache
				at = random.IntN(len(rows))
			}
			row, choice := rows[at], random.IntN(2*len(r.stencil.mirrors))
			sign := float32(1 - choice%2*2)
			r.stencil.reflect(inputs, row, choice/2, sign)
			return sign * row[n] / k.gain, row[n+1] / usual
		})
	})
	if c.stopped() {
		return nil
	}
	return k
}

// corrections calls use with the correction of values at each of some entries, from several goroutines.
func (k *corrector) corrections(c *crew, values []float64, entries []int32, use func(k int, correction float64)) {
	const chunk = 16 * batch
	s, n := k.stencil, k.stencil.inputs()
	z := c.workers[0].borrow(len(values))
	defer c.workers[0].release(z)
	for at, value := range values {
		centre, scale := s.view.at(at)
		z[at] = float32((value - centre) / scale)
	}
	passes := make([][2]pass, len(c.workers))
	c.each((len(entries)+chunk-1)/chunk, func(w *worker, part int) {
		p := &passes[w.number]
		if p[0][0].Data == nil {
			p[0], p[1] = newPass(n), newPass(n)
		}
		for first := part * chunk; first < min((part+1)*chunk, len(entries)); first += batch {
			some := entries[first:min(first+batch, len(entries))]
			var sizes [batch]float64
			for i, at := range some {
				row := p[0][0].Data[i*n:][:n]
				roughness, scale := s.describe(row, z, int(at))
				sizes[i] = float64(k.gain*roughness) * float64(scale) * s.usual
				s.reflect(p[1][0].Data[i*n:][:n], row, len(s.mirrors)-1, -1)
			}
			k.networks[0].forward(w, &p[0])
			k.networks[1].forward(w, &p[1])
			for i := range some {
				use(first+i, sizes[i]*float64(p[0][3].Data[i]-p[1][3].Data[i])/2)
			}
		}
	})
}
