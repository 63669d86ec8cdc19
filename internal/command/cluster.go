package command

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/cluster"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/mals"
)

// In tdbench-mpi every process runs the same command, and only the leader prints. A process that meets an error returns
// it as usual, and brings it to the agreement at the end of the run. The others meet it there with their next agreement,
// so a step that may fail on one process alone must be followed by [app.agree] before any other collective call.

// World is all the processes of a run.
type World interface {
	cluster.Group
	// First returns the group of the first n processes, or nil to the others. It is collective.
	First(n int) cluster.Group
	// Abort ends every process, whatever it is doing. It is not collective.
	Abort(code int)
}

// member is one process's part in a run on a [World].
type member struct {
	world   World
	threads int       // the default of --threads
	stderr  io.Writer // the process's own, which it uses only to abort

	team  collective.Team // at first the world, and then the processes that hold a slab
	slab  *cluster.Slab   // set once the input is read
	bytes int             // passed to the slab's group
	ended bool            // it has no more agreements to attend
}

// errIdle ends the command of a process that is left without a slab.
var errIdle = errors.New("no slice is left for this process")

// RunOn is the whole of tdbench-mpi, for one of the world's processes. Threads is its share of the machine's cores. All
// processes get the same exit code.
func RunOn(world World, threads int, args []string) int {
	a := newMember(world, threads, os.Stdout, os.Stderr)
	return a.run(a.takeOver(), args)
}

func newMember(world World, threads int, stdout, stderr io.Writer) *app {
	a := &app{stdout: stdout, stderr: stderr, member: &member{world: world, threads: threads, stderr: stderr, team: collective.NewTeam(world)}}
	if !a.leads() {
		a.stdout, a.stderr = io.Discard, io.Discard
		a.saveOnInterrupt() // its own exit would have the launcher kill the leader, which may be saving
	}
	return a
}

// leads reports whether this is the process that prints, and that saves models and plots.
func (a *app) leads() bool { return a.member == nil || a.member.world.Rank() == collective.Leader }

// agree returns an error if this process or any other has met one.
func (a *app) agree(err error) error {
	if m := a.member; m != nil && !m.ended {
		err = m.team.Agree(err)
		m.ended = err != nil
	}
	return err
}

// conclude returns the error with which the run ends, given this process's own.
func (a *app) conclude(err error) error {
	switch {
	case a.member == nil:
		return err
	case err == errIdle:
		return nil
	case err == errFault: // it may have come between any two collective calls
		fmt.Fprintln(a.member.stderr, "tdbench:", err)
		a.member.world.Abort(exitFailed)
	}
	return a.agree(err)
}

// leadersCode returns the leader's exit code, once that process has printed all that it has to. A launcher kills the
// others as soon as one has failed.
func (a *app) leadersCode(own int) int {
	code := []byte{byte(own)}
	if a.member != nil {
		a.member.world.Share(collective.Leader, code)
	}
	return int(code[0])
}

// spread sets what the options need in a cluster.
func (a *app) spread(options *mals.Options) {
	if m := a.member; m != nil {
		options.Slab, options.Engine.Threads = m.slab, cmp.Or(options.Engine.Threads, m.threads)
	}
}

// counted is a group that counts the bytes that are passed to it.
type counted struct {
	cluster.Group
	bytes *int
}

func (c counted) Sum(root int, values []float64) {
	*c.bytes += 8 * len(values)
	c.Group.Sum(root, values)
}

func (c counted) Share(root int, data []byte) {
	*c.bytes += len(data)
	c.Group.Share(root, data)
}

// describeCluster turns the help of tdbench, and of its commands, into that of tdbench-mpi.
func describeCluster(root *cobra.Command) {
	const (
		fit     = "  mpirun -n 64 tdbench-mpi fit huge.npy --rank 12 --out model.npz --checkpoint model.npz"
		recover = "  mpirun -n 64 tdbench-mpi recover gaps.npy --method mals --rank 8 --out filled.npy"
	)
	root.Use, root.Short = "tdbench-mpi", "Decompose a tensor that several processes share"
	root.Long = `tdbench-mpi is tdbench's fit, and its recover --method mals, for a tensor that is
too large for one machine. Start it with mpirun or srun. Every process must see the
same .npy file, and reads only its own slab of it.`
	root.Example, root.CompletionOptions.DisableDefaultCmd = fit+"\n"+recover, true
	for _, cmd := range root.Commands() {
		cmd.Flags().Lookup("threads").Usage = "use at most `N` threads in each process (default: its share of the cores)"
		if cmd.Example = fit; cmd.Name() == "recover" {
			cmd.Example, cmd.Long = recover, `Recover fills the gaps of a tensor by the paper's Algorithm 2, and needs --method mals.
The observed entries come back unchanged. Each process writes its own part of a .npy.

An interrupt ends the run and saves the result so far.`
			cmd.Flags().Lookup("out").Usage = "save the filled tensor to `FILE`, a .npy"
			for _, unsupported := range []string{"operator", "operator-var", "shape", "plot"} {
				cmd.Flags().Lookup(unsupported).Hidden = true
			}
		}
	}
}
