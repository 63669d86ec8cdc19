package folded

import (
	"testing"

	"github.com/tripledecomp/triple/recovery/internal/layout"
	"github.com/tripledecomp/triple/tensor"
)

func TestFoldingKeepsEachEntrysSeriesAndStep(t *testing.T) {
	shape := tensor.Shape{2, 3, 23}
	flat := &layout.Layout{Time: layout.NewAxis(shape, 2), Series: layout.NewAxis(shape, 0, 1), Periods: []int{7}}
	folded, l, origins := fold(flat)
	if folded != (tensor.Shape{4, 6, 7}) {
		t.Fatalf("the shape is %v", folded)
	}
	for p, at := range origins {
		want := l.Series.Of(p)*23 + l.Time.Of(p)
		if l.Time.Of(p) >= 23 {
			want = -1
		}
		if int(at) != want {
			t.Fatalf("position %d holds %d, want %d", p, at, want)
		}
	}
}
