package als

import (
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// Ridge adds ρ·Σ‖U‖² over the blocks U to the misfit. It keeps the factors well conditioned, lets the large structure
// settle before the small, and keeps a model from making up what the data does not show.
//
// It is given by the penalty that it would charge the current model, as a share of the data's squared norm:
//
//	Explained·(1 − e²) + Missed·min(e², missedCap·(1 − e²)),   e the relative error.
//
// Both terms are bounded by what the model explains, so that even on pure noise the ridge cannot press it to zero.
type Ridge struct{ Explained, Missed float64 }

// The constants of this file were tuned for the fewest sweeps on faces, photographs, traffic and spectra. The optimum
// is flat.
const missedCap = 0.03

// shares returns the ridge's penalty, and the bounded e² of its second term.
func (r Ridge) shares(missed float64) (penalty, bounded float64) {
	explained := max(1-missed, 0)
	bounded = min(missed, missedCap*explained)
	return r.Explained*explained + r.Missed*bounded, bounded
}

// schedule holds the first Missed of a triple model, and the factors by which a sweep lowers it: early, and once it is mild.
type schedule struct{ first, early, late float64 }

var (
	quickSchedule = schedule{1.4, 0.9, 0.9} // the fewest sweeps to a moderate error
	slowSchedule  = schedule{4, 0.97, 0.99} // a lower error in the end
)

// mildMissed is a ridge that hardly holds the error up, but still speeds the sweeps by keeping the blocks conditioned.
const mildMissed = 0.1

// annealing lowers the ridge on a random start from sweep to sweep, which steers it past poor minima.
type annealing struct {
	Ridge
	early, late float64 // the factors on Missed; Explained halves
	floor       float64 // of Explained
}

// newAnnealing returns an annealing that has ended well within so many sweeps.
func newAnnealing(kind tensor.Kind, s schedule, floor float64, sweeps int) annealing {
	const leastFall = 1e-3
	slowest := math.Pow(leastFall, 1/float64(sweeps))
	a := annealing{early: min(s.early, slowest), late: min(s.late, slowest), floor: floor}
	switch kind {
	case tensor.Triple:
		a.Ridge = Ridge{Explained: 0.15, Missed: s.first}
	case tensor.CP: // gently, since a term that is pressed to zero never grows again
		a.Missed = 0.05
	}
	a.Explained = max(a.Explained, floor)
	return a
}

// A ridge below these no longer holds the error up.
const negligibleExplained, negligibleMissed = 1e-4, 0.02

func (a *annealing) advance() {
	if a.Missed > mildMissed {
		a.Missed *= a.early
	} else {
		a.Missed *= a.late
	}
	a.Explained /= 2
	if a.Explained < max(a.floor, negligibleExplained) {
		a.Explained = a.floor
	}
}

func (a *annealing) ended() bool { return a.Missed < negligibleMissed && a.Explained == a.floor }
