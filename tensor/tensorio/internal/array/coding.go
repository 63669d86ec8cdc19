package array

import (
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/tensor"
)

// Coding says what stored numbers stand for: a gap, or the value stored·Scale + Offset.
type Coding struct {
	// Marks are stored numbers that stand for gaps, as do those below Low and above High.
	Marks     []float64
	Low, High float64

	Scale, Offset float64
	// Single makes the product and the sum in float32.
	Single bool
}

// Identity returns the coding in which every number stands for itself.
func Identity() *Coding { return &Coding{Low: math.Inf(-1), High: math.Inf(1), Scale: 1} }

// Scales reports whether values differ from their stored numbers.
func (c *Coding) Scales() bool { return c != nil && (c.Scale != 1 || c.Offset != 0) }

// Type names the type that holds the values of a stored type exactly.
func (c *Coding) Type(stored Element) string {
	switch {
	case !c.Scales():
		return stored.String()
	case c.Single:
		return "float32"
	}
	return "float64"
}

func (c *Coding) isGap(stored float64) bool {
	return stored < c.Low || stored > c.High || slices.Contains(c.Marks, stored)
}

// value rounds the product before the sum, as NumPy does: the conversions forbid a fused multiply-add.
func (c *Coding) value(stored float64) float64 {
	switch {
	case c.isGap(stored):
		return math.NaN()
	case !c.Scales():
		return stored
	case c.Single:
		return float64(float32(float32(stored)*float32(c.Scale)) + float32(c.Offset))
	}
	return float64(stored*c.Scale) + c.Offset
}

// Keeps reports whether all the stored numbers stand for themselves under c, which may be nil.
func Keeps[T tensor.Float](c *Coding, stored []T) bool {
	if c == nil || !c.Scales() && len(c.Marks) == 0 && math.IsInf(c.Low, -1) && math.IsInf(c.High, 1) {
		return true
	}
	return !c.Scales() && !slices.ContainsFunc(stored, func(v T) bool { return c.isGap(float64(v)) })
}

// decodeValues is [Decode] under a coding, which may be nil. Gaps are found before narrowing, since a mark need not
// be within the range of T.
func decodeValues[T tensor.Float](r io.Reader, e Element, c *Coding, to []T) (err error) {
	if c == nil {
		return Decode(r, e, to)
	}
	stored := make([]float64, min(len(to), chunkLen))
	raw := make([]uint64, len(stored))
	for part := range slices.Chunk(to, chunkLen) {
		if err := decodeThrough(View[byte](raw), r, e, stored[:len(part)]); err != nil {
			return err
		}
		for i := range part {
			if part[i], err = Narrow[T](c.value(stored[i])); err != nil {
				return err
			}
		}
	}
	return nil
}

// ParseNoData returns the stored numbers that a header means by its text for the no-data value.
func ParseNoData(text string, e Element) ([]float64, bool) {
	v, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	if err != nil && !math.IsInf(v, 0) {
		return nil, false
	}
	if e.Class != Float {
		return []float64{v}, true
	}
	largest, values := math.MaxFloat64, []float64{v}
	switch e.Size {
	case 2:
		const digits = 11 // of a float16, in bits
		fraction, exponent := math.Frexp(v)
		largest, values[0] = 65504, math.Ldexp(math.RoundToEven(math.Ldexp(fraction, digits)), exponent-digits)
	case 4:
		largest, values[0] = math.MaxFloat32, float64(float32(v))
	}
	const sixDigits = 1e-5 // with which some writers print the type's largest value
	if math.Abs(math.Abs(v)/largest-1) < sixDigits || math.IsInf(v, 0) && err != nil {
		values = append(values, math.Copysign(largest, v))
	}
	return values, true
}
