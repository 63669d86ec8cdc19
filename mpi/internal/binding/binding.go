// Package binding implements [cluster.Group] on MPI 3. All its calls must come from the thread that called [Start].
package binding

/*
#include <unistd.h>
#include "binding.h"
*/
import "C"

import (
	"errors"
	"slices"
	"unsafe"

	"github.com/tripledecomp/triple/cluster"
)

// Group is a communicator.
type Group struct {
	group      C.group
	rank, size int
}

func newGroup(g C.group) Group { return Group{g, int(C.group_rank(g)), int(C.group_size(g))} }

// Start initialises MPI, and returns the group of all processes. Without a launcher that has one member.
func Start() (Group, error) {
	var world C.group
	if C.start(&world) == 0 {
		return Group{}, errors.New("this MPI library does not allow threads; use one that has MPI_THREAD_FUNNELED")
	}
	return newGroup(world), nil
}

// Finish ends the use of MPI. It is collective.
func Finish() { C.finish() }

// Cores returns the number of this machine's processors, whichever of them the process may use.
func Cores() int { return int(C.sysconf(C._SC_NPROCESSORS_ONLN)) }

func (g Group) Rank() int { return g.rank }
func (g Group) Size() int { return g.size }

// messageBytes is the most in one call. MPI counts in a C int, and a reduction takes room for a copy of its message.
const messageBytes = 16 << 20

func (g Group) Sum(root int, values []float64) {
	for part := range slices.Chunk(values, messageBytes/8) {
		C.sum(g.group, C.int(root), (*C.double)(&part[0]), C.int(len(part)))
	}
}

func (g Group) Share(root int, data []byte) {
	for part := range slices.Chunk(data, messageBytes) {
		C.share(g.group, C.int(root), unsafe.Pointer(&part[0]), C.int(len(part)))
	}
}

// First returns the group of the first n processes, or nil to the others. It is collective.
func (g Group) First(n int) cluster.Group {
	var part C.group
	if C.first(g.group, C.int(n), &part) == 0 {
		return nil
	}
	return newGroup(part)
}

// Neighbours returns the number of the group's processes on this machine, this one included. It is collective.
func (g Group) Neighbours() int { return int(C.neighbours(g.group)) }

// Abort ends every process with an exit code.
func (g Group) Abort(code int) { C.abort_all(g.group, C.int(code)) }
