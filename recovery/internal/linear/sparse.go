package linear

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// Sparse is a matrix in coordinates; see the type of that name in package recovery.
type Sparse struct {
	Rows, Cols         int
	RowIndex, ColIndex []int
	Values             []float64
}

func (p Sparse) validate() error {
	if len(p.RowIndex) != len(p.Values) || len(p.ColIndex) != len(p.Values) {
		return fmt.Errorf("%w: the sparse operator has %d row indices and %d column indices for %d values",
			tensor.ErrShape, len(p.RowIndex), len(p.ColIndex), len(p.Values))
	}
	for k, i := range p.RowIndex {
		if j := p.ColIndex[k]; uint(i) >= uint(p.Rows) || uint(j) >= uint(p.Cols) {
			return fmt.Errorf("%w: entry [%d,%d] is outside the %d×%d operator", tensor.ErrShape, i, j, p.Rows, p.Cols)
		}
	}
	need := 48*float64(len(p.Values)) + 160*float64(p.Rows) + 16*float64(p.Cols)
	return memory.Check(fmt.Sprintf("a sparse operator with %d entries", len(p.Values)), need)
}

// sparseRows is P in compressed rows: those of row i are the entries from start[i] up to start[i+1].
type sparseRows struct {
	cols   int
	start  []int
	index  []int
	values []float64
}

// newSparseRows copies p with each column moved to its position, and returns the lengths of its rows too.
func newSparseRows(e *kernels.Engine[float64], p Sparse, position func(int) int) (rows, []float64, error) {
	if err := p.validate(); err != nil {
		return nil, nil, err
	}
	start, order := bucket(p.RowIndex, p.Rows)
	own := &sparseRows{p.Cols, make([]int, 1, p.Rows+1), make([]int, 0, len(order)), make([]float64, 0, len(order))}
	lengths := make([]float64, p.Rows)
	for i := range p.Rows {
		entries := order[start[i]:start[i+1]]
		slices.SortStableFunc(entries, func(a, b int) int { return cmp.Compare(p.ColIndex[a], p.ColIndex[b]) })
		for len(entries) > 0 {
			col, sum := p.ColIndex[entries[0]], 0.0
			for ; len(entries) > 0 && p.ColIndex[entries[0]] == col; entries = entries[1:] {
				sum += p.Values[entries[0]]
			}
			if sum != 0 {
				own.index, own.values = append(own.index, position(col)), append(own.values, sum)
			}
		}
		own.start = append(own.start, len(own.values))
		var err error
		if lengths[i], err = normalise(e, i, own.values[own.start[i]:]); err != nil {
			return nil, nil, err
		}
	}
	return own, lengths, nil
}

// bucket sorts positions by their keys, which are below n: order[start[k]:start[k+1]] are those with key k, rising.
func bucket(keys []int, n int) (start, order []int) {
	start, order = make([]int, n+2), make([]int, len(keys))
	for _, k := range keys {
		start[k+2]++
	}
	for k := range n {
		start[k+2] += start[k+1]
	}
	for at, k := range keys {
		order[start[k+1]] = at
		start[k+1]++
	}
	return start[:n+1], order
}

func (p *sparseRows) row(i int) (index []int, values []float64) {
	return p.index[p.start[i]:p.start[i+1]], p.values[p.start[i]:p.start[i+1]]
}

func (p *sparseRows) apply(e *kernels.Engine[float64], r, z tensor.Matrix[float64]) {
	for i := range r.Rows {
		index, values := p.row(i)
		if z.Cols > 1 {
			for k, c := range index {
				e.Axpby(-values[k], rowOf(z, c), 1, rowOf(r, i))
			}
			continue
		}
		sum := 0.0
		for k, c := range index {
			sum += values[k] * z.Data[c]
		}
		r.Data[i] -= sum
	}
}

func (p *sparseRows) applyTransposed(e *kernels.Engine[float64], z, r tensor.Matrix[float64]) {
	for i := range r.Rows {
		index, values := p.row(i)
		for k, c := range index {
			if z.Cols > 1 {
				e.Axpby(values[k], rowOf(r, i), 1, rowOf(z, c))
			} else {
				z.Data[c] += values[k] * r.Data[i]
			}
		}
	}
}

// Past either limit on the blocks of PPᵀ, conjugate gradients take their place.
const (
	mostFactored        = 64 << 20 // numbers in all, which is one block of 8192 rows
	mostFactoredByEntry = 1000     // numbers for each entry of P, once there are more than a sixteenth of the above
)

func (p *sparseRows) factor(ctx context.Context, e *kernels.Engine[float64], leftOut []bool) ([]*gramBlock, error) {
	groups, size := p.groups(leftOut), 0.0
	for _, group := range groups {
		size += float64(len(group)) * float64(len(group))
	}
	if size > min(mostFactored, max(mostFactored/16, mostFactoredByEntry*float64(len(p.values)))) ||
		memory.Check("factoring the operator", 3*8*size) != nil {
		return nil, nil
	}
	blocks, scattered := make([]*gramBlock, len(groups)), make([]float64, p.cols)
	for g, group := range groups {
		b := &gramBlock{rows: group, u: tensor.NewMatrix[float64](len(group), len(group), nil)}
		for a := 0; a < len(group) && ctx.Err() == nil; a++ {
			p.products(rowOf(b.u, a)[a:], group[a:], scattered)
		}
		if err := b.factor(ctx, e); err != nil {
			return nil, err
		}
		blocks[g] = b
	}
	return blocks, nil
}

// products sets dst to the inner products of the first of some rows with each of them. Scattered is zero on entry and
// on return.
func (p *sparseRows) products(dst []float64, some []int, scattered []float64) {
	index, values := p.row(some[0])
	for k, c := range index {
		scattered[c] = values[k]
	}
	for at, i := range some {
		index, values := p.row(i)
		for k, c := range index {
			dst[at] += values[k] * scattered[c]
		}
	}
	for _, c := range index {
		scattered[c] = 0
	}
}

// groups divides the rows that count into the smallest groups that share no column with one another.
func (p *sparseRows) groups(leftOut []bool) (groups [][]int) {
	m := len(leftOut)
	parent, user := make([]int, m), slices.Repeat([]int{-1}, p.cols)
	root := func(i int) int {
		for ; parent[i] != i; i = parent[i] {
			parent[i] = parent[parent[i]]
		}
		return i
	}
	for i := range m {
		if parent[i] = i; leftOut[i] {
			continue
		}
		index, _ := p.row(i)
		for _, c := range index {
			if user[c] >= 0 {
				parent[root(user[c])] = i
			}
			user[c] = i
		}
	}
	for i := range parent {
		parent[i] = root(i)
	}
	start, order := bucket(parent, m)
	for i := range m {
		if parent[i] == i && !leftOut[i] {
			groups = append(groups, order[start[i]:start[i+1]])
		}
	}
	return groups
}
