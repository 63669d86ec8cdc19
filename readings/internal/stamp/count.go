package stamp

import (
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/readings/internal/numeral"
)

// count is a time as a number: origin + unit·value, rounded to a grain. All three are in microseconds.
type count struct {
	origin, grain int64
	unit          float64
	mark          byte
	// plain says that the numbers are no dates: steps, or the time since a start.
	plain bool
}

// The Unix times that pass for dates, in seconds: from 1973 to 2128.
const firstEpoch, lastEpoch = 1e8, 5e9

// The serial days of spreadsheets that pass for dates: from 1927 to 2119. Day 25569 is 1 January 1970.
const firstSerial, lastSerial, unixSerial = 1e4, 8e4, 25569

// classifyCount returns a column of numbers as Unix times or serial days, or with plain as any count. Otherwise it
// returns nil.
func classifyCount(source Source, index int, chosen, plain bool) *column {
	some, name := sample(source.Cells), source.Name
	c := count{grain: 1, mark: '.'}
	if slices.ContainsFunc(some, func(cell string) bool { return strings.Contains(cell, ",") }) {
		c.mark = ','
	}
	var values []float64
	decimals := 0
	for _, cell := range some {
		if n, ok := numeral.Parse(cell, c.mark); ok {
			values, decimals = append(values, n.Value), max(decimals, n.Decimals)
		}
	}
	if 2*len(values) <= len(some) {
		return nil
	}
	slices.Sort(values)
	median := values[len(values)/2]
	dated := namesDate(name) || namesInstant(name)
	for _, perSecond := range []float64{1, 1e3, 1e6, 1e9} {
		if seconds := median / perSecond; seconds >= firstEpoch && seconds < lastEpoch {
			c.unit = float64(Second) / perSecond
		}
	}
	serial := median >= firstSerial && values[0] >= firstSerial && median < lastSerial
	switch {
	case c.unit != 0:
	case serial && (namesDate(name) || decimals > 2 && (dated || chosen || namesClock(name))):
		c.unit, c.origin, c.grain = float64(Day), -unixSerial*Day, Second
		if decimals <= 5 { // too few to tell seconds
			c.grain = Minute
		}
	case !plain, namesDate(name) && median >= firstSerial: // such as 240301, which is no count
		return nil
	default:
		c.unit, c.plain = unitOf(name), true
	}
	return &column{Source: source, index: index, form: counted, count: c, has: setOf(year, month, day) | clockParts}
}

// unitOf returns the unit of a plain count, which is the second unless the name gives another.
func unitOf(name string) float64 {
	switch {
	case nameHas(name, "day days d doy"):
		return float64(Day)
	case nameHas(name, "hour hours h hr"):
		return float64(Hour)
	case nameHas(name, "minute minutes min"):
		return float64(Minute)
	case nameHas(name, "ms millis milliseconds"):
		return float64(Second) / 1000
	}
	return float64(Second)
}

// namesCount reports whether a column of plain numbers with this name may be the time.
func namesCount(name string) bool {
	return IsName(name) || name == "t" || nameHas(name, "step timestep elapsed seconds minutes hours days")
}

func (c count) wall(cell string) (int64, bool) {
	const furthest = 2e17 // microseconds: some six thousand years
	n, ok := numeral.Parse(cell, c.mark)
	since := n.Value * c.unit
	if !ok || math.Abs(since) > furthest {
		return 0, false
	}
	return c.origin + c.grain*int64(math.Round(since/float64(c.grain))), true
}

func (c count) value(wall int64) float64 { return float64(wall-c.origin) / c.unit }
