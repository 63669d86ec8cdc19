package autofill

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestDescentNeverRises(t *testing.T) {
	w, b := oneWorker(t), blockOf(tensor.Shape{10, 12, 14}, scattered(0.9, waves))
	v := newView(b, shifted(0))
	for _, kind := range []tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker} {
		model := tensor.NewModel[float32](kind, b.shape, 3)
		d, err := newDescent(w.Engine, b, make([]float32, b.shape.Len()), model, b.known, v.z)
		if err != nil {
			t.Fatal(err)
		}
		d.shake(rand.New(rand.NewPCG(1, 1)), 1)
		objective := func() (sum float64) {
			for k, at := range b.known {
				i := indexOf(b.shape, int(at))
				sum += square(float64(v.z[k] - model.At(i[0], i[1], i[2])))
			}
			for _, block := range model.Blocks() {
				for _, u := range block {
					sum += d.ridge(0.01) * square(float64(u))
				}
			}
			return sum
		}
		first := objective()
		for sweep := range 60 {
			before := objective()
			if _, _, err := d.run(t.Context(), 1, 0.01); err != nil {
				t.Fatal(err)
			}
			if after := objective(); after > before*(1+1e-5) {
				t.Fatalf("%v: sweep %d went from %v to %v", kind, sweep, before, after)
			}
		}
		if objective() > first/4 {
			t.Errorf("%v: the objective only fell from %v to %v", kind, first, objective())
		}
	}
}

func TestSimplexMinimumBeatsAGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		gram := make([]float64, 9)
		for range 4 {
			e := [3]float64{random.NormFloat64(), random.NormFloat64(), 3 * random.NormFloat64()}
			for k := range gram {
				gram[k] += e[k/3] * e[k%3]
			}
		}
		towards, pull := []float64{1, 0, 0}, random.Float64()
		cost := func(w ...float64) (sum float64) {
			for k, g := range gram {
				sum += g*w[k/3]*w[k%3] + pull*square(w[k/3]-towards[k/3])/3
			}
			return sum
		}
		w := simplexMinimum(gram, towards, pull)
		if min(w[0], w[1], w[2]) < 0 || math.Abs(w[0]+w[1]+w[2]-1) > 1e-12 {
			t.Fatalf("%v are no weights", w)
		}
		for a := 0.0; a <= 1; a += 1.0 / 32 {
			for b := 0.0; a+b <= 1; b += 1.0 / 32 {
				if cost(a, b, 1-a-b) < cost(w...)-1e-6 {
					t.Fatalf("%v, %v beats %v", a, b, w)
				}
			}
		}
	}
}

func TestNetworkGradient(t *testing.T) {
	w, random := oneWorker(t), rand.New(rand.NewPCG(3, 3))
	n, p, slopes := newNetwork(5, random), newPass(5), newPass(5)
	for _, data := range [][]float32{p[0].Data, slopes[3].Data, n.layers(n.weights)[2].Data} {
		for i := range data {
			data[i] = float32(random.NormFloat64())
		}
	}
	// The sum of the outputs, weighted by the slopes, from plain loops.
	total := func(changed int, by float64) (sum float64) {
		for example := range batch {
			var values []float64
			for _, v := range p[0].Data[example*5:][:5] {
				values = append(values, float64(v))
			}
			at := 0
			for depth, width := range []int{units, units, 1} {
				next := make([]float64, width)
				for _, v := range values {
					if depth > 0 {
						v = max(v, 0)
					}
					for j := range next {
						if next[j] += v * float64(n.weights[at]); at == changed {
							next[j] += v * by
						}
						at++
					}
				}
				values = next
			}
			sum += values[0] * float64(slopes[3].Data[example])
		}
		return sum
	}
	gradient := make([]float32, len(n.weights))
	n.forward(w, &p)
	n.backward(w, gradient, &p, &slopes)
	for _, at := range []int{0, 77, 5*units + 9, 2000, len(gradient) - 1} {
		want := (total(at, 1e-7) - total(at, -1e-7)) / 2e-7
		if math.Abs(float64(gradient[at])-want) > 1e-3*(1+math.Abs(want)) {
			t.Errorf("weight %d has the gradient %v, want %v", at, gradient[at], want)
		}
	}
}

func TestReflectionIsTheStencilOfTheMirroredData(t *testing.T) {
	w, b := oneWorker(t), blockOf(tensor.Shape{1, 9, 11}, waves)
	z, mirrored := make([]float32, 99), make([]float32, 99)
	for at := range z {
		z[at] = float32(uniform(mix(1, at)))
		mirrored[98-at] = -z[at]
	}
	s := newStencil(w, newView(b, shifted(0)), [3]bool{false, true, true}, z)
	row, got, want := make([]float32, s.inputs()), make([]float32, s.inputs()), make([]float32, s.inputs())
	for at := range z {
		s.describe(row, z, at)
		s.reflect(got, row, len(s.mirrors)-1, -1)
		s.describe(want, mirrored, 98-at)
		for k := range len(s.taps) + 1 {
			if math.Abs(float64(got[k]-want[k])) > 1e-5 {
				t.Fatalf("entry %d, input %d: got %v, want %v", at, k, got[k], want[k])
			}
		}
	}
}
