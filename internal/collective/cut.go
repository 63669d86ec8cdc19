package collective

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripledecomp/triple/cluster"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
)

// Cut says which slices of a tensor each process of a team holds.
//
// A process's share of a model is its own rows of the cut mode's factor, and a copy of the other blocks. One that holds no
// slice works on a slice of zeros, with a row of zeros: sweeps leave that row as it is, and it adds nothing to any sum.
type Cut struct {
	Team
	// Shape is that of the whole tensor, and Mode the one along which it is cut.
	Shape  tensor.Shape
	Mode   tensor.Mode
	bounds []int // process p holds the slices from bounds[p] to bounds[p+1]
}

// Join returns the cut of a slab, which may be nil, given the shape of this process's part. The context that it returns
// takes the place of ctx: it ends at the same point of the program on every process.
func Join(ctx context.Context, slab *cluster.Slab, own tensor.Shape) (context.Context, Cut, error) {
	if slab == nil {
		return ctx, Cut{Shape: own}, nil
	}
	if slab.Group == nil {
		return ctx, Cut{}, errors.New("the slab has no group")
	}
	c := Cut{Team: NewTeam(slab.Group), Shape: slab.Shape, Mode: slab.Mode, bounds: []int{0}}
	if !c.Alone() {
		ctx, c.watch = watching(ctx)
	}
	each := c.Each(float64(c.Mode), float64(c.Shape[0]), float64(c.Shape[1]), float64(c.Shape[2]),
		float64(own[0]), float64(own[1]), float64(own[2]))
	for rank, told := range each {
		mode := tensor.Mode(told[0])
		whole, part := tensor.Shape{int(told[1]), int(told[2]), int(told[3])}, tensor.Shape{int(told[4]), int(told[5]), int(told[6])}
		switch {
		case !slices.Equal(told[:4], each[Leader][:4]):
			return ctx, Cut{}, fmt.Errorf("%w: process %d has a %v tensor cut along mode %d, unlike process %d; do all see the same file?",
				tensor.ErrShape, rank, whole, mode, Leader)
		case mode < 0 || mode > 2 || part[mode] < 1 || withSize(whole, mode, part[mode]) != part:
			return ctx, Cut{}, fmt.Errorf("%w: process %d has %v entries, which is no slab along mode %d of a %v tensor",
				tensor.ErrShape, rank, part, mode, whole)
		}
		c.bounds = append(c.bounds, c.bounds[rank]+part[mode])
	}
	if held := c.bounds[len(each)]; held != c.Shape[c.Mode] {
		return ctx, Cut{}, fmt.Errorf("%w: the slabs have %d slices along mode %d, and the tensor is %v", tensor.ErrShape, held, c.Mode, c.Shape)
	}
	return ctx, c, nil
}

func withSize(shape tensor.Shape, mode tensor.Mode, n int) tensor.Shape {
	shape[mode] = n
	return shape
}

// Resized returns the cut of a tensor of another shape along the same mode. It is even, unless that mode keeps its size.
func (c Cut) Resized(shape tensor.Shape) Cut {
	if !c.Alone() && shape[c.Mode] != c.Shape[c.Mode] {
		c.bounds = make([]int, c.Size()+1)
		for rank := range c.Size() {
			_, c.bounds[rank+1] = parallel.Span(shape[c.Mode], c.Size(), rank)
		}
	}
	c.Shape = shape
	return c
}

// Span returns the bounds of the slices that a process holds.
func (c Cut) Span(rank int) (first, end int) {
	if c.Alone() {
		return 0, c.Shape[c.Mode]
	}
	return c.bounds[rank], c.bounds[rank+1]
}

// Own returns the shape of this process's slab.
func (c Cut) Own() tensor.Shape {
	first, end := c.Span(c.Rank())
	return withSize(c.Shape, c.Mode, max(end-first, 1))
}

// Splits reports whether the processes hold different rows of a model's block.
func (c Cut) Splits(block int) bool { return !c.Alone() && block == int(c.Mode) }

// Updates reports whether this process computes its values of a block. Otherwise they are copies of the leader's.
func (c Cut) Updates(block int) bool { return c.Leads() || c.Splits(block) }

// Local returns this process's share of a model, with which it shares storage. It is not collective.
func (c Cut) Local(m *tensor.Model[float64]) *tensor.Model[float64] {
	if c.Alone() {
		return m
	}
	local, factor := *m, m.Factors[c.Mode]
	local.Factors[c.Mode] = tensor.NewMatrix[float64](1, factor.Cols, nil)
	if first, end := c.Span(c.Rank()); first < end {
		local.Factors[c.Mode] = tensor.NewMatrix(end-first, factor.Cols, factor.Data[first*factor.Cols:end*factor.Cols])
	}
	return &local
}

// Whole turns each process's share of a model into all of it, in place, and returns it.
func (c Cut) Whole(m *tensor.Model[float64]) *tensor.Model[float64] {
	m.Factors[c.Mode] = Rows(c, m.Factors[c.Mode])
	return m
}

// Rows returns the matrix with a row for each slice along the cut, given this process's rows without padding.
func Rows[T tensor.Float](c Cut, own tensor.Matrix[T]) tensor.Matrix[T] {
	if c.Alone() {
		return own
	}
	all := tensor.NewMatrix[T](c.Shape[c.Mode], own.Cols, nil)
	for rank := range c.Size() {
		first, end := c.Span(rank)
		rows := all.Data[first*own.Cols : end*own.Cols]
		if rank == c.Rank() {
			copy(rows, own.Data)
		}
		Share(c.Team, rank, rows)
	}
	return all
}

// CutFirst returns a view of x whose first mode is the cut's, and CutBack undoes that.
func CutFirst[T tensor.Float](c Cut, x *tensor.Dense[T]) *tensor.Dense[T] {
	next, last := c.Mode.Others()
	return x.Permute(c.Mode, next, last)
}

func CutBack[T tensor.Float](c Cut, x *tensor.Dense[T]) *tensor.Dense[T] {
	return x.Permute((3-c.Mode)%3, (4-c.Mode)%3, (5-c.Mode)%3)
}

// Tensor returns the whole tensor, given this process's slab.
func Tensor[T tensor.Float](c Cut, slab *tensor.Dense[T]) *tensor.Dense[T] {
	if c.Alone() {
		return slab
	}
	own := CutFirst(c, slab).RowMajor()
	n := own.Shape()
	all := Rows(c, tensor.NewMatrix(n[0], n[1]*n[2], own.Data()))
	whole, _ := tensor.FromSlice(all.Data, all.Rows, n[1], n[2])
	return CutBack(c, whole)
}

// RMS returns that of the whole tensor from that of this process's slab, without overflow. A NaN on any process makes it NaN.
func (c Cut) RMS(own float64) float64 {
	if c.Alone() {
		return own
	}
	return c.Hypot(own * math.Sqrt(float64(c.Own()[c.Mode])/float64(c.Shape[c.Mode])))
}

// Tally adds up the entries of some kind that the processes have counted. Given the place of the first in this slab, it
// also returns the place in the whole tensor of the first in the first slab that has any.
func (c Cut) Tally(count int, first [3]int) (total int, at [3]int) {
	offset, _ := c.Span(c.Rank())
	first[c.Mode] += offset
	for _, values := range c.Each(float64(count), float64(first[0]), float64(first[1]), float64(first[2])) {
		if total == 0 {
			at = [3]int{int(values[1]), int(values[2]), int(values[3])}
		}
		total += int(values[0])
	}
	return total, at
}

// EmptySlices returns, for each mode, the slices of the whole tensor that are empty in every slab that they cross, given
// those that are in this one.
func (c Cut) EmptySlices(own [3][]int) (empty [3][]int) {
	if c.Alone() {
		return own
	}
	for mode, n := range c.Shape {
		votes, offset, needed := make([]float64, n), 0, c.Size()
		if c.Splits(mode) {
			offset, needed = c.bounds[c.Rank()], 1
		}
		for _, k := range own[mode] {
			votes[offset+k] = 1
		}
		c.Total(nil, votes...)
		for k, count := range votes {
			if int(count) == needed {
				empty[mode] = append(empty[mode], k)
			}
		}
	}
	return empty
}
