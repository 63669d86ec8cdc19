package depth_test

import (
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/depth"
	"github.com/tripledecomp/triple/recovery/internal/grid"
	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/recovery/internal/synthetic"
	"github.com/tripledecomp/triple/tensor"
)

func positions(shape tensor.Shape, in synthetic.Set) (all []int32) {
	for at := range shape.Len() {
		if i := grid.Index(shape, at); in(i[0], i[1], i[2]) {
			all = append(all, int32(at))
		}
	}
	return all
}

func TestDistanceIsTheCityBlockOneAlongOrderedModes(t *testing.T) {
	shape := tensor.Shape{2, 17, 19}
	l := &layout.Layout{Time: layout.NewAxis(shape), Series: layout.NewAxis(shape), Ordered: [3]bool{false, true, true}}
	observed := positions(shape, synthetic.Scattered(0.03))
	for at, d := range depth.Map(shape, l, observed) {
		i, want := grid.Index(shape, at), shape.Len()
		for _, other := range observed {
			if o := grid.Index(shape, int(other)); o[0] == i[0] {
				want = min(want, max(o[1]-i[1], i[1]-o[1])+max(o[2]-i[2], i[2]-o[2]))
			}
		}
		if int(d.Distance) != want {
			t.Fatalf("%v is %d deep, want %d", i, d.Distance, want)
		}
	}
}

// Series 0 is out over a midnight, all lose day 3, and series 4 has nothing.
func TestDepthsInFoldedTime(t *testing.T) {
	shape := tensor.Shape{5, 6, 10}
	l := &layout.Layout{Time: layout.NewAxis(shape, 1, 2), Series: layout.NewAxis(shape, 0)}
	depths := depth.Map(shape, l, positions(shape, func(s, day, hour int) bool {
		step := 10*day + hour
		return s < 4 && day != 3 && (s > 0 || step < 7 || step > 15)
	}))
	for at, want := range map[int]depth.Depth{10: {Distance: 4}, 14: {Distance: 2}, 60 + 32: {Distance: 3, Dark: true}} {
		if depths[at] != want {
			t.Errorf("position %d has %+v, want %+v", at, depths[at], want)
		}
	}
	if class := depths[4*60].Class(); class != depth.Orphan {
		t.Errorf("the empty series is of class %d", class)
	}
}
