package mals

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tripledecomp/triple/internal/als"
	"github.com/tripledecomp/triple/internal/collective"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
)

var errNothingObserved = fmt.Errorf("the tensor has nothing but %w", tensor.ErrMissing)

// gappy is a tensor with gaps, in the working units.
type gappy[T tensor.Float] struct {
	x        *tensor.Dense[T] // row-major, and at first zero in the gaps
	observed []bool
	count    int
	sparse   bool // few entries of the whole tensor are observed
}

// surveyGaps copies the observed entries, and takes the RMS of those alone.
func (p *problem[T]) surveyGaps(ctx context.Context) error {
	g := &gappy[T]{x: tensor.New[T](p.x.Shape()), observed: slices.Clone(p.Observed.Observed)}
	g.x.CopyFrom(p.x)
	values := g.x.Data()
	for at, v := range values {
		if g.observed[at] = g.observed[at] && v == v; g.observed[at] {
			g.count++
		} else {
			values[at] = 0
		}
	}
	count, entries := float64(p.cut.Count(g.count)), float64(p.cut.Shape.Len())
	if count == 0 {
		return errNothingObserved
	}
	rms, err := p.engine.RMSContext(ctx, values)
	if err := p.cut.Agree(err); err != nil {
		return err
	}
	if rms = p.cut.RMS(rms); math.IsInf(rms, 0) {
		return notFinite(p.cut, g.x)
	}
	p.rms, g.sparse = rms*math.Sqrt(entries/count), p.cut.All(count <= sparseShare*entries && len(values) <= math.MaxInt32)
	p.scale, p.gaps = kernels.UnitScale[T](p.rms), g
	p.engine.Axpby(0, values, T(p.scale), values)
	return nil
}

// sparseShare is the share of observed entries below which over-relaxation gains more than a vector kernel does.
const sparseShare = 0.5

// gappyTarget returns the target of the observed entries in the precision U.
func gappyTarget[U, T tensor.Float](p *problem[T]) als.Target[U] {
	g := p.gaps
	x, same := any(g.x).(*tensor.Dense[U])
	if !g.sparse {
		if !same {
			x = tensor.Convert[U](g.x)
		}
		return als.OnSlab[U](p.cut, als.Imputed[U]{X: x, Observed: g.observed, Norm: p.meanSquare() * float64(g.count)})
	}
	m := als.Masked[U]{X: tensor.NewLike[U](g.x), Entries: make([]int32, 0, g.count), Values: make([]U, 0, g.count)}
	for at, seen := range g.observed {
		if seen {
			m.Entries, m.Values = append(m.Entries, int32(at)), append(m.Values, U(g.x.Data()[at]))
		}
	}
	return als.OnSlab[U](p.cut, m)
}

// HeldOutErrors tells how well each of the rising ranks predicts entries that it has not seen. It holds out a random
// tenth of the observed entries, runs [FitRanks] on the rest, and returns each model's relative error on that tenth.
// The rank with the least suits the data best. The options' TargetError has no effect, the method must be Auto, and there must be no Slab.
//
// If ctx ends first, it returns the errors of the ranks that were finished, together with ctx.Err().
func HeldOutErrors[T tensor.Float](ctx context.Context, x *tensor.Dense[T], ranks []int, options Options) ([]float64, error) {
	if err := options.Validate(x.Shape()); err != nil {
		return nil, err
	}
	if options.Slab != nil {
		return nil, fmt.Errorf("%w: entries are held out of a whole tensor, and not of a slab", ErrOption)
	}
	rest := tensor.MaskOf(x)
	if options.Observed != nil {
		for at, seen := range options.Observed.Observed {
			rest.Observed[at] = rest.Observed[at] && seen
		}
	}
	if rest.Count() == 0 {
		return nil, errNothingObserved
	}
	held := holdOut(rest, rand.New(rand.NewPCG(options.Seed, heldOutStream)))
	if len(held) == 0 {
		return nil, errors.New("no entry can be held out: each observed one is the last of a slice")
	}
	values := make([]float64, len(held))
	for k, at := range held {
		if values[k] = float64(x.At(at[0], at[1], at[2])); math.IsInf(values[k], 0) {
			return nil, notFinite(collective.Cut{}, x)
		}
	}

	options.Observed, options.TargetError = rest, 0
	fits, err := FitRanks(ctx, x, ranks, options)
	var relative []float64
	for _, fit := range fits {
		if fit.Stop != StopInterrupted {
			relative = append(relative, errorAt(fit.Model, held, values))
		}
	}
	return relative, err
}

const (
	// One entry in so many is held out: enough to tell ranks apart, while the rest is nearly the whole problem.
	heldOutParts = 10
	// More than this many would cost time and tell no more.
	mostHeldOut = 50_000
	// heldOutStream keeps the choice apart from the other random numbers of a seed.
	heldOutStream = 0x68656c64
)

// holdOut takes random entries out of a mask, but never the last of a slice, and returns their indices.
func holdOut(mask *tensor.Mask, random *rand.Rand) (held [][3]int) {
	n := mask.Shape
	index := func(at int) [3]int { return [3]int{at / n[2] / n[1], at / n[2] % n[1], at % n[2]} }
	counts := [3][]int{make([]int, n[0]), make([]int, n[1]), make([]int, n[2])}
	for at, seen := range mask.Observed {
		if i := index(at); seen {
			counts[0][i[0]]++
			counts[1][i[1]]++
			counts[2][i[2]]++
		}
	}
	left := mask.Count()
	wanted := min((left+heldOutParts-1)/heldOutParts, mostHeldOut)
	for at, seen := range mask.Observed {
		if !seen {
			continue
		}
		i := index(at)
		if random.IntN(left) < wanted-len(held) && min(counts[0][i[0]], counts[1][i[1]], counts[2][i[2]]) > 1 {
			mask.Observed[at], held = false, append(held, i)
			counts[0][i[0]]--
			counts[1][i[1]]--
			counts[2][i[2]]--
		}
		left--
	}
	return held
}

// errorAt returns a model's relative error on some entries.
func errorAt(m *tensor.Model[float64], entries [][3]int, values []float64) float64 {
	var wrong, size float64
	for k, at := range entries {
		wrong, size = math.Hypot(wrong, m.At(at[0], at[1], at[2])-values[k]), math.Hypot(size, values[k])
	}
	if wrong == 0 {
		return 0
	}
	return wrong / size
}
