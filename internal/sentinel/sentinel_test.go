package sentinel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/internal/sentinel"
)

// between returns 500 readings with one decimal, and then the extra values.
func between(low, high float64, extra ...float64) []float64 {
	random, values := rand.New(rand.NewPCG(1, 2)), make([]float64, 500)
	for k := range values {
		values[k] = math.Round(10*(low+(high-low)*random.Float64())) / 10
	}
	return append(values, extra...)
}

func TestFind(t *testing.T) {
	type marks = []sentinel.Mark
	once := func(v float64) marks { return marks{{Value: v, Count: 1}} }
	thrice := func(v float64) marks { return marks{{Value: v, Count: 3}} }
	for name, c := range map[string]struct {
		values []float64
		want   marks
	}{
		"repeated":                {between(-10, 35, -999, -999, -999), thrice(-999)},
		"single":                  {between(-10, 35, -999), once(-999)},
		"above":                   {between(0, 500, 9999), once(9999)},
		"with a decimal":          {between(-10, 35, 99.9), once(99.9)},
		"once a float32":          {between(-10, 35, float64(float32(-999.9))), once(float64(float32(-999.9)))},
		"a power of ten":          {between(0, 1e14, 1e20), once(1e20)},
		"absurd":                  {between(0, 30, 9.969209968386869e36), once(9.969209968386869e36)},
		"a type's limit":          {between(0, 8000, -32768), once(-32768)},
		"below a wide range":      {between(-3, 2000, -999), once(-999)},
		"the only negative":       {between(600, 2000, -200, -200, -200), thrice(-200)},
		"under a tall series":     {[]float64{100, 200, 300, 400, 500, 600, 700, 800, 9000, -999}, once(-999)},
		"no pressure":             {between(990, 1040, 0, 0, 0), thrice(0)},
		"behind a wild reading":   {between(-10, 35, -999, -5123, 7012), once(-999)},
		"three marks":             {between(-10, 35, 9999, -999, -9999), slices.Concat(once(-9999), once(-999), once(9999))},
		"a dead sensor":           {[]float64{-999, -999, -999}, thrice(-999)},
		"beside gaps":             {[]float64{1, math.NaN(), 2, math.Inf(1), -999}, once(-999)},
		"nothing":                 {nil, nil},
		"a pressure of 999":       {between(1000, 1040, 999, 999, 999), nil},
		"999 among its like":      {between(0, 30, 998.2, 999, 1001), nil},
		"a spike":                 {between(0, 30, 4127), nil},
		"a spike of 99":           {between(0, 30, 99), nil},
		"a sensor that saturates": {between(0, 300, 500, 500, 500), nil},
		"on and off":              {[]float64{0, 1, 0, 255, 255, 255}, nil},
		"codes":                   {[]float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 56, 56, 56}, nil},
		"a constant":              {[]float64{2013, 2013, 2013}, nil},
	} {
		if got := sentinel.Find(c.values); !slices.Equal(got, c.want) {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestHeavyTailsRaiseNoAlarmAtAnyScale(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 2000 {
		scale, values := []float64{1e-200, 1, 1e200}[trial%3], make([]float64, 10+random.IntN(300))
		for k := range values {
			values[k] = scale * math.Round(100*math.Exp(2*random.NormFloat64())) / 7
		}
		if got := sentinel.Find(values); got != nil {
			t.Fatalf("trial %d: %v", trial, got)
		}
	}
}
