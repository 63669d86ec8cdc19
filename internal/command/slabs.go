package command

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/tripledecomp/triple/cluster"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/parallel"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

const (
	// rowCost is the time for which an index of an uncut mode holds every process up in a sweep, while its row is summed,
	// solved for and shared. It is in entries of a slab, and about right for ranks near 10 on a fast network.
	rowCost = 200
	// scatteredCost weighs a slab that does not lie in one piece, and so must be copied into memory.
	scatteredCost = 1.15
)

// cutMode returns the mode along which so many processes are done soonest.
func cutMode(shape tensor.Shape, slowest tensor.Mode, processes int) tensor.Mode {
	cost := func(mode tensor.Mode) float64 {
		next, last := mode.Others()
		_, thickest := parallel.Span(shape[mode], processes, 0)
		entries := float64(thickest)*float64(shape[next]*shape[last]) + rowCost*float64(shape[next]+shape[last])
		if mode != slowest {
			entries *= scatteredCost
		}
		return entries
	}
	best := slowest
	for _, mode := range tensor.Modes {
		if processes > 1 && cost(mode) < cost(best) {
			best = mode
		}
	}
	return best
}

// readInput returns the input's tensor, or in a cluster this process's slab of it.
func readInput[T tensor.Float](a *app, in input) (file *tensorio.File[T], err error) {
	if a.member == nil {
		return read[T](a, in)
	}
	var slab cluster.Slab
	world := a.member.world
	file, err = tensorio.ReadSlab[T](in.path, in.options(), func(whole tensor.Shape, slowest tensor.Mode) (mode tensor.Mode, first, end int) {
		slab.Shape, slab.Mode = whole, cutMode(whole, slowest, world.Size())
		first, end = parallel.Span(whole[slab.Mode], world.Size(), world.Rank())
		return slab.Mode, first, end
	})
	if err = a.agree(err); err == nil {
		a.passOn(in.path, file.Warnings)
		err = takeSlab(a, slab, file.Tensor)
	}
	if err != nil && file != nil {
		file.Close()
	}
	return file, err
}

// takeSlab forms the team of the processes that have a slice, and returns errIdle to the others.
func takeSlab[T tensor.Float](a *app, slab cluster.Slab, own *tensor.Dense[T]) (err error) {
	m := a.member
	busy := min(m.world.Size(), slab.Shape[slab.Mode])
	group := m.world.First(busy)
	if group == nil {
		return errIdle
	}
	if busy < m.world.Size() {
		a.warnf("only %d of the %d processes have work, with one slice each of a %v tensor", busy, m.world.Size(), slab.Shape)
	}
	slab.Group = counted{group, &m.bytes}
	m.slab, m.team = &slab, collective.NewTeam(slab.Group)
	_, a.cut, err = collective.Join(context.Background(), m.slab, own.Shape())
	return err
}

// whole returns the shape of the input, given that of the part at hand.
func (a *app) whole(own tensor.Shape) tensor.Shape {
	if a.cut.Alone() {
		return own
	}
	return a.cut.Shape
}

// readOwnPart is read for a file that goes entry for entry with the input, and returns this process's slab of it. With
// spanning, the file may instead be one picture for all frontal slices.
func readOwnPart[T tensor.Float](a *app, in input, spanning bool) (*tensorio.File[T], error) {
	if a.cut.Alone() {
		return read[T](a, in)
	}
	var shape tensor.Shape
	whole, cut := a.cut.Shape, a.cut.Mode
	first, end := a.cut.Span(a.cut.Rank())
	file, err := tensorio.ReadSlab[T](in.path, in.options(), func(found tensor.Shape, _ tensor.Mode) (tensor.Mode, int, int) {
		if shape = found; found != whole {
			return cut, 0, 0
		}
		return cut, first, end
	})
	if err == nil && file.Tensor != nil || err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return file, err
	}
	// What is left is a picture or a table, or has the wrong shape, which had better be told without reading it.
	fits := func(colour bool) bool {
		return spanning && shape[0] == whole[0] && shape[1] == whole[1] && (shape[2] == 1 || colour)
	}
	if err != nil || fits(false) {
		if file, err = read[T](a, in); err != nil {
			return nil, err
		}
		shape = file.Tensor.Shape()
	}
	switch picture := fits(file.Colour); {
	case picture && cut == 2:
	case picture || shape == whole:
		if !picture {
			a.warnf("every process reads the whole of %s; as a .npy it would be read in parts", in.path)
		}
		file.Tensor = slicesOf(a.cut, file.Tensor)
	default:
		file.Close()
		return nil, fmt.Errorf("%w: %s is %v, and the tensor is %v", tensor.ErrShape, in.path, shape, whole)
	}
	return file, nil
}

// slicesOf returns a copy of this process's slices of x.
func slicesOf[T tensor.Float](cut collective.Cut, x *tensor.Dense[T]) *tensor.Dense[T] {
	first, end := cut.Span(cut.Rank())
	x = collective.CutFirst(cut, x).RowMajor()
	n := x.Shape()
	part, _ := tensor.FromSlice(x.Data()[first*n[1]*n[2]:end*n[1]*n[2]], end-first, n[1], n[2])
	return collective.CutBack(cut, part).Clone()
}

// writeOutput saves a tensor, or in a cluster this process's slab of it.
func writeOutput[T tensor.Float](a *app, path string, x *tensor.Dense[T], meta tensorio.Metadata) error {
	if a.cut.Alone() {
		return tensorio.Write(path, x, meta)
	}
	return tensorio.WriteSlab(path, x, *a.member.slab)
}

// checkForCluster refuses what takes a process that holds the whole tensor.
func (f *recoverFlags) checkForCluster() error {
	switch {
	case f.method != "mals":
		return usagef("tdbench-mpi recovers by the paper's Algorithm 2 only; add --method mals, or use tdbench for the method auto")
	case f.operator != "" || f.plot != "":
		return usagef("--operator and --plot need the whole tensor in one process; use tdbench for them")
	case f.out != "" && !strings.EqualFold(filepath.Ext(f.out), ".npy"):
		return usagef("each process writes its own part of --out, which must be a .npy; tdbench convert makes other formats of that")
	}
	return nil
}
