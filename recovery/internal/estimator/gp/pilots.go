package gp

import (
	"cmp"
	"slices"

	"github.com/tripledecomp/triple/recovery/internal/dataset"
	"github.com/tripledecomp/triple/recovery/internal/kronecker"
	"github.com/tripledecomp/triple/recovery/internal/workers"
)

const (
	// pilotSteps is enough likelihood steps to rank designs by. Where most gaps are outages the fill rests on the learned
	// bases, which take outageSteps to show their worth.
	pilotSteps, outageSteps = 2, 4
	// At most maxPilots are kept, within a factor of the least loss. The others would get no weight in the stack.
	maxPilots, maxPilotLoss = 3, 1.4
)

// design is the choices that make a process.
type design struct {
	view  *dataset.View
	modes kronecker.Modes
}

// Pilots tries a process under each view, with cosines along the modes that are clearly ordered. Then it tries the
// best view with other bases. It returns those that are worth training on, the best first, or fewer if the pool stops.
func Pilots(pool *workers.Pool, data *dataset.Dataset, seed uint64) []*Process {
	var designs []design
	for _, v := range data.Views() {
		designs = append(designs, design{v, kronecker.ModesOf(data)})
	}
	pilots := try(pool, designs, seed)
	if pool.Stopped() {
		return pilots
	}
	pilots = append(pilots, try(pool, pilots[0].design().variants(), seed)...)
	slices.SortStableFunc(pilots, byLoss)
	return shortlist(pilots, data.BySlice)
}

// try returns a pilot for each design, the best first.
func try(pool *workers.Pool, designs []design, seed uint64) []*Process {
	pilots := workers.Map(pool, len(designs), func(w *workers.Worker, k int) *Process {
		return trained(w, designs[k], designs[k].view.Train, stepsOfPilot(designs[k].view.Block), seed+uint64(k))
	})
	slices.SortStableFunc(pilots, byLoss)
	return pilots
}

func stepsOfPilot(b *dataset.Block) int {
	if b.Layout.HasTime() && b.InHoles > 0.5 {
		return outageSteps
	}
	return pilotSteps
}

// variants returns the design with cosines along each faintly ordered mode too, and with every basis learned that can be.
func (d design) variants() (variants []design) {
	learned := d
	for mode, smooth := range d.modes.Smooth {
		if kronecker.Learnable(d.view.Shape, mode) {
			learned.modes.Smooth[mode] = false
		}
		if d.modes.Ordered[mode] && !smooth {
			smoother := d
			smoother.modes.Smooth[mode] = true
			variants = append(variants, smoother)
		}
	}
	if learned != d {
		variants = append(variants, learned)
	}
	return variants
}

// shortlist keeps the best of some sorted pilots. The loss says little of small slices, so the best under their view
// stays whatever it is.
func shortlist(pilots []*Process, bySlice *dataset.View) (kept []*Process) {
	servesSmallSlices := slices.IndexFunc(pilots, func(p *Process) bool { return p.View == bySlice })
	for k, p := range pilots {
		if k < maxPilots && p.validation.Loss <= maxPilotLoss*pilots[0].validation.Loss || k == servesSmallSlices {
			kept = append(kept, p)
		}
	}
	return kept
}

func byLoss(a, b *Process) int { return cmp.Compare(a.validation.Loss, b.validation.Loss) }

// Best returns the process with the least loss. There must be one.
func Best(processes []*Process) *Process { return slices.MinFunc(processes, byLoss) }
