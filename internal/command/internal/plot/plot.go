// Package plot draws figures of line plots, bar charts and pictures, as PNG or SVG.
//
// Series differ in dash, mark or hatching as well as in colour, so a figure can be printed in grey. A label is always
// plain text. The package does nothing at start-up, which is why it stands in for gonum/plot: that one parses its fonts
// in init, and would add milliseconds to every run of the command.
package plot

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/internal/atomicfile"
)

// Figure is a grid of panels.
type Figure struct {
	Title string
	// Columns is the number of panels in a row. Zero means 1.
	Columns int
	// Panels fill the grid row by row. A nil one leaves its place empty.
	Panels []Panel
}

// Panel is a [Lines], a [Bars] or a [Picture].
type Panel interface {
	// size returns the room that the panel needs.
	size(t *typesetter) point
	// draw fills a box of at least that size.
	draw(c canvas, t *typesetter, within box)
}

// Check returns the error that [Figure.Write] would meet at path. Call it before long work.
func Check(path string) error {
	if _, err := isSVG(path); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

// ErrFormat reports a name that ends in neither .png nor .svg.
var ErrFormat = errors.New("a plot's name must end in .png or .svg")

func isSVG(path string) (bool, error) {
	extension := strings.ToLower(filepath.Ext(path))
	if extension != ".png" && extension != ".svg" {
		return false, fmt.Errorf("cannot write %s: %w", path, ErrFormat)
	}
	return extension == ".svg", nil
}

// Write saves a figure of one column.
func Write(path string, panels ...Panel) error { return Figure{Panels: panels}.Write(path) }

// Write saves the figure in the format that the extension of path names. It appears whole or not at all.
func (f Figure) Write(path string) error {
	svg, err := isSVG(path)
	if err != nil {
		return err
	}
	t, err := newTypesetter()
	if err != nil {
		return err
	}
	size, places := f.layout(t)
	var c canvas
	if svg {
		c = newSVG(size)
	} else {
		c = newPNG(size, t)
	}
	if f.Title != "" {
		c.text(point{size.x / 2, margin + 8}, t.fit(f.Title, titleSize, size.x-2*margin), titleSize, middle, false)
	}
	for i, panel := range f.Panels {
		if panel != nil {
			panel.draw(c, t, places[i])
		}
	}
	return atomicfile.Write(path, c.encode)
}

// Lengths are in the pixels of an SVG, 96 to the inch.
const (
	margin                         = 12
	titleSize, labelSize, tickSize = 15, 13, 11.5
	lineHeight                     = 20
)

// layout returns the size of the figure and the place of each panel.
func (f Figure) layout(t *typesetter) (size point, places []box) {
	columns := max(min(f.Columns, len(f.Panels)), 1)
	widths, heights := make([]float64, columns), make([]float64, (len(f.Panels)+columns-1)/columns)
	for i, panel := range f.Panels {
		if panel != nil {
			need := panel.size(t)
			widths[i%columns], heights[i/columns] = max(widths[i%columns], need.x), max(heights[i/columns], need.y)
		}
	}
	offsets := func(first float64, lengths []float64) []float64 {
		at := []float64{first}
		for _, length := range lengths {
			at = append(at, at[len(at)-1]+length+margin)
		}
		return at
	}
	top := float64(margin)
	if f.Title != "" {
		top += lineHeight + 6
	}
	xs := offsets(margin, widths)
	spare := max(min(t.width(f.Title, titleSize), 900)+2*margin-xs[columns], 0) / 2
	xs, ys := offsets(margin+spare, widths), offsets(top, heights)
	for i := range f.Panels {
		x, y := xs[i%columns], ys[i/columns]
		places = append(places, box{x, y, x + widths[i%columns], y + heights[i/columns]})
	}
	return point{xs[columns] + spare + 1, slices.Max(ys)}, places
}

type point struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

func (b box) centre() point { return point{(b.left + b.right) / 2, (b.top + b.bottom) / 2} }

// outline returns the corners, and the first once more.
func (b box) outline() []point {
	return []point{{b.left, b.top}, {b.right, b.top}, {b.right, b.bottom}, {b.left, b.bottom}, {b.left, b.top}}
}

// anchor is the share of a text's length that comes before its position.
type anchor float64

const (
	start  anchor = 0
	middle anchor = 0.5
	end    anchor = 1
)

// pen draws lines. Dashes holds the lengths of ink and gap in turn, or nothing for a solid line.
type pen struct {
	colour color.RGBA
	width  float64
	dashes []float64
}

// canvas is a white page in one of the formats.
type canvas interface {
	fill(polygon []point, colour color.RGBA)
	stroke(path []point, p pen)
	// text sets a line whose height is centred on a point. A vertical one reads upwards.
	text(at point, text string, size float64, a anchor, vertical bool)
	image(within box, picture image.Image)
	encode(w io.Writer) error
}

var (
	black     = color.RGBA{0, 0, 0, 255}
	white     = color.RGBA{255, 255, 255, 255}
	framePen  = pen{colour: color.RGBA{90, 90, 90, 255}, width: 0.8}
	gridPen   = pen{colour: color.RGBA{226, 226, 226, 255}, width: 0.7}
	seriesInk = [...]color.RGBA{ // neighbours differ in lightness, and for colour-blind readers
		{16, 62, 130, 255}, {226, 122, 20, 255}, {20, 20, 20, 255}, {40, 160, 130, 255},
		{165, 35, 75, 255}, {95, 165, 225, 255}, {120, 110, 40, 255},
	}
)

// heading draws a panel's title, if it has one, and returns the box below it.
func heading(c canvas, t *typesetter, title string, within box) box {
	if title != "" {
		c.text(point{within.centre().x, within.top + 8}, t.fit(title, labelSize+1, within.right-within.left),
			labelSize+1, middle, false)
		within.top += lineHeight
	}
	return within
}

// legend holds the names of some series in rows, with a sample before each. A series with no name has no entry.
type legend struct {
	names  []string
	places []point
	height float64
}

const sampleWidth = 30

func newLegend(t *typesetter, names []string, width float64) legend {
	l, x := legend{names: names, places: make([]point, len(names))}, width
	for i, name := range names {
		if name == "" {
			continue
		}
		l.names[i] = t.fit(name, tickSize, width-sampleWidth-6)
		need := sampleWidth + 6 + t.width(l.names[i], tickSize)
		if x+need > width {
			x, l.height = 0, l.height+lineHeight-3
		}
		l.places[i], x = point{x, l.height - 9}, x+need+16
	}
	return l
}

// draw sets the legend from its top left corner. Sample draws a series' sample from its left end.
func (l legend) draw(c canvas, corner point, sample func(series int, at point)) {
	for i, name := range l.names {
		if at := (point{corner.x + l.places[i].x, corner.y + l.places[i].y}); name != "" {
			sample(i, at)
			c.text(point{at.x + sampleWidth + 6, at.y}, name, tickSize, start, false)
		}
	}
}
