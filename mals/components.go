package mals

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tripledecomp/triple/tensor"
)

// component is one term of a CP model: its column of each factor.
type component [3][]float64

// arrangeComponents puts the terms of a CP model in the order of falling norm, and chooses their signs, in place. The
// model's tensor stays the same but for the order of its sums.
func arrangeComponents(m *tensor.Model[float64]) {
	components := make([]component, m.Rank())
	for k := range components {
		for mode, f := range m.Factors {
			components[k][mode] = f.Block(0, k, f.Rows, 1).Clone().Data
		}
		components[k].chooseSigns()
	}
	slices.SortStableFunc(components, func(a, b component) int { return cmp.Compare(b.logNorm(), a.logNorm()) })
	for k, c := range components {
		for mode, column := range c {
			for i, v := range column {
				m.Factors[mode].Set(i, k, v)
			}
		}
	}
}

func (c component) logNorm() (sum float64) {
	for _, column := range c {
		sum += math.Log(floats.Norm(column, 2))
	}
	return sum
}

// chooseSigns makes the sum of each column positive. Signs change only in pairs, so one column may have to keep a
// negative sum: the one that leans least to either side.
func (c component) chooseSigns() {
	var lean [3]float64
	weakest := 0
	for mode, column := range c {
		lean[mode] = floats.Sum(column) / cmp.Or(floats.Norm(column, 1), 1)
		if math.Abs(lean[mode]) < math.Abs(lean[weakest]) {
			weakest = mode
		}
	}
	for mode, column := range c {
		if mode != weakest && lean[mode] < 0 {
			floats.Scale(-1, column)
			floats.Scale(-1, c[weakest])
		}
	}
}
