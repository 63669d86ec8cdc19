package autofill

import (
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/tensor"
)

const (
	units = 64  // in each hidden layer
	batch = 128 // examples in a step
)

// network is a perceptron with two hidden layers of rectified units and one output. Its inputs include a constant.
type network struct {
	weights []float32 // of the three layers, one after another
	inputs  int
}

func newNetwork(inputs int, random *rand.Rand) *network {
	n := &network{weights: make([]float32, (inputs+units+1)*units), inputs: inputs}
	layers := n.layers(n.weights)
	for _, layer := range layers[:2] {
		for i := range layer.Data {
			layer.Data[i] = float32(random.NormFloat64() / math.Sqrt(float64(layer.Rows)))
		}
	}
	return n
}

// layers views an array like the weights as one matrix for each layer.
func (n *network) layers(data []float32) [3]tensor.Matrix[float32] {
	return [3]tensor.Matrix[float32]{
		tensor.NewMatrix(n.inputs, units, data),
		tensor.NewMatrix(units, units, data[n.inputs*units:]),
		tensor.NewMatrix(units, 1, data[(n.inputs+units)*units:]),
	}
}

// pass holds a batch at each depth of a network: the inputs, the two hidden layers and the output.
type pass [4]tensor.Matrix[float32]

func newPass(inputs int) (p pass) {
	for depth, width := range []int{inputs, units, units, 1} {
		p[depth] = tensor.NewMatrix[float32](batch, width, nil)
	}
	return p
}

// forward computes a pass from its inputs.
func (n *network) forward(w *worker, p *pass) {
	for depth, layer := range n.layers(n.weights) {
		w.Gemm(1, p[depth], layer, 0, p[depth+1])
		if depth < 2 {
			gate(p[depth+1].Data, p[depth+1].Data)
		}
	}
}

// backward sets gradient from that of the outputs, which slopes holds at its last depth.
func (n *network) backward(w *worker, gradient []float32, p, slopes *pass) {
	layers, parts := n.layers(n.weights), n.layers(gradient)
	for depth := 2; depth >= 0; depth-- {
		w.Gemm(1, p[depth].T(), slopes[depth+1], 0, parts[depth])
		if depth > 0 {
			w.Gemm(1, slopes[depth+1], layers[depth].T(), 0, slopes[depth])
			gate(slopes[depth].Data, p[depth].Data)
		}
	}
}

// gate clears x wherever by is not positive, without a branch.
func gate(x, by []float32) {
	by = by[:len(x)]
	for i, v := range x {
		bits := int32(math.Float32bits(by[i]))
		x[i] = math.Float32frombits(math.Float32bits(v) &^ uint32((bits|(bits-1))>>31))
	}
}

// fit lowers the weighted Huber loss by Adam with weight decay. Draw sets the inputs of a random example.
func (n *network) fit(w *worker, steps int, draw func(inputs []float32) (target, weight float32)) {
	p, slopes := newPass(n.inputs), newPass(n.inputs)
	size := len(n.weights)
	gradient, mean, power := make([]float32, size), make([]float32, size), make([]float32, size)
	var targets, weights [batch]float32
	const huber, fastest, decay = 3, 3e-3, 0.2
	for step := 0; step < steps && !w.stopped(); step++ {
		for k := range batch {
			targets[k], weights[k] = draw(p[0].Data[k*n.inputs:][:n.inputs])
		}
		n.forward(w, &p)
		for k, output := range p[3].Data {
			slopes[3].Data[k] = weights[k] * min(max(output-targets[k], -huber), huber)
		}
		n.backward(w, gradient, &p, &slopes)
		rate := float32(fastest * min(float64(step+1)/50, 1) * (1 - float64(step)/float64(steps)))
		keep := 1 - rate*decay
		for i, g := range gradient {
			g += 1e-12 // keeps the averages of a dead unit from sinking to denormals
			mean[i] += 0.1 * (g - mean[i])
			power[i] += 0.01 * (g*g - power[i])
			n.weights[i] = keep*n.weights[i] - rate*mean[i]/(sqrt32(power[i])+1e-6)
		}
	}
}
