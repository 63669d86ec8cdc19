// Tdbench-mpi is tdbench's fit and recover for a tensor that the processes of an MPI job share.
//
//	mpirun -n 64 tdbench-mpi fit huge.npy --rank 12 --out model.npz
//
// The repository's docs/scaling.md is its manual.
package main

import (
	"fmt"
	"os"
	"runtime"

	"github.com/tripledecomp/triple/internal/command"
	"github.com/tripledecomp/triple/mpi/internal/binding"
)

// MPI must be called from the thread that started it.
func init() { runtime.LockOSThread() }

func main() {
	world, err := binding.Start()
	if err != nil {
		fmt.Fprintln(os.Stderr, "tdbench:", err)
		os.Exit(1)
	}
	// A launcher may have bound the process to fewer cores than its share of the machine, or to none.
	threads := min(runtime.GOMAXPROCS(0), max(binding.Cores()/world.Neighbours(), 1))
	code := command.RunOn(world, threads, os.Args[1:])
	binding.Finish()
	os.Exit(code)
}
