// Package cluster is the seam through which several processes fit one tensor, of which each holds a slab.
//
// It moves no data itself. Implement [Group] on the transport that you have, and set [Slab] in the options of package
// mals. The repository's module mpi does so for MPI, and its docs/scaling.md says what is exchanged.
package cluster

import "github.com/tripledecomp/triple/tensor"

// Group is one process's view of the processes that work together, as an MPI communicator is.
//
// Sum and Share are collective: every process makes the same calls in the same order, with the same root and slices of
// the same length. They are called from one goroutine at a time, and must not keep their slices. They return no error,
// since no process could go on after one: a group that cannot communicate must end all its processes.
type Group interface {
	// Size returns the number of processes, and Rank this one's place among them, from 0.
	Size() int
	Rank() int
	// Sum adds the processes' values, entry by entry, and leaves the sums in those of the root, as MPI_Reduce does. The
	// others' values may be overwritten.
	Sum(root int, values []float64)
	// Share copies the root's data over that of every other process, as MPI_Bcast does.
	Share(root int, data []byte)
}

// Slab says that a tensor is one process's part of a larger one: some consecutive slices along one mode. The slabs follow
// one another in the order of the processes' ranks. They may differ in thickness, and none is empty. The default
// fit compresses them only if they have one storage order.
type Slab struct {
	Group Group
	// Shape is that of the whole tensor, and Mode the one along which it is cut.
	Shape tensor.Shape
	Mode  tensor.Mode
}
