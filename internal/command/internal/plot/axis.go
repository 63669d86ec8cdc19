package plot

import (
	"math"
	"strconv"
	"strings"
)

// Axis describes how values are laid out in one direction.
type Axis struct {
	Label string
	// Log makes the scale logarithmic. Values that are not positive are then left out.
	Log bool
	// Zero makes a linear scale reach 0.
	Zero bool
	// Names, if set, label the values 0, 1, 2… in place of numbers.
	Names []string
	// Dates labels the values, which are Unix seconds, as dates and times in UTC.
	Dates bool
}

// shows reports whether v has a place on the axis.
func (a Axis) shows(v float64) bool { return v-v == 0 && (!a.Log || v > 1e-305) }

// scale is an axis fitted to its values.
type scale struct {
	log       bool
	low, high float64 // after transform
	ticks     []tick
}

type tick struct {
	value float64
	label string
}

// transform shrinks a linear value, so that no difference of two overflows.
func (s scale) transform(v float64) float64 {
	if s.log {
		return math.Log10(v)
	}
	return v / 4
}

// place returns where v lies on an axis that runs between two coordinates.
func (s scale) place(v, from, to float64) float64 {
	return from + (to-from)*((s.transform(v)-s.low)/(s.high-s.low))
}

// fit returns a scale for the values, with at most about the given number of ticks. With whole values, so are the
// ticks.
func (a Axis) fit(values []float64, most int) scale {
	low, high, whole := math.Inf(1), math.Inf(-1), true
	for _, v := range values {
		if a.shows(v) {
			low, high, whole = min(low, v), max(high, v), whole && v == math.Trunc(v)
		}
	}
	if low > high {
		low, high = 1, 1
	}
	zero := a.Zero && !a.Log
	if zero {
		low, high = min(low, 0), max(high, 0)
	}
	if size := max(-low, high); high-low <= 1e-12*size || size < 1e-305 {
		switch {
		case a.Log:
			low, high = low/2, min(high*2, math.MaxFloat64)
		case size < 1e-305 || whole && size < 1e9:
			low, high = low-1, high+1
		default:
			low, high = max(low-size/10, -math.MaxFloat64), min(high+size/10, math.MaxFloat64)
		}
	}
	s := scale{log: a.Log}
	s.low, s.high = s.transform(low), s.transform(high)
	pad := 0.04 * (s.high - s.low)
	if !zero || low != 0 {
		s.low -= pad
	}
	s.high += pad

	if a.Log && high/low >= 5 {
		s.ticks = logTicks(s.low, s.high, most)
		return s
	}
	from, to := max(4*s.low, -math.MaxFloat64), min(4*s.high, math.MaxFloat64)
	if a.Log {
		from, to = math.Pow(10, s.low), min(math.Pow(10, s.high), math.MaxFloat64)
	}
	if a.Dates {
		s.ticks = dateTicks(from, to, most)
		return s
	}
	for _, t := range linearTicks(from, to, most, whole || a.Names != nil) {
		if a.Names == nil {
			s.ticks = append(s.ticks, t)
		} else if t.value >= 0 && t.value < float64(len(a.Names)) {
			s.ticks = append(s.ticks, tick{t.value, a.Names[int(t.value)]})
		}
	}
	return s
}

// linearTicks returns the multiples of a step of 1, 2 or 5 times a power of ten.
func linearTicks(from, to float64, most int, whole bool) (ticks []tick) {
	least := to/float64(most) - from/float64(most)
	if whole {
		least = max(least, 1)
	}
	power, step := math.Pow(10, math.Floor(math.Log10(least))), 0.0
	for _, factor := range []float64{10, 5, 2, 1} {
		if factor*power >= least*(1-1e-9) {
			step = factor * power
		}
	}
	for k, last := math.Ceil(from/step), math.Floor(to/step); k <= last && len(ticks) <= most; k++ {
		ticks = append(ticks, tick{k * step, numeral(k*step, tickDigits)})
	}
	return ticks
}

// logTicks returns powers of ten between two exponents, and twice and five times them where there is room.
func logTicks(from, to float64, most int) (ticks []tick) {
	factors, stride := []float64{1}, math.Ceil((to-from)/float64(most))
	if 3*(to-from) <= float64(most)+1 || to-from < 2 {
		factors = []float64{1, 2, 5}
	}
	for exponent := math.Floor(from/stride) * stride; exponent <= to; exponent += stride {
		for _, factor := range factors {
			v := factor * math.Pow(10, exponent)
			if at := math.Log10(v); at >= from && at <= to {
				ticks = append(ticks, tick{v, numeral(v, tickDigits)})
			}
		}
	}
	return ticks
}

// tickDigits hides the noise of rounding in a tick.
const tickDigits = 14

// numeral formats a number briefly, to at most the given digits.
func numeral(v float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	rounded = min(max(rounded, -math.MaxFloat64), math.MaxFloat64)
	if size := math.Abs(rounded); size == 0 {
		return "0"
	} else if size >= 1e-3 && size < 1e6 {
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(rounded, 'e', -1, 64))
}

// drawX draws the grid, the ticks and the label of the horizontal axis below an area.
func (s scale) drawX(c canvas, t *typesetter, label string, area box) {
	room := (area.right - area.left) / float64(max(len(s.ticks), 1))
	for _, tick := range s.ticks {
		x := s.place(tick.value, area.left, area.right)
		c.stroke([]point{{x, area.top}, {x, area.bottom}}, gridPen)
		c.stroke([]point{{x, area.bottom}, {x, area.bottom + 4}}, framePen)
		text := t.fit(tick.label, tickSize, room)
		x = min(x, area.right+2*margin-4-t.width(text, tickSize)/2) // the last must stay on the page
		c.text(point{x, area.bottom + 13}, text, tickSize, middle, false)
	}
	label = t.fit(label, labelSize, area.right-area.left)
	c.text(point{area.centre().x, area.bottom + 32}, label, labelSize, middle, false)
}

// belowAxis is the room that drawX takes.
const belowAxis = 42
