package recovery

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/internal/precision"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// masked measures the entries of x that its mask marks.
type masked[T tensor.Float] struct {
	x     *tensor.Dense[T]
	mask  *tensor.Mask
	wrong error // why the caller's mask does not suit x
	// cut is set for a run. If x is a slab, whatever concerns the whole tensor is collective.
	cut collective.Cut
}

// Masked returns the operator that measures those entries of x that are not NaN and that the mask, unless it is nil,
// marks as observed. It refers to x without a copy.
func Masked[T tensor.Float](x *tensor.Dense[T], mask *tensor.Mask) Operator[T] {
	m := &masked[T]{x: x, mask: tensor.MaskOf(x)}
	if mask == nil {
		return m
	}
	if mask.Shape != x.Shape() || len(mask.Observed) != x.Shape().Len() {
		m.wrong = fmt.Errorf("%w: the mask is %v with %d flags, and the tensor is %v", tensor.ErrShape, mask.Shape, len(mask.Observed), x.Shape())
		return m
	}
	for i, seen := range mask.Observed {
		m.mask.Observed[i] = m.mask.Observed[i] && seen
	}
	return m
}

func (m *masked[T]) Shape() tensor.Shape { return m.x.Shape() }

func (m *masked[T]) Project(z *tensor.Dense[T]) error {
	if m.wrong == nil {
		m.restore(z, Options{})
	}
	return m.wrong
}

// each visits every entry in row-major order, with its positions in x and in another tensor of that shape.
func (m *masked[T]) each(other *tensor.Dense[T], visit func(seen bool, own, at int)) {
	n, a, b, flags := m.Shape(), m.x.Strides(), other.Strides(), m.mask.Observed
	for i := range n[0] {
		for j := range n[1] {
			own, at := i*a[0]+j*a[1], i*b[0]+j*b[1]
			for t, seen := range flags[:n[2]] {
				visit(seen, own+t*a[2], at+t*b[2])
			}
			flags = flags[n[2]:]
		}
	}
}

func (m *masked[T]) validate() error {
	if err := m.cut.Agree(m.wrong); err != nil {
		return err
	}
	x, infinite, first := m.x.Data(), 0, 0
	m.each(m.x, func(seen bool, own, _ int) {
		if v := x[own]; v-v != 0 && seen {
			if infinite++; infinite == 1 {
				first = own
			}
		}
	})
	if infinite, at := m.cut.Tally(infinite, m.x.Index(first)); infinite > 0 {
		return fmt.Errorf("the tensor has %d %w (the first at [%d,%d,%d]); mark them as gaps to have them filled",
			infinite, tensor.ErrInfinite, at[0], at[1], at[2])
	}
	if m.cut.All(!slices.Contains(m.mask.Observed, true)) {
		return fmt.Errorf("%w: all %d are gaps", ErrUnobserved, m.cut.Shape.Len())
	}
	const copies = 2.2 // the iterate, the answer, and the flags of the mask
	return m.cut.Agree(memory.Check(fmt.Sprintf("recovering a %v tensor", m.cut.Shape), copies*tensorBytes[T](m.Shape())))
}

// restore puts the observed entries back into z, and brings the others within the bounds.
func (m *masked[T]) restore(z *tensor.Dense[T], options Options) {
	x, y := m.x.Data(), z.Data()
	low, high := options.bounds()
	m.each(z, func(seen bool, own, at int) {
		switch v := float64(y[at]); {
		case seen:
			y[at] = x[own]
		case v < low:
			y[at] = T(low)
		case v > high:
			y[at] = T(high)
		}
	})
}

// relativeError returns ‖z − x‖/‖x‖ over the observed entries, or 0 if they are all zero.
func (m *masked[T]) relativeError(z *tensor.Dense[T]) float64 {
	x, y, largest := m.x.Data(), z.Data(), 0.0
	m.each(z, func(seen bool, own, _ int) {
		if v := math.Abs(float64(x[own])); v > largest && seen {
			largest = v
		}
	})
	if largest = m.cut.Max(largest); largest == 0 {
		return 0
	}
	var wrong, norm float64
	scale := kernels.UnitScale[float64](largest)
	m.each(z, func(seen bool, own, at int) {
		if seen {
			want, got := scale*float64(x[own]), scale*float64(y[at])
			wrong, norm = wrong+(got-want)*(got-want), norm+want*want
		}
	})
	return math.Sqrt(m.cut.Add(wrong) / m.cut.Add(norm))
}

// meanFilled returns x with the mean of its observed entries in every gap, and the mask in the same storage order.
// That order, the longest mode slowest and the middle one fastest, gives the kernels long runs in every pass.
// Among equals mode 2 is slowest, so that the masked update can carry its contraction, which serves both A and B.
func (m *masked[T]) meanFilled() (filled *tensor.Dense[T], observed []bool) {
	n, order := m.Shape(), [3]tensor.Mode{2, 0, 1}
	slices.SortStableFunc(order[:], func(a, b tensor.Mode) int { return cmp.Compare(n[b], n[a]) })
	if n[order[1]] > n[order[2]] {
		order[1], order[2] = order[2], order[1]
	}
	position := func(mode tensor.Mode) tensor.Mode { return tensor.Mode(slices.Index(order[:], mode)) }
	filled = tensor.New[T](tensor.Shape{n[order[0]], n[order[1]], n[order[2]]}).Permute(position(0), position(1), position(2))
	observed = make([]bool, n.Len())

	x, y, share, mean := m.x.Data(), filled.Data(), 1/float64(m.cut.Count(m.mask.Count())), 0.0
	m.each(filled, func(seen bool, own, at int) {
		if observed[at] = seen; seen {
			y[at] = x[own]
			mean += share * float64(x[own])
		}
	})
	mean = m.cut.Add(mean)
	for at, seen := range observed {
		if !seen {
			y[at] = T(mean)
		}
	}
	return filled, observed
}

func tensorBytes[T tensor.Float](shape tensor.Shape) float64 {
	return float64(precision.Bytes[T]()) * float64(shape.Len())
}
