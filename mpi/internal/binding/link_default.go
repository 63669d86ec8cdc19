//go:build !mpich && !mpicc

package binding

// Debian points the name mpi at the implementation that the system prefers.

// #cgo pkg-config: mpi
import "C"
