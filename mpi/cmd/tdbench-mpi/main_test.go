package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tripledecomp/triple/internal/reference"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

const asCommand = "TDBENCH_TEST_AS_COMMAND"

// TestMain lets the test binary stand in for the command. Each process then leaves a file that is named after its id.
func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		os.WriteFile(fmt.Sprint(os.Getpid(), ".pid"), nil, 0o666)
		main()
	}
	os.Exit(m.Run())
}

// thisMachineOnly keeps Open MPI and MPICH to shared memory and loopback, and lets them start more processes than there
// are cores, as any user.
var thisMachineOnly = []string{
	"OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self,vader", "OMPI_MCA_oob_tcp_if_include=lo", "OMPI_MCA_rmaps_base_oversubscribe=1",
	"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
	"UCX_TLS=self,posix", "HYDRA_IFACE=lo", "HYDRA_LAUNCHER=fork",
}

// job is a run under the launcher that TRIPLE_MPIRUN names, which must be that of the library.
type job struct {
	*exec.Cmd
	ctx            context.Context
	stdout, stderr bytes.Buffer
}

func launch(t *testing.T, processes int, line string) *job {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	args := append([]string{"-n", strconv.Itoa(processes), must(os.Executable())}, strings.Fields(line)...)
	j := &job{Cmd: exec.CommandContext(ctx, cmp.Or(os.Getenv("TRIPLE_MPIRUN"), "mpirun"), args...), ctx: ctx}
	j.Env = slices.Concat(os.Environ(), thisMachineOnly, []string{asCommand + "=1"})
	j.Stdout, j.Stderr, j.WaitDelay = &j.stdout, &j.stderr, time.Second
	j.Cancel = func() error { return j.Process.Signal(syscall.SIGTERM) } // which the launcher passes on
	if err := j.Start(); err != nil {
		t.Fatal(err)
	}
	return j
}

func (j *job) exit(t *testing.T) int {
	t.Helper()
	if j.Wait(); j.ctx.Err() != nil {
		t.Fatalf("the job hung: %s", &j.stderr)
	}
	return j.ProcessState.ExitCode()
}

// await returns when the job has written a file.
func (j *job) await(t *testing.T, path string) {
	t.Helper()
	for _, err := os.Stat(path); err != nil; _, err = os.Stat(path) {
		if time.Sleep(10 * time.Millisecond); j.ctx.Err() != nil {
			j.exit(t)
		}
	}
}

type report struct {
	Processes     int
	RelativeError float64 `json:"relative_error"`
}

func succeed(t *testing.T, processes int, line string) (r report) {
	t.Helper()
	j := launch(t, processes, line+" --json")
	if code := j.exit(t); code != 0 || json.Unmarshal(j.stdout.Bytes(), &r) != nil || r.Processes != processes {
		t.Fatalf("%s on %d: exit %d: %s%s", line, processes, code, &j.stdout, &j.stderr)
	}
	return r
}

func must[V any](v V, err error) V {
	if err != nil {
		panic(err)
	}
	return v
}

// workspace moves the test to a folder of its own, with x in x.npy and a start in start.npz.
func workspace(t *testing.T, x *tensor.Dense[float64]) (start *tensor.Model[float64]) {
	t.Chdir(t.TempDir())
	start = reference.Model(tensor.Triple, x.Shape(), 2, 2)
	if err := cmp.Or(tensorio.Write("x.npy", x, tensorio.Metadata{}), tensorio.WriteModel("start.npz", start)); err != nil {
		t.Fatal(err)
	}
	return start
}

func modelError(path string, x *tensor.Dense[float64]) float64 {
	return reference.Distance(reference.Expand(must(tensorio.ReadModel(path))).Data(), x.Data())
}

const paper = " --method mals --lambda 0.1 --gamma 1.5 --tol 0 --iters 3 --init start.npz"

func TestThePapersIterates(t *testing.T) {
	x := reference.Tensor(tensor.Shape{3, 4, 4}, 1)
	want := workspace(t, x)
	for range 3 {
		reference.Sweep(x, want, 0.1, 1.5)
	}
	for _, processes := range []int{1, 3, 5} {
		succeed(t, processes, "fit x.npy --out m.npz"+paper)
		got := must(tensorio.ReadModel("m.npz"))
		if off := reference.Distance(slices.Concat(got.Blocks()...), slices.Concat(want.Blocks()...)); off > 1e-10 {
			t.Errorf("on %d processes the model is off by %v", processes, off)
		}
	}
}

func TestTheDefaultFit(t *testing.T) {
	x := reference.Expand(reference.Model(tensor.Triple, tensor.Shape{50, 40, 30}, 2, 1))
	workspace(t, x)
	if r := succeed(t, 3, "fit x.npy --rank 2 --out m.npz"); r.RelativeError > 1e-8 || modelError("m.npz", x) > 1e-8 {
		t.Errorf("the error is %v, and reported as %v", modelError("m.npz", x), r.RelativeError)
	}
}

// The factor of the long mode is more than the binding sends at once.
func TestLongMessages(t *testing.T) {
	x := reference.Tensor(tensor.Shape{1_100_000, 2, 2}, 1)
	start := workspace(t, x)
	succeed(t, 2, "fit x.npy --out m.npz"+paper)
	want := must(mals.Fit(t.Context(), x, mals.Options{Method: mals.Paper, Init: start, Lambda: 0.1, Gamma: 1.5, Iterations: 3}))
	if off := reference.Distance(must(tensorio.ReadModel("m.npz")).Blocks()[0], want.Model.Blocks()[0]); off > 1e-6 {
		t.Errorf("the long factor is off by %v", off)
	}
}

func TestRecover(t *testing.T) {
	x := reference.Tensor(tensor.Shape{11, 7, 9}, 1)
	for at := 0; at < len(x.Data()); at += 4 {
		x.Data()[at] = math.NaN()
	}
	solver := mals.Options{Method: mals.Paper, Init: workspace(t, x), Lambda: 0.1, Gamma: 1.5, Iterations: 3}
	succeed(t, 3, "recover x.npy --out y.npy"+paper)
	got, want := must(tensorio.Read[float64]("y.npy", tensorio.ReadOptions{})), must(recovery.Fill(t.Context(), x, recovery.Options{Solver: solver}))
	if off := reference.Distance(got.Tensor.RowMajor().Data(), want.Tensor.Data()); off > 1e-10 {
		t.Errorf("the fill is off by %v", off)
	}
}

func TestOneMessageAndTdbenchsExitCode(t *testing.T) {
	x := reference.Tensor(tensor.Shape{9, 7, 5}, 1)
	x.Set(8, 6, 4, math.NaN())
	workspace(t, x)
	for line, code := range map[string]int{"fit x.npy --rank 2": 1, "fit x.npy --rank 0": 2} {
		if j := launch(t, 3, line); j.exit(t) != code || strings.Count(j.stderr.String(), "tdbench: ") != 1 {
			t.Errorf("%s: %v, want exit %d and one message: %s", line, j.ProcessState, code, &j.stderr)
		}
	}
}

const endless = "fit x.npy --rank 2 --method mals --tol 0 --iters 1000000000 --checkpoint c.npz --checkpoint-every 1ms"

// signalOne sends a signal to one of the job's processes.
func signalOne(t *testing.T, which int, signal syscall.Signal) {
	var ids []int
	for _, entry := range must(os.ReadDir(".")) {
		if id, ok := strings.CutSuffix(entry.Name(), ".pid"); ok {
			ids = append(ids, must(strconv.Atoi(id)))
		}
	}
	slices.Sort(ids)
	if err := syscall.Kill(ids[which], signal); err != nil {
		t.Fatal(err)
	}
}

func TestAKilledJobResumesOnOtherProcesses(t *testing.T) {
	x := reference.Tensor(tensor.Shape{20, 9, 8}, 1)
	for _, victim := range []int{0, 2} {
		workspace(t, x)
		j := launch(t, 3, endless)
		j.await(t, "c.npz")
		if signalOne(t, victim, syscall.SIGKILL); j.exit(t) == 0 {
			t.Error("the job succeeded")
		}
		saved := modelError("c.npz", x)
		if r := succeed(t, 2, "fit x.npy --init c.npz --method mals --iters 1"); !(r.RelativeError <= saved+1e-12) {
			t.Errorf("the checkpoint has the error %v, and one more sweep %v", saved, r.RelativeError)
		}
	}
}

func TestAnInterruptOfOneProcessSavesTheModel(t *testing.T) {
	x := reference.Tensor(tensor.Shape{20, 9, 8}, 1)
	workspace(t, x)
	j := launch(t, 3, endless+" --out m.npz")
	j.await(t, "c.npz")
	if signalOne(t, 2, syscall.SIGTERM); j.exit(t) != 130 || !(modelError("m.npz", x) < 1) {
		t.Errorf("%v: %s", j.ProcessState, &j.stderr)
	}
}

func TestAnInputCutDuringTheRun(t *testing.T) {
	x := reference.Tensor(tensor.Shape{200, 200, 200}, 1) // each slab is too large for a packed copy
	workspace(t, x)
	j := launch(t, 2, endless)
	j.await(t, "c.npz")
	if err := os.Truncate("x.npy", int64(8*len(x.Data())*3/4)); err != nil {
		t.Fatal(err)
	}
	if j.exit(t) != 1 || strings.Count(j.stderr.String(), "truncated") != 1 {
		t.Errorf("%v: %s", j.ProcessState, &j.stderr)
	}
}
