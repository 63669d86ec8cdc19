package corrector

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func TestNetworkGradient(t *testing.T) {
	w, random := synthetic.Pool(t).Caller(), rand.New(rand.NewPCG(3, 3))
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
						next[j] += v * float64(n.weights[at])
						if at == changed {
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
	w, b := synthetic.Pool(t).Caller(), synthetic.New(tensor.Shape{1, 9, 11}, synthetic.Waves, synthetic.Scattered(0)).Block()
	z, mirrored := make([]float32, 99), make([]float32, 99)
	for at := range z {
		z[at] = float32(synthetic.Uniform(1, 0, 0, at))
		mirrored[98-at] = -z[at]
	}
	s := newStencil(w, dataset.NewView(b, dataset.Shifted(0)), [3]bool{false, true, true}, z)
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

// The fills of the examples are too high by 1. The correction counts only if that holds of the held-out entries too.
func TestTheHeldOutEntriesWeighTheCorrection(t *testing.T) {
	pool, p := synthetic.Pool(t), synthetic.New(tensor.Shape{1, 40, 40}, synthetic.Waves, synthetic.Scattered(0.1))
	data := p.Dataset()
	v := data.Centred
	raised := func(entries []int32, by float64) []float64 {
		values := slices.Clone(p.Truth.Data())
		for _, at := range entries {
			values[at] += by
		}
		return values
	}
	examples := NewExamples(pool, synthetic.Fixed{View: v, Formula: synthetic.Waves}, [3]bool{false, true, true})
	for fold := range data.Pattern.Folds() {
		hidden := slices.DeleteFunc(slices.Clone(data.Known), func(at int32) bool { return data.Pattern.Fold(int(at)) != fold })
		z := make([]float32, len(data.Values))
		for at, value := range raised(hidden, 1) {
			z[at] = float32(v.Standardise(at, value))
		}
		examples.Add(fold, z, hidden)
	}
	c := Train(pool, examples, 0)

	values := raised(data.Held, 1)
	weigh := func(miss float64) (weight, squaredError float64) {
		predictions := make([]float64, len(data.Held))
		for k, at := range data.Held {
			predictions[k] = data.Values[at] + miss
		}
		weight, predictions = c.Weigh(pool, values, predictions)
		return weight, data.MeanSquaredError(predictions)
	}
	if weight, left := weigh(1); math.Abs(weight-1) > 0.15 || left > 0.1 {
		t.Errorf("a right correction gets the weight %v and leaves the squared error %v", weight, left)
	}
	if weight, _ := weigh(-1); weight != 0 {
		t.Errorf("a wrong correction gets the weight %v", weight)
	}
}
