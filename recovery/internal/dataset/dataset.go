// Package dataset prepares a tensor with gaps for the estimators. A [Block] splits its observed entries for
// validation, a [View] standardises it, and a [Dataset] holds the views that suit it and the order of its modes.
package dataset

import "github.com/tripledecomp/triple/recovery/internal/numeric"

// Dataset is what an estimator is given. Nothing changes it.
type Dataset struct {
	*Block
	// Variance is that of the training entries, or the mean of the series' own, each in its Unit, if units are mixed.
	Variance float64
	// Centred subtracts their mean.
	Centred *View
	// BySlice standardises slices that differ greatly, and Counts evens out the variance of non-negative data. Each is
	// nil where it does not apply.
	BySlice, Counts *View
	// BySeries standardises each series. It is nil unless there is a time, and it is none of the [Dataset.Views].
	BySeries *View
	Order    Order
}

// Scalings says which views beside the centred one may be made.
type Scalings struct{ BySlice, Counts bool }

// New returns the dataset of a block that has training entries.
func New(b *Block, allowed Scalings) *Dataset {
	mean, deviation := b.Moments(b.Train)
	d := &Dataset{Block: b, Variance: deviation * deviation, Centred: NewView(b, Shifted(mean))}
	if b.MixedUnits {
		d.Variance = 0
		for _, s := range b.Series {
			d.Variance += numeric.Square(s.Spread/s.Unit) / float64(len(b.Series))
		}
	}
	if b.Layout.HasTime() {
		d.BySeries = BySeries(b)
	}
	d.Order = findOrder(d.Centred)
	if allowed.BySlice {
		d.BySlice = viewUnder(b, sliceScaling(b))
	}
	if d.BySlice != nil { // a scaling may hide an order as well as bring it out
		for mode, strength := range findOrder(d.BySlice) {
			d.Order[mode] = max(d.Order[mode], strength)
		}
	}
	if allowed.Counts {
		d.Counts = viewUnder(b, countScaling(b))
	}
	return d
}

func viewUnder(b *Block, scaling Scaling) *View {
	if scaling == nil {
		return nil
	}
	return NewView(b, scaling)
}

// Views returns all views, the centred one first.
func (d *Dataset) Views() []*View {
	views := []*View{d.Centred}
	for _, v := range []*View{d.BySlice, d.Counts} {
		if v != nil {
			views = append(views, v)
		}
	}
	return views
}
