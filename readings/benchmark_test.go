package readings_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/readings"
)

// weather returns hourly rows of a dozen columns in mixed units, which share a daily rhythm and a drift. A twentieth of
// the cells are lost in outages of up to a day.
func weather(rows int) string {
	const columns = 12
	random := rand.New(rand.NewPCG(1, 2))
	var common float64
	var own [columns]float64
	var dark [columns]int
	return hourly("time,a,b,c,d,e,f,g,h,i,j,k,l", rows, func(k int) string {
		common = 0.98*common + 0.2*random.NormFloat64()
		cells := make([]string, columns)
		for c := range cells {
			own[c] = 0.9*own[c] + 0.2*random.NormFloat64()
			if dark[c]--; random.IntN(240) == 0 {
				dark[c] = 1 + random.IntN(24)
			}
			daily := math.Sin(float64(k+2*c) * math.Pi / 12)
			cells[c] = cell(math.Pow(10, float64(1+c%3))*(daily+common+own[c]), dark[c] > 0)
		}
		return strings.Join(cells, ",")
	})
}

// BenchmarkFill reads, fills and writes a year of rows, and ten years.
func BenchmarkFill(b *testing.B) {
	for _, years := range []int{1, 10} {
		table := weather(8760 * years)
		b.Run(fmt.Sprint("years=", years), func(b *testing.B) {
			for b.Loop() {
				fill(b, table, readings.ReadOptions{}, readings.Options{})
			}
		})
	}
}
