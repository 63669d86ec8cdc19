package numeral

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// Style is how some numbers are written.
type Style struct {
	// Mark is the decimal mark.
	Mark byte

	unit              Unit
	fixed, scientific decimals
	exponent          byte
	width             int // of the whole part, where zeros pad it
	group             string
	plus, minus       string
}

// decimals is the range of the number of decimals in some cells.
type decimals struct{ cells, least, most int }

func (d *decimals) add(n int) {
	if d.cells == 0 {
		d.least = n
	}
	d.cells++
	d.least, d.most = min(d.least, n), max(d.most, n)
}

// Learn takes note of one more number.
func (s *Style) Learn(n Number) {
	s.unit, s.group = n.Unit, cmp.Or(s.group, n.group)
	if n.exponent == 0 {
		s.fixed.add(n.Decimals)
	} else {
		s.scientific.add(n.Decimals)
		s.exponent = n.exponent
	}
	if n.padded {
		s.width = max(s.width, n.digits)
	}
	if n.sign == "+" {
		s.plus = n.sign
	} else if n.sign != "" {
		s.minus = n.sign
	}
}

// Format writes v with no more decimals than the numbers learned, and returns the value that the text stands for.
func (s *Style) Format(v float64) (text string, rounded float64) {
	notation, places := byte('f'), s.fixed
	if s.scientific.cells > s.fixed.cells {
		notation, places = 'e', s.scientific
	}
	text = strconv.FormatFloat(math.Abs(v), notation, places.most, 64)
	rounded, _ = strconv.ParseFloat(text, 64)
	if shortest := strconv.FormatFloat(rounded, notation, -1, 64); len(shortest) < len(text) {
		text = shortest
	}
	mantissa, power, _ := strings.Cut(text, "e")
	whole, fraction, _ := strings.Cut(mantissa, ".")
	fraction += zeros(places.least - len(fraction))

	text = s.unit.Before + s.grouped(zeros(s.width-len(whole))+whole)
	if fraction != "" {
		text += string(s.Mark) + fraction
	}
	if power != "" {
		text += string(s.exponent) + power
	}
	text += s.unit.After
	switch {
	case v >= 0 || rounded == 0:
		return s.plus + text, rounded
	case s.minus == "(":
		return "(" + text + ")", -rounded
	}
	return cmp.Or(s.minus, "-") + text, -rounded
}

// FormatWithin is [Style.Format] for a value that must come back to within a tolerance. An exponent is given up for
// that, since the digits of 1e+05 say nothing of those that its neighbours need.
func (s *Style) FormatWithin(v, tolerance float64) string {
	text, rounded := s.Format(v)
	if s.scientific.cells <= s.fixed.cells || math.Abs(rounded-v) <= tolerance {
		return text
	}
	return s.unit.Before + strings.Replace(strconv.FormatFloat(v, 'f', -1, 64), ".", string(s.Mark), 1) + s.unit.After
}

func zeros(n int) string { return strings.Repeat("0", max(n, 0)) }

func (s *Style) grouped(whole string) string {
	for at := len(whole) - 3; at > 0 && s.group != "" && s.width == 0; at -= 3 {
		whole = whole[:at] + s.group + whole[at:]
	}
	return whole
}
