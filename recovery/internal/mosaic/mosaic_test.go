package mosaic

import (
	"iter"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
)

// fills gives the value of each piece at each index.
type fills func(piece, index [3]int) float64

func all(m Mosaic) iter.Seq[[3]int] {
	return Indices([3]Span{{0, m[0].Len()}, {0, m[1].Len()}, {0, m[2].Len()}})
}

func outside(m Mosaic, hole synthetic.Set) iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for i := range all(m) {
			if !hole(i[0], i[1], i[2]) && !yield(i) {
				return
			}
		}
	}
}

func fade(m Mosaic, f fills) map[[3]int]float64 {
	faded := map[[3]int]float64{}
	for _, piece := range m.Pieces() {
		for index := range Indices(m.Box(piece)) {
			faded[index] = mix(faded[index], f(piece, index), m.Opacity(piece, index))
		}
	}
	return faded
}

func shifts(t *testing.T, m Mosaic, smooth [3]bool, hole synthetic.Set, f fills) map[[3]int]float64 {
	t.Helper()
	membrane, all := NewMembrane(m, smooth, math.MaxInt, outside(m, hole)), map[[3]int]float64{}
	if membrane == nil {
		t.Fatal("there is no membrane")
	}
	for _, piece := range m.Pieces() {
		membrane.Add(piece, func(index [3]int) float64 { return f(piece, index) })
	}
	membrane.Shift(synthetic.Pool(t).Caller(), func(index [3]int, d float64) { all[index] = d })
	return all
}

func levelOf(piece, _ [3]int) float64 { return synthetic.Normal(1, piece[0], piece[1], piece[2]) }

func TestLayingPiecesInTurnGivesTheirWeightedMean(t *testing.T) {
	m := Mosaic{{{0, 6}, {2, 9}}, {{0, 3}, {3, 8}, {6, 9}}, {{0, 7}, {2, 12}, {9, 14}}}
	weights := [3][][]float64{
		{{1, 1, 1, 2.0 / 3, 1.0 / 3, 0}, {0, 1.0 / 3, 2.0 / 3, 1, 1, 1, 1}},
		{{1, 1, 1}, {1, 1, 1, 1, 0}, {0, 1, 1}},
		{{1, 1, 1, 0.75, 0.5, 0.25, 0}, {0, 0.25, 0.5, 0.75, 1, 1, 1, 1, 0.5, 0}, {0, 0.5, 1, 1, 1}},
	}
	left := fade(m, levelOf)
	for _, piece := range m.Pieces() {
		for index := range Indices(m.Box(piece)) {
			term := levelOf(piece, index)
			for mode, k := range piece {
				term *= weights[mode][k][index[mode]-m[mode][k].First]
			}
			left[index] -= term
		}
	}
	for index, v := range left {
		if !(math.Abs(v) < 1e-12) {
			t.Fatalf("%v is out by %v", index, v)
		}
	}
}

var (
	plane = [3]bool{false, true, true}
	nine  = Mosaic{{{0, 1}}, {{0, 40}, {29, 71}, {60, 100}}, {{0, 45}, {32, 80}, {67, 110}}}
)

// roundTheMiddle covers the middle one of nine pieces.
func roundTheMiddle(_, j, t int) bool { return math.Hypot(float64(j-50), float64(t-56)) < 42 }

// The reference is the least-squares problem on every entry of the hole, by a dense factorisation.
func TestTheMembraneAgreesWithTheExactStitch(t *testing.T) {
	m := Mosaic{{{0, 1}}, {{0, 30}}, {{0, 24}, {15, 40}}}
	hole := func(_, j, t int) bool { return j >= 2 && j < 28 && t >= 2 && t < 38 }
	f := func(piece, i [3]int) float64 { // they differ most in the middle, and not at all on the rim
		return float64(2*piece[2]-1) * max(0, math.Sin(math.Pi*float64(i[1]-1)/27)) * math.Sin(math.Pi*float64(i[2]-1)/37)
	}
	faded, shape := fade(m, f), m.Shape()
	normal, right := mat.NewSymBandDense(shape.Len(), shape[2], nil), mat.NewVecDense(shape.Len(), nil)
	for a := range shape.Len() {
		i := grid.Index(shape, a)
		if !hole(i[0], i[1], i[2]) {
			normal.SetSymBand(a, a, 1)
			continue
		}
		normal.SetSymBand(a, a, 4)
		for _, b := range []int{a - 1, a + 1, a - shape[2], a + shape[2]} {
			j, wanted := grid.Index(shape, b), 0.0
			if hole(j[0], j[1], j[2]) {
				normal.SetSymBand(a, b, -1)
			}
			for _, piece := range m.Pieces() {
				wanted += (m[2].Weight(piece[2], i[2]) + m[2].Weight(piece[2], j[2])) / 2 * (f(piece, j) - f(piece, i))
			}
			right.SetVec(a, right.AtVec(a)+faded[j]-faded[i]-wanted)
		}
	}
	var factor mat.BandCholesky
	var want mat.VecDense
	if !factor.Factorize(normal) || factor.SolveVecTo(&want, right) != nil {
		t.Fatal("the reference failed")
	}
	got, largest := shifts(t, m, plane, hole, f), mat.Norm(&want, math.Inf(1))
	for at := range shape.Len() {
		if i := grid.Index(shape, at); !(math.Abs(got[i]-want.AtVec(at)) < largest/6) {
			t.Fatalf("%v is shifted by %v, want %v", i, got[i], want.AtVec(at))
		}
	}
}

func TestAFlatPieceTakesTheLevelOfItsNeighbours(t *testing.T) {
	cube := Cover{{0, 18}, {11, 29}, {22, 40}}
	for name, c := range map[string]struct {
		mosaic Mosaic
		smooth [3]bool
		hole   synthetic.Set
		flat   [3]int
	}{
		"a plane": {nine, plane, roundTheMiddle, [3]int{0, 1, 1}},
		"a volume": {
			Mosaic{cube, cube, cube}, [3]bool{true, true, true},
			func(i, j, t int) bool { return min(i, j, t) > 5 && max(i, j, t) < 34 }, [3]int{1, 1, 1},
		},
	} {
		const level = 1e-30 // the unit must not matter
		f := func(piece, _ [3]int) float64 {
			if piece == c.flat {
				return 0
			}
			return level
		}
		d := shifts(t, c.mosaic, c.smooth, c.hole, f)
		for index, v := range fade(c.mosaic, f) {
			if got := (v + d[index]) / level; !(math.Abs(got-1) < 0.1) {
				t.Fatalf("%s: %v is at %v of the level", name, index, got)
			}
		}
	}
}

func TestPiecesThatAgreeAreLeftAlone(t *testing.T) {
	rough := func(_, i [3]int) float64 { return synthetic.Normal(1, i[0], i[1], i[2]) }
	for index, d := range shifts(t, nine, plane, roundTheMiddle, rough) {
		if !(math.Abs(d) < 1e-12) {
			t.Fatalf("%v is shifted by %v", index, d)
		}
	}
}

func TestAPlaneWithNothingObservedIsLeftAlone(t *testing.T) {
	m := Mosaic{{{0, 2}}, nine[1], nine[2]}
	var shifted [2]int
	for index := range shifts(t, m, plane, func(i, j, t int) bool { return i == 1 || roundTheMiddle(i, j, t) }, levelOf) {
		shifted[index[0]]++
	}
	if shifted[0] == 0 || shifted[1] > 0 {
		t.Errorf("%v entries of the planes are shifted", shifted)
	}
}

func TestThereIsNoMembraneWhereNoneIsNeeded(t *testing.T) {
	whole := Mosaic{{{0, 1}}, {{0, 100}}, {{0, 110}}}
	for name, m := range map[string]*Membrane{
		"scattered gaps":  NewMembrane(nine, plane, math.MaxInt, outside(nine, synthetic.Scattered(0.1))),
		"one smooth mode": NewMembrane(nine, [3]bool{2: true}, math.MaxInt, outside(nine, roundTheMiddle)),
		"one piece":       NewMembrane(whole, plane, math.MaxInt, outside(whole, roundTheMiddle)),
	} {
		if m != nil {
			t.Errorf("there is one for %s", name)
		}
	}
}

func TestTheLatticeKeepsToItsBudget(t *testing.T) {
	const most = 200
	if m := NewMembrane(nine, plane, most, outside(nine, roundTheMiddle)); m.shape.Len() > most {
		t.Errorf("it has %v nodes", m.shape)
	}
}
