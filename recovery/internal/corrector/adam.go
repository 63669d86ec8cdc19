package corrector

import (
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/numeric"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// huberLimit is the error, in RMS of the targets, beyond which the loss is linear, so that spikes do not steer.
	huberLimit = 3
	// The learning rate rises to its peak over the warm-up, which stands in for Adam's correction of bias, and falls
	// linearly to zero.
	peakRate, warmUpSteps = 3e-3, 50
	// weightDecay is strong, because the targets are mostly noise.
	weightDecay = 0.2
	// These are Adam's 1 − β₁, 1 − β₂ and ε, which is added under the root. The second average is short, as a run
	// has few steps.
	meanRate, powerRate, epsilon = 0.1, 0.01, 1e-6
	// tinyGradient keeps the averages of a dead unit from sinking to slow denormals.
	tinyGradient = 1e-12
)

// fit lowers the weighted Huber loss by Adam (Kingma and Ba, 2015) with decoupled weight decay (Loshchilov and Hutter,
// 2019). Draw sets the inputs of a random example.
func (n *network) fit(w *workers.Worker, steps int, draw func(inputs []float32) (target, weight float32)) {
	p, slopes := newPass(n.inputs), newPass(n.inputs)
	size := len(n.weights)
	gradient, mean, power := make([]float32, size), make([]float32, size), make([]float32, size)
	tiny := slices.Repeat([]float32{tinyGradient}, size)
	var targets, weights [batch]float32
	for step := 0; step < steps && !w.Stopped(); step++ {
		for k := range batch {
			targets[k], weights[k] = draw(p.inputs(k))
		}
		n.forward(w, &p)
		for k, output := range p.outputs() {
			slopes.outputs()[k] = weights[k] * numeric.Clamp(output-targets[k], -huberLimit, huberLimit)
		}
		n.backward(w, gradient, &p, &slopes)
		rate := float32(peakRate * min(float64(step+1)/warmUpSteps, 1) * (1 - float64(step)/float64(steps)))
		w.Add(gradient, gradient, tiny)
		w.Axpby(meanRate, gradient, 1-meanRate, mean)
		w.Multiply(gradient, gradient, gradient)
		w.Axpby(epsilon*epsilon/tinyGradient, tiny, 1, gradient)
		w.Axpby(powerRate, gradient, 1-powerRate, power)
		w.DivideByRoot(gradient, mean, power)
		w.Axpby(-rate, gradient, 1-rate*weightDecay, n.weights)
	}
}
