package corrector

import (
	"math"
	"math/rand/v2"

	"github.com/tripledecomp/triple/recovery/internal/workers"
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

// inputs returns those of one example.
func (p *pass) inputs(example int) []float32 { return p[0].Data[example*p[0].Cols:][:p[0].Cols] }

func (p *pass) outputs() []float32 { return p[3].Data }

// forward computes a pass from its inputs.
func (n *network) forward(w *workers.Worker, p *pass) {
	for depth, layer := range n.layers(n.weights) {
		w.Gemm(1, p[depth], layer, 0, p[depth+1])
		if depth < 2 {
			w.Gate(p[depth+1].Data, p[depth+1].Data, p[depth+1].Data)
		}
	}
}

// backward sets gradient from that of the outputs, which slopes holds at its last depth.
func (n *network) backward(w *workers.Worker, gradient []float32, p, slopes *pass) {
	layers, parts := n.layers(n.weights), n.layers(gradient)
	for depth := 2; depth >= 0; depth-- {
		w.Gemm(1, p[depth].T(), slopes[depth+1], 0, parts[depth])
		if depth > 0 {
			w.Gemm(1, slopes[depth+1], layers[depth].T(), 0, slopes[depth])
			w.Gate(slopes[depth].Data, slopes[depth].Data, p[depth].Data)
		}
	}
}
