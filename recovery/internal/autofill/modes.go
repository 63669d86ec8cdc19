package autofill

import (
	"cmp"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/tensor"
)

// canonicalOrder sorts the modes by their length, and equal ones by how many entries each slice has observed. Every
// choice among modes goes by this, so the order in which the caller gives them has no effect unless two agree in both.
func canonicalOrder(mask *tensor.Mask) [3]tensor.Mode {
	n, flags := mask.Shape, mask.Observed
	counts := grid.Vectors(n, 0)
	for i := range n[0] {
		for j := range n[1] {
			for t, seen := range flags[:n[2]] {
				if seen {
					counts[0][i]++
					counts[1][j]++
					counts[2][t]++
				}
			}
			flags = flags[n[2]:]
		}
	}
	order := tensor.Modes
	slices.SortStableFunc(order[:], func(a, b tensor.Mode) int {
		return cmp.Or(cmp.Compare(n[a], n[b]), slices.Compare(counts[a], counts[b]))
	})
	return order
}

// restoreModes takes a model whose modes are the given ones of a tensor, and returns that tensor's model. It uses up
// its argument.
func restoreModes(m *tensor.Model[float64], modes [3]tensor.Mode) *tensor.Model[float64] {
	restored := &tensor.Model[float64]{Kind: m.Kind}
	var own [3]tensor.Mode
	for k, mode := range modes {
		restored.Factors[mode] = m.Factors[k]
		own[mode] = tensor.Mode(k)
	}
	if m.Core != nil {
		restored.Core = m.Core.Permute(own[0], own[1], own[2]).RowMajor()
	}
	// An entry of a triple model is tr(ABC), which a rotation keeps. An exchange needs tr(ABC) = tr(CᵀBᵀAᵀ).
	if rotation := modes[1] == (modes[0]+1)%3; m.Kind == tensor.Triple && !rotation {
		for _, factor := range restored.Factors {
			transposeRows(factor, m.Rank())
		}
	}
	return restored
}

// transposeRows transposes each row of a factor as an r×r matrix.
func transposeRows(factor tensor.Matrix[float64], r int) {
	for i := range factor.Rows {
		row := factor.Data[i*r*r:]
		for p := range r {
			for q := range p {
				row[p*r+q], row[q*r+p] = row[q*r+p], row[p*r+q]
			}
		}
	}
}
