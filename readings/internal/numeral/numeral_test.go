package numeral

import (
	"math"
	"strconv"
	"strings"
	"testing"
)

func TestParseAndFormat(t *testing.T) {
	const other = -1234.5678
	for _, c := range []struct {
		cell  string
		mark  byte
		value float64
		other string // in the style of the cell
	}{
		{"12", '.', 12, "-1235"}, {"-0.50", '.', -0.5, "-1234.57"}, {".5", '.', 0.5, "-1234.6"}, {"+3,25", ',', 3.25, "-1234,57"},
		{"1,234.5", '.', 1234.5, "-1,234.6"}, {"1.234.567", ',', 1234567, "-1.235"}, {"1\u202f234,5", ',', 1234.5, "-1\u202f234,6"},
		{"1'234", '.', 1234, "-1'235"}, {"−7", '.', -7, "−1235"}, {"($5.00)", '.', -5, "($1234.57)"}, {"45%", '.', 45, "-1235%"},
		{"3,5 °C", ',', 3.5, "-1234,6 °C"}, {"1.50E+02", '.', 150, "-1.23E+03"}, {"1.5D-01", '.', 0.15, "-1.2D+03"},
		{"000042", '.', 42, "-001235"},
	} {
		n, ok := Parse(c.cell, c.mark)
		style := Style{Mark: c.mark}
		style.Learn(n)
		if text, _ := style.Format(other); !ok || n.Value != c.value || text != c.other {
			t.Errorf("%s is %v (%v), and gives %s", c.cell, n.Value, ok, text)
		}
	}
	for _, cell := range []string{"", "-", ".", "inf", "1e999", "1,23,4", "12:30", "2024-03-01", "1.2.3", "<5", "0x10", "1_000"} {
		if Is(cell) {
			t.Errorf("%q passes for a number", cell)
		}
	}
}

func TestZerosAreTrimmedAsInTheColumn(t *testing.T) {
	style := Style{Mark: '.'}
	for _, cell := range []string{"3", "2.25"} {
		n, _ := Parse(cell, '.')
		style.Learn(n)
	}
	for v, want := range map[float64]string{4.001: "4", 4.499: "4.5", 4.126: "4.13", -0.001: "0"} {
		if text, _ := style.Format(v); text != want {
			t.Errorf("%v gives %s", v, text)
		}
	}
}

func TestTheDecimalMark(t *testing.T) {
	for _, c := range []struct {
		column, others string
		want           byte // 0 if it is open
	}{
		{"1,234 0,5", "", ','}, {"1,234 1,234,567", "", '.'}, {"1,234 987", "2,5", ','}, {"1,234 987", "2.5", '.'},
		{"1,234 987", "", 0}, {strings.Repeat("1.234 987 ", manyUnclear), "", ','},
	} {
		var column, table Evidence
		for cell := range strings.FieldsSeq(c.column) {
			column.Add(cell)
		}
		table.Add(c.others)
		if mark, ok := column.Mark(table, ';'); ok != (c.want != 0) || ok && mark != c.want {
			t.Errorf("%.20s beside %q: %c, %v", c.column, c.others, mark, ok)
		}
	}
}

// Parse must agree with strconv, and what Format writes must stand for the value that it returns.
func FuzzNumber(f *testing.F) {
	for _, cell := range []string{"-12.50", "(€ 1,234.5)", "1.5e-7", "007", "45 %"} {
		f.Add(cell, 1234.5678)
	}
	f.Fuzz(func(t *testing.T, cell string, v float64) {
		n, ok := Parse(cell, '.')
		if want, err := strconv.ParseFloat(cell, 64); err == nil && strings.Trim(cell, "0123456789+-.eE") == "" && (!ok || n.Value != want) {
			t.Fatalf("%q is %v (%v), not %v", cell, n.Value, ok, want)
		}
		if !ok || !(math.Abs(v) < 1e300) {
			return
		}
		style := Style{Mark: '.'}
		style.Learn(n)
		text, rounded := style.Format(v)
		if back, ok := Parse(text, '.'); !ok || back.Value != rounded || back.Decimals > n.Decimals {
			t.Errorf("%v in the style of %q is %q, which is %v and not %v", v, cell, text, back.Value, rounded)
		}
	})
}
