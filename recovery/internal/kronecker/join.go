package kronecker

import (
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/mosaic"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

// fade sets z to the weighted mean of the windows, each of which fades into the next.
func (f *Field) fade(z []float32) {
	n, length, x := f.View.Shape, f.Axes[2].Basis.Rows, f.X
	if f.Shape == n {
		copy(z, x)
		return
	}
	clear(z[:n.Len()])
	across, along := f.Axes[1].weights(), f.Axes[2].weights()
	for i, first := range f.Axes[0].weights() {
		for j, second := range across {
			fibre := z[(f.Axes[0].origin(i)*n[1]+f.Axes[1].origin(j))*n[2]:]
			for k, start := range f.Axes[2].starts {
				for t, third := range along[k*length:][:length] {
					fibre[start+t] += first * second * third * x[t]
				}
				x = x[length:]
			}
		}
	}
}

// level takes the ramps out of a faded fill z, where a wide hole lies across windows.
func (f *Field) level(w *workers.Worker, z []float32) {
	n, windows := f.View.Shape, mosaic.Mosaic{f.Axes[0].windows(), f.Axes[1].windows(), f.Axes[2].windows()}
	membrane := mosaic.NewMembrane(windows, f.Smooth, n.Len(), func(yield func([3]int) bool) {
		for _, at := range f.entries {
			if !yield(grid.Index(n, int(at))) {
				return
			}
		}
	})
	if membrane == nil {
		return
	}
	for _, piece := range windows.Pieces() {
		origin := 0 // where X would have index 0 of the block, if the window reached so far
		for mode, stride := range grid.Strides(f.Shape) {
			origin += stride * (piece[mode]*f.Axes[mode].Basis.Rows - f.Axes[mode].starts[piece[mode]])
		}
		membrane.Add(piece, func(i [3]int) float64 { return float64(f.X[origin+(i[0]*f.Shape[1]+i[1])*f.Shape[2]+i[2]]) })
	}
	membrane.Shift(w, func(i [3]int, d float64) { z[(i[0]*n[1]+i[1])*n[2]+i[2]] += float32(d) })
	for k, at := range f.entries {
		z[at] = f.View.Z[k]
	}
}
