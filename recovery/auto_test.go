package recovery_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/internal/backend/sharing"
	"github.com/tripledecomp/triple/internal/publicdata"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// puzzle is a tensor with gaps, and what they hold.
type puzzle struct{ truth, x *tensor.Dense[float64] }

// newPuzzle hides a share of the entries of a formula, which gets a seeded source of noise.
func newPuzzle(shape tensor.Shape, share float64, f func(i, j, t int, random *rand.Rand) float64) puzzle {
	p := puzzle{tensor.New[float64](shape), tensor.New[float64](shape)}
	noise, gaps := rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(2, 2))
	for at := range p.x.Data() {
		i := p.x.Index(at)
		v := f(i[0], i[1], i[2], noise)
		if p.truth.Data()[at], p.x.Data()[at] = v, v; gaps.Float64() < share {
			p.x.Data()[at] = math.NaN()
		}
	}
	return p
}

func modelFormula(kind tensor.Kind, shape tensor.Shape, rank int) func(i, j, t int, _ *rand.Rand) float64 {
	m, random := tensor.NewModel[float64](kind, shape, rank), rand.New(rand.NewPCG(3, 3))
	for _, block := range m.Blocks() {
		for i := range block {
			block[i] = random.NormFloat64()
		}
	}
	return func(i, j, t int, _ *rand.Rand) float64 { return m.At(i, j, t) }
}

// drifting is a blob that moves along the last mode, in noise of deviation 0.05.
func drifting(i, j, t int, random *rand.Rand) float64 {
	di, dj := float64(i)-6-0.5*float64(t), float64(j)-8-0.3*float64(t)
	return 2*math.Exp(-(di*di+dj*dj)/30) + math.Sin(float64(i*j)/60) + 0.05*random.NormFloat64()
}

// few returns only the first case in a short test, as those also run under emulators.
func few[T any](cases []T) []T {
	if testing.Short() {
		return cases[:1]
	}
	return cases
}

// takesLong skips a short test.
func takesLong(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too long for an emulator")
	}
}

// solve fills the gaps, and checks what must hold of every answer.
func (p puzzle) solve(t testing.TB, options recovery.Options) *recovery.Result[float64] {
	t.Helper()
	result, err := recovery.Fill(t.Context(), p.x, options)
	if err != nil {
		t.Fatal(err)
	}
	p.mustBeSane(t, result)
	return result
}

func (p puzzle) mustBeSane(t testing.TB, result *recovery.Result[float64]) {
	t.Helper()
	for at, got := range result.Tensor.Data() {
		if v := p.x.Data()[at]; got-got != 0 || !math.IsNaN(v) && math.Float64bits(got) != math.Float64bits(v) {
			t.Fatalf("entry %v is %v, and was %v", p.x.Index(at), got, v)
		}
	}
	if err := result.Model.Validate(); err != nil || result.Model.Shape() != p.x.Shape() {
		t.Fatalf("a %v model: %v", result.Model.Shape(), err)
	}
}

// errorsOf returns the RMSE and the relative error on the gaps, or on those that pass a test.
func (p puzzle) errorsOf(y *tensor.Dense[float64], where func(index [3]int) bool) (rmse, relative float64) {
	var wrong, norm, count float64
	for at, want := range p.truth.Data() {
		if math.IsNaN(p.x.Data()[at]) && (where == nil || where(p.x.Index(at))) {
			wrong, norm, count = math.Hypot(wrong, y.Data()[at]-want), math.Hypot(norm, want), count+1
		}
	}
	return wrong / math.Sqrt(count), wrong / norm
}

func TestAutoRecoversLowRankExactly(t *testing.T) {
	for _, c := range few([]struct {
		made, fitted tensor.Kind
		shape        tensor.Shape
		rank         int
		share        float64
	}{
		{tensor.Triple, tensor.Triple, tensor.Shape{9, 8, 10}, 1, 0.5},
		{tensor.Triple, tensor.Triple, tensor.Shape{24, 16, 20}, 3, 0.6},
		{tensor.Triple, tensor.Triple, tensor.Shape{8, 420, 6}, 2, 0.4},
		{tensor.Triple, tensor.Triple, tensor.Shape{36, 36, 36}, 8, 0.3},
		{tensor.CP, tensor.Triple, tensor.Shape{40, 50, 1}, 4, 0.4},
		{tensor.CP, tensor.CP, tensor.Shape{20, 16, 18}, 3, 0.7},
		{tensor.Tucker, tensor.Tucker, tensor.Shape{20, 16, 18}, 3, 0.7},
	}) {
		p := newPuzzle(c.shape, c.share, modelFormula(c.made, c.shape, c.rank))
		result := p.solve(t, recovery.Options{Solver: mals.Options{Kind: c.fitted}})
		if _, e := p.errorsOf(result.Tensor, nil); e > 1e-9 || result.RelativeError > 1e-9 || result.Model.Kind != c.fitted {
			t.Errorf("%+v: error %.1e on the gaps, and %.1e of the %v model", c, e, result.RelativeError, result.Model.Kind)
		}
		if result.Stop != mals.StopExact || result.Tuning.ModelShare != 1 {
			t.Errorf("%+v: stop %q, by %+v", c, result.Stop, result.Tuning)
		}
	}
}

func TestAutoDoesNotFitNoise(t *testing.T) {
	takesLong(t)
	p := newPuzzle(tensor.Shape{20, 20, 20}, 0.7, func(_, _, _ int, random *rand.Rand) float64 {
		return random.NormFloat64()
	})
	if _, e := p.errorsOf(p.solve(t, recovery.Options{}).Tensor, nil); e > 1.01 {
		t.Errorf("the error is %v of that of zeros", e)
	}
}

func TestAutoKnowsItsError(t *testing.T) {
	takesLong(t)
	p := newPuzzle(tensor.Shape{24, 20, 16}, 0.7, drifting)
	result := p.solve(t, recovery.Options{})
	rmse, relative := p.errorsOf(result.Tensor, nil)
	if result.Stop != mals.StopValidation || result.Tuning.ProcessShare < 0.5 {
		t.Errorf("stop %q, by %+v", result.Stop, result.Tuning)
	}
	if rmse > 0.07 || math.Abs(result.ValidationError/relative-1) > 0.15 ||
		result.Tuning.Ordered != [3]bool{true, true, true} {
		t.Errorf("RMSE %v, relative error %v, estimated as %v, by %+v", rmse, relative, result.ValidationError, result.Tuning)
	}

	var wrong, norm float64
	for at, v := range p.x.Data() {
		if i := p.x.Index(at); !math.IsNaN(v) {
			wrong, norm = math.Hypot(wrong, result.Model.At(i[0], i[1], i[2])-v), math.Hypot(norm, v)
		}
	}
	if math.Abs(result.RelativeError-wrong/norm) > 1e-9 {
		t.Errorf("the model's error is %v, and reported as %v", wrong/norm, result.RelativeError)
	}
}

func TestAutoGivesTheSameBitsOnAnyThreads(t *testing.T) {
	p := newPuzzle(tensor.Shape{20, 18, 12}, 0.5, drifting)
	on := func(threads int, seed uint64) []float64 {
		ctx, probe := sharing.Watch(t.Context())
		solver := mals.Options{Seed: seed, Engine: kernels.Options{Threads: threads}}
		result, err := recovery.Fill(ctx, p.x, recovery.Options{Solver: solver})
		if err != nil {
			t.Fatal(err)
		}
		if shared := probe.Jobs(); (shared > 0) != (threads > 1) {
			t.Errorf("%d threads shared %d jobs", threads, shared)
		}
		return append(result.Tensor.Data(), result.ValidationError, result.RelativeError)
	}
	want := on(1, 0)
	if !slices.Equal(on(7, 0), want) {
		t.Error("7 threads differ from 1")
	}
	if !testing.Short() && slices.Equal(on(1, 1), want) {
		t.Error("the seed has no effect")
	}
}

func TestAutoIgnoresWhatHiddenEntriesHeld(t *testing.T) {
	p := newPuzzle(tensor.Shape{9, 8, 7}, 0.4, func(i, j, t int, random *rand.Rand) float64 {
		return max(drifting(2*i, 2*j, t, random)-1, 0) // so that a negative value under the mask would lift the floor
	})
	summary := func(r *recovery.Result[float64]) []float64 {
		return slices.Concat(r.Tensor.Data(), slices.Concat(r.Model.Blocks()...), []float64{r.ValidationError, r.RelativeError})
	}
	want := summary(p.solve(t, recovery.Options{}))
	for _, hidden := range []float64{0, -1e300, math.Inf(1)} {
		x := p.x.Clone()
		for at, v := range x.Data() {
			if math.IsNaN(v) {
				x.Data()[at] = hidden
			}
		}
		before := slices.Clone(x.Data())
		got, err := recovery.Recover(t.Context(), recovery.Masked(x, tensor.MaskOf(p.x)), recovery.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(summary(got), want) {
			t.Errorf("%v under the mask leaks", hidden)
		}
		if !slices.Equal(x.Data(), before) {
			t.Error("the input was modified")
		}
	}
}

func TestAutoIsFreeOfScale(t *testing.T) {
	for _, scale := range few([]float64{1e200, 1e-200, 1e307, 1e-310}) {
		p := newPuzzle(tensor.Shape{14, 12, 10}, 0.4, func(i, j, t int, random *rand.Rand) float64 {
			return scale * drifting(i, j, t, random)
		})
		result := p.solve(t, recovery.Options{})
		rmse, _ := p.errorsOf(result.Tensor, nil)
		if !(rmse/scale < 0.07 && result.ValidationError < 0.07 && result.RelativeError < 0.2) {
			t.Errorf("at %g: RMSE %g, %+v", scale, rmse, result)
		}
	}
}

func TestAutoServesSmallSlicesToo(t *testing.T) {
	takesLong(t)
	p := newPuzzle(tensor.Shape{20, 18, 6}, 0.5, func(i, j, t int, random *rand.Rand) float64 {
		return math.Pow(100, float64(t*5%6)) * drifting(i, j, t, random)
	})
	y := p.solve(t, recovery.Options{}).Tensor
	for slice := range 6 {
		if _, e := p.errorsOf(y, func(i [3]int) bool { return i[2] == slice }); e > 0.12 {
			t.Errorf("slice %d has the relative error %v", slice, e)
		}
	}
}

func TestAutoIgnoresSpikes(t *testing.T) {
	takesLong(t)
	p, spikes := newPuzzle(tensor.Shape{24, 20, 12}, 0.5, drifting), 0
	for at := 0; at < len(p.x.Data()); at += 97 {
		if p.x.Data()[at] += 100; !math.IsNaN(p.x.Data()[at]) {
			spikes++
		}
	}
	result := p.solve(t, recovery.Options{})
	rmse, _ := p.errorsOf(result.Tensor, nil)
	if rmse > 0.07 || result.Tuning.Spikes < spikes || result.Tuning.Spikes > 2*spikes {
		t.Errorf("RMSE %v, with %d of %d spikes found", rmse, result.Tuning.Spikes, spikes)
	}
}

func TestAutoFillsEmptySlices(t *testing.T) {
	takesLong(t)
	p := newPuzzle(tensor.Shape{20, 18, 12}, 0.3, drifting)
	for at := range p.x.Data() {
		if p.x.Index(at)[2] == 5 {
			p.x.Data()[at] = math.NaN()
		}
	}
	result := p.solve(t, recovery.Options{})
	rmse, _ := p.errorsOf(result.Tensor, func(i [3]int) bool { return i[2] == 5 })
	if rmse > 0.08 || !slices.Equal(result.EmptySlices[2], []int{5}) {
		t.Errorf("RMSE %v in the empty slices %v", rmse, result.EmptySlices)
	}
}

func TestAutoObeysRankKindAndBounds(t *testing.T) {
	p, low, high := newPuzzle(tensor.Shape{14, 12, 10}, 0.4, drifting), 0.5, 1.5
	for _, kind := range few([]tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker}) {
		result := p.solve(t, recovery.Options{Solver: mals.Options{Kind: kind, Rank: 7}, Min: &low, Max: &high})
		if result.Model.Kind != kind || result.Model.Rank() != 7 {
			t.Errorf("%v: got a %v model of rank %d", kind, result.Model.Kind, result.Model.Rank())
		}
		for at, want := range p.truth.Data() {
			got := result.Tensor.Data()[at]
			if math.IsNaN(p.x.Data()[at]) && (got < low || got > high || math.Abs(got-min(max(want, low), high)) > 0.3) {
				t.Fatalf("%v: %v fills the place of %v", kind, got, want)
			}
		}
	}
}

func TestAutoTakesDegenerateData(t *testing.T) {
	formulas := map[string]func(i, j, t int, random *rand.Rand) float64{
		"zeros":     func(int, int, int, *rand.Rand) float64 { return 0 },
		"constant":  func(int, int, int, *rand.Rand) float64 { return -0.1 },
		"drifting":  drifting,
		"one spike": func(i, j, t int, _ *rand.Rand) float64 { return float64(1 - min(i+j+t, 1)) },
		"binary":    func(_, _, _ int, random *rand.Rand) float64 { return float64(random.IntN(2)) },
	}
	for name, f := range formulas {
		for _, shape := range []tensor.Shape{{1, 1, 1}, {1, 2, 1}, {2, 2, 2}, {1, 1, 30}, {3, 1, 9}, {2, 3, 4}, {7, 6, 5}} {
			for _, share := range few([]float64{0.3, 0, 0.9}) {
				t.Run(fmt.Sprint(name, shape, share), func(t *testing.T) {
					p := newPuzzle(shape, share, f)
					p.x.Data()[0] = p.truth.Data()[0]
					least, most := slices.Min(p.truth.Data()), slices.Max(p.truth.Data())
					y := p.solve(t, recovery.Options{}).Tensor.Data()
					if slices.Min(y) < least-(most-least) || slices.Max(y) > most+(most-least) {
						t.Errorf("fills from %v to %v for data from %v to %v", slices.Min(y), slices.Max(y), least, most)
					}
				})
			}
		}
	}
}

func TestAutoTakesFloat32InAnyStorageOrder(t *testing.T) {
	p := newPuzzle(tensor.Shape{14, 12, 10}, 0.4, drifting)
	result, err := recovery.Fill(t.Context(), tensor.Convert[float32](p.x).Permute(2, 0, 1), recovery.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if rmse, _ := p.errorsOf(tensor.Convert[float64](result.Tensor).Permute(1, 2, 0), nil); !(rmse < 0.07) {
		t.Errorf("RMSE %v", rmse)
	}
}

// fuse is a context that ends once it has been asked a number of times. It is for runs on one thread.
type fuse struct {
	context.Context
	left int
}

func (f *fuse) Err() error {
	if f.left--; f.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestAutoAnswersWheneverInterrupted(t *testing.T) {
	takesLong(t)
	p := newPuzzle(tensor.Shape{20, 18, 12}, 0.5, drifting)
	options := recovery.Options{Solver: mals.Options{Engine: kernels.Options{Threads: 1}}}
	whole := &fuse{t.Context(), math.MaxInt32}
	if _, err := recovery.Fill(whole, p.x, options); err != nil {
		t.Fatal(err)
	}
	asked := math.MaxInt32 - whole.left
	moments := []int{asked / 2, 0, 1, 2, 3, 30, asked / 20, asked / 4, asked * 3 / 4, asked - 300, asked - 2}
	for _, left := range moments {
		result, err := recovery.Fill(&fuse{t.Context(), left}, p.x, options)
		if !errors.Is(err, context.Canceled) || result.Stop != mals.StopInterrupted {
			t.Fatalf("after %d of %d: %v", left, asked, err)
		}
		p.mustBeSane(t, result)
		if rmse, _ := p.errorsOf(result.Tensor, nil); rmse > 1 || left >= asked/4 && rmse > 0.08 {
			t.Errorf("after %d of %d: RMSE %v", left, asked, rmse)
		}
	}
}

// Harmonic interpolation, the best of the usual methods here, has an RMSE of 10.1 with half of these faces hidden.
func TestAutoBeatsInterpolationOnFaces(t *testing.T) {
	takesLong(t)
	file, err := tensorio.Read[float64](publicdata.Path(t, "orl", "s6"), tensorio.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	p := newPuzzle(file.Tensor.Shape(), 0.5, func(i, j, t int, _ *rand.Rand) float64 { return file.Tensor.At(i, j, t) })
	result := p.solve(t, recovery.Options{})
	if rmse, _ := p.errorsOf(result.Tensor, nil); rmse > 8.3 || result.Tuning.Correction == 0 {
		t.Errorf("RMSE %v, by %+v", rmse, result.Tuning)
	}
}

func BenchmarkAuto(b *testing.B) {
	for _, shape := range []tensor.Shape{{25, 100, 100}, {100, 100, 100}} {
		p := newPuzzle(shape, 0.5, drifting)
		b.Run(shape.String(), func(b *testing.B) {
			for b.Loop() {
				p.solve(b, recovery.Options{})
			}
		})
	}
}
