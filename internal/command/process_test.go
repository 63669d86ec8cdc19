//go:build unix

package command

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// process is the command in a process of its own.
type process struct {
	*exec.Cmd
	stderr bytes.Buffer
}

// launch starts a line of words from a shell that has first run setup.
func launch(t *testing.T, setup, line string) *process {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	t.Setenv("TDBENCH_TEST_AS_COMMAND", "1")
	if err := exec.Command(self, "--version").Run(); err != nil {
		t.Skipf("the test binary cannot run itself, as under an emulator: %v", err)
	}
	args := append([]string{"-c", setup + `; exec "$0" "$@"`, self}, strings.Fields(line)...)
	p := &process{Cmd: exec.CommandContext(t.Context(), "sh", args...)}
	p.Stderr = &p.stderr
	must(t, p.Start())
	return p
}

// wantExit waits for the process, and kills one that hangs.
func (p *process) wantExit(t *testing.T, code int, words ...string) {
	t.Helper()
	defer time.AfterFunc(time.Minute, func() { p.Process.Kill() }).Stop()
	p.Wait()
	if p.ProcessState.ExitCode() != code || strings.Contains(p.stderr.String(), "goroutine ") {
		t.Fatalf("%v, want exit %d: %s", p.ProcessState, code, &p.stderr)
	}
	wantWords(t, p.stderr.String(), words...)
}

const endlessFit = "fit x.npy --rank 2 --method mals --tol 0 --iters 1000000000 " +
	"--checkpoint c.npz --checkpoint-every 50ms --out m.npz"

func TestSignalsSaveTheModel(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		x := workspace(t)
		p := launch(t, ":", endlessFit)
		<-untilFile(t, "c.npz").Done()
		must(t, p.Process.Signal(signal))
		p.wantExit(t, 130, "interrupted", "m.npz")
		if got := distance(fetchModel(t, "m.npz"), x); !(got < 1) {
			t.Errorf("%v: error %v", signal, got)
		}
	}
}

func TestAnInterruptEndsARead(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, exec.Command("mkfifo", "pipe").Run())
	p := launch(t, ":", "convert pipe y.npy")
	pipe, err := os.OpenFile("pipe", os.O_WRONLY, 0) // returns once the command has it open
	must(t, err)
	defer pipe.Close()
	must(t, p.Process.Signal(os.Interrupt))
	p.wantExit(t, 130, "interrupted")
}

func TestAnInputCutDuringTheRun(t *testing.T) {
	t.Chdir(t.TempDir())
	store(t, "x.npy", sample(tensor.Shape{100, 110, 120}, 0.1))
	for _, threads := range []string{" --threads 1", " --threads 2"} {
		succeed(t, "convert x.npy copy.npy")
		os.Remove("c.npz")
		p := launch(t, ":", strings.Replace(endlessFit, "x.npy", "copy.npy", 1)+threads)
		<-untilFile(t, "c.npz").Done()
		must(t, os.Truncate("copy.npy", 0))
		// A solver that works on a copy would return to the file only at the end, to measure its error.
		defer time.AfterFunc(time.Second, func() { p.Process.Signal(os.Interrupt) }).Stop()
		p.wantExit(t, 1, "truncated")
	}
}

// hugeOutput prepares a model whose tensor takes 8 GB, and an earlier output, and returns a check that this is intact.
func hugeOutput(t *testing.T) (check func()) {
	t.Chdir(t.TempDir())
	must(t, tensorio.WriteModel("m.npz", tensor.NewModel[float64](tensor.CP, tensor.Shape{1000, 1000, 1000}, 1)))
	must(t, os.WriteFile("y.npy", []byte("earlier work"), 0o666))
	return func() {
		t.Helper()
		if info, err := os.Stat("y.npy"); err != nil || info.Size() != 12 || contents(t, "y.npy") != "earlier work" {
			t.Error("the earlier output was lost")
		}
	}
}

func TestNoRoomLeavesTheEarlierOutput(t *testing.T) {
	defer hugeOutput(t)()
	launch(t, "ulimit -f 100", "expand m.npz --out y.npy").wantExit(t, 1, "cannot write y.npy")
	if files, _ := os.ReadDir("."); len(files) != 2 {
		t.Errorf("left behind: %v", files)
	}
}

func TestAKillWhileWritingLeavesTheEarlierOutput(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /proc to see the writing begin")
	}
	defer hugeOutput(t)()
	for signal, code := range map[os.Signal]int{os.Kill: -1, os.Interrupt: 130} {
		p := launch(t, ":", "expand m.npz --out y.npy")
		start := time.Now()
		for written := false; !written && time.Since(start) < time.Minute; time.Sleep(time.Millisecond) {
			open, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", p.Process.Pid))
			for _, path := range open {
				info, err := os.Stat(path)
				written = written || err == nil && info.Size() > 16<<20
			}
		}
		must(t, p.Process.Signal(signal))
		p.wantExit(t, code)
	}
}
