package plot

import (
	"encoding/xml"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

// sampler has a panel of each kind.
func sampler(label string) Figure {
	lines := Lines{Title: label, X: Axis{Label: "rank r"}, Y: Axis{Label: "relative error", Log: true}}
	bars := Bars{Title: "Speed", Groups: []string{"112×92×10, r = 7", label}, Axis: Axis{Label: "GFLOPS"}, Guide: 25}
	for k, name := range []string{"triple", "CP", "Tucker", label, "λ = 0.1"} {
		s := Series{Name: name}
		for r := 1.0; r <= 12; r++ {
			s.X, s.Y = append(s.X, r), append(s.Y, 0.3*math.Pow(r, -1.5+0.25*float64(k)))
		}
		lines.Series = append(lines.Series, s)
		bars.Series = append(bars.Series, Series{Name: name, Y: []float64{90 / float64(k+1), 12 * float64(k+1)}})
	}
	ramp := tensor.NewMatrix(2, 3, []float64{0, 1, 2, 3, math.NaN(), 5})
	return Figure{
		Title: label, Columns: 2, Panels: []Panel{lines, bars, Picture{Caption: label, Image: Image(0, 5, ramp)}, nil},
	}
}

// texts returns the text elements of an SVG file, which must be well formed and hold only shapes, text and images.
func texts(t *testing.T, path string) (found []string) {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if strings.Contains(string(content), "NaN") || strings.Contains(string(content), "Inf") {
		t.Errorf("a coordinate is not finite:\n%s", content)
	}
	for decoder := xml.NewDecoder(strings.NewReader(string(content))); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return found
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if !slices.Contains([]string{"svg", "rect", "polygon", "polyline", "text", "image"}, token.Name.Local) {
				t.Errorf("an element %s", token.Name.Local)
			}
		case xml.CharData:
			found = append(found, string(token))
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	const label = `<b>&amp; $x^2$ "</text>`
	path := filepath.Join(t.TempDir(), "figure.SVG")
	if err := sampler(label + "\x00\xff").Write(path); err != nil {
		t.Fatal(err)
	}
	found := texts(t, path)
	for _, want := range []string{label + " \ufffd", "rank r", "relative error", "GFLOPS", "Tucker", "0.1", "90"} {
		if !slices.Contains(found, want) {
			t.Errorf("no text %q among %q", want, found)
		}
	}
}

func TestPNGHasEverySeriesAndThePicture(t *testing.T) {
	path := filepath.Join(t.TempDir(), "figure.png")
	if err := sampler("Errors").Write(path); err != nil {
		t.Fatal(err)
	}
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	page, err := png.Decode(f)
	if err != nil {
		t.Fatal(err)
	}
	count := make(map[color.RGBA]int)
	for y := range page.Bounds().Dy() {
		for x := range pixels(560) { // the first column: the lines and the picture
			count[page.(*image.RGBA).RGBAAt(x, y)]++
		}
	}
	for _, want := range append(seriesInk[:5:5], color.RGBA{153, 153, 153, 255}, color.RGBA{70, 0, 0, 255}) {
		if count[want] < 300 {
			t.Errorf("%d pixels of %v", count[want], want)
		}
	}
}

func TestOddValuesGetAnAxis(t *testing.T) {
	nan, top := math.NaN(), math.MaxFloat64
	for _, values := range [][]float64{
		nil, {nan}, {0}, {0, 0}, {7}, {-2.5, -2.5}, {1, nan, 3, math.Inf(1)}, {1e200, 3e200}, {1e-200, 3e-200},
		{1e-200, 1e200}, {-top, top}, {top}, {5e-324}, {1, 1 + 1e-15}, {1e9, 1e9 + 1}, {0.049, 0.051},
	} {
		for _, log := range []bool{false, true} {
			axis := Axis{Log: log}
			s := axis.fit(values, 6)
			if len(s.ticks) < 2 || len(s.ticks) > 8 {
				t.Errorf("%v, log %v: ticks %v", values, log, s.ticks)
			}
			for _, v := range values {
				if at := s.place(v, 0, 1); axis.shows(v) && !(at >= 0 && at <= 1) {
					t.Errorf("%v, log %v: %v lies at %v", values, log, v, at)
				}
			}
			path, series := filepath.Join(t.TempDir(), "odd.svg"), []Series{{Y: values}}
			if err := Write(path, Lines{Y: axis, Series: series},
				Bars{Groups: []string{"a", "b"}, Axis: axis, Series: series}); err != nil {
				t.Fatal(err)
			}
			texts(t, path)
		}
	}
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis   Axis
		values []float64
		want   string
	}{
		{Axis{}, []float64{1, 3}, "1 2 3"},
		{Axis{}, []float64{0.1, 0.5}, "0.1 0.2 0.3 0.4 0.5"},
		{Axis{Zero: true}, []float64{3e7}, "0 1e7 2e7 3e7"},
		{Axis{Log: true}, []float64{0.02, 0.5}, "0.02 0.05 0.1 0.2 0.5"},
		{Axis{Log: true}, []float64{1e-15, 1}, "1e-15 1e-12 1e-9 1e-6 0.001 1"},
		{Axis{Names: []string{"Mon", "Tue"}}, []float64{0, 1}, "Mon Tue"},
	} {
		var labels []string
		for _, tick := range c.axis.fit(c.values, 6).ticks {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%v: %s, want %s", c.values, got, c.want)
		}
	}
}

func TestCheck(t *testing.T) {
	dir := t.TempDir()
	if err := Check(filepath.Join(dir, "a.pdf")); !errors.Is(err, ErrFormat) {
		t.Errorf("a .pdf: %v", err)
	}
	if err := Check(filepath.Join(dir, "absent", "a.png")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("an absent folder: %v", err)
	}
	if err := Check(filepath.Join(dir, "a.png")); err != nil {
		t.Error(err)
	}
}
