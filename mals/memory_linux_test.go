package mals

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

// limitedFit names the variable that tells a child process which fit to run, and in how many MiB.
const limitedFit = "TRIPLE_TEST_LIMITED_FIT"

var limitedFits = []Options{
	{Rank: 2, Method: Paper, Engine: kernels.Options{Threads: 2}},
	{Rank: 2, Nonnegative: true, Engine: kernels.Options{Threads: 2}},
	{Rank: 12, Engine: kernels.Options{Threads: 16}},
}

// A process that passes its limit dies, so each fit has one of its own. No fit may be refused once it has begun.
func TestFitsOrRefuses(t *testing.T) {
	var index, room int
	if _, err := fmt.Sscan(os.Getenv(limitedFit), &index, &room); err == nil {
		fitWithin(t, limitedFits[index], room)
		return
	}
	if testing.Short() || exec.Command(os.Args[0], "-test.run=^$").Run() != nil {
		t.Skip("it takes many processes, which an emulator may not start")
	}
	const ample = 256
	for index, options := range limitedFits {
		for _, room := range []int{16, 32, 48, 64, 96, ample} {
			child := exec.Command(os.Args[0], "-test.run=^TestFitsOrRefuses$")
			child.Env = append(os.Environ(), fmt.Sprint(limitedFit, "=", index, room), "GOMAXPROCS=2")
			output, err := child.CombinedOutput()
			if err != nil || room == ample && strings.Contains(string(output), "refused") {
				t.Errorf("%+v in %d MiB: %v\n%.300s", options, room, err, output)
			}
		}
	}
}

// fitWithin runs a fit with so many MiB more than the process has.
func fitWithin(t *testing.T, options Options, room int) {
	x := reference.Tensor(tensor.Shape{120, 120, 120}, 1)
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		t.Fatal(err)
	}
	var used uint64
	_, rest, _ := strings.Cut(string(status), "VmData:")
	if _, err := fmt.Sscan(rest, &used); err != nil {
		t.Fatal(err)
	}
	limit := used<<10 + uint64(room)<<20
	if err := syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: limit, Max: limit}); err != nil {
		t.Fatal(err)
	}
	begun := false
	options.Iterations = 4
	options.Progress = func(Progress) { begun = true }
	_, err = Fit(t.Context(), x, options)
	if errors.Is(err, tensor.ErrMemory) && !begun {
		fmt.Println("refused")
	} else if err != nil {
		t.Fatal(err)
	}
}
