package corrector

import (
	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/estimator"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// minKnown is the fewest observed entries from which a network learns more than their noise.
	minKnown = 2000
	// The examples may take roomPerEntry values for each entry of the block, or minRoom unless memory is low.
	roomPerEntry, minRoom = 4, 3_000_000
	// maxScaleWeight keeps the largest slices from taking the whole loss.
	maxScaleWeight = 10
)

// Examples gathers what the networks learn from. An example is a row of the stencil's inputs, the target and the weight.
type Examples struct {
	stencil *stencil
	every   int // of so many hidden entries, one is taken
	folds   [][]float32
}

// Applies reports whether a block has the entries and a smooth mode to learn a correction from.
func Applies(b *dataset.Block, smooth [3]bool) bool {
	return smooth != [3]bool{} && len(b.Known) >= minKnown
}

// NewExamples returns an empty set of examples for fills like the given one.
func NewExamples(pool *workers.Pool, like estimator.Fitted, smooth [3]bool) *Examples {
	w, v := pool.Caller(), like.Validation().View
	z := w.Borrow(v.Shape.Len())
	defer w.Release(z)
	like.Fill(w, z)
	e := &Examples{stencil: newStencil(w, v, smooth, z), folds: make([][]float32, v.Pattern.Folds())}
	room := roomPerEntry * len(v.Values)
	if !pool.LowMemory {
		room = max(room, minRoom)
	}
	e.every = 1 + len(v.Known)*e.width()/room
	return e
}

func (e *Examples) width() int { return e.stencil.inputs() + 2 }

// Add takes examples from z, a standardised fill that was made without the positions of a fold. It passes over fold 0,
// which is to judge the correction. Calls for different folds may run at once.
func (e *Examples) Add(fold int, z []float32, hidden []int32) {
	if fold == 0 {
		return
	}
	n := e.stencil.inputs()
	e.folds[fold] = make([]float32, len(hidden)/e.every*e.width())
	for k := range len(hidden) / e.every {
		at := int(hidden[(k+1)*e.every-1])
		row := e.folds[fold][k*e.width():]
		roughness, scale := e.stencil.describe(row, z, at)
		row[n] = (e.stencil.view.Standard32(at) - z[at]) / roughness
		row[n+1] = roughness * min(scale, maxScaleWeight)
	}
}

// rows returns each example.
func (e *Examples) rows() (rows [][]float32) {
	for _, rest := range e.folds {
		for ; len(rest) > 0; rest = rest[e.width():] {
			rows = append(rows, rest)
		}
	}
	return rows
}
