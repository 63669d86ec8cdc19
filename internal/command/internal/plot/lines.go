package plot

import (
	"cmp"
	"math"
	"slices"
)

// Lines is a panel of series on two axes.
type Lines struct {
	Title  string
	X, Y   Axis
	Series []Series
	// Width and Height are in pixels, by default 560 and 360. A legend adds to the height.
	Width, Height float64
}

// Series is a run of points. One that has no place on an axis, such as a NaN, breaks the line.
type Series struct {
	// Name stands in the legend, unless it is empty.
	Name string
	// X may be nil, for 0, 1, 2…
	X, Y  []float64
	Style Style
	// Look picks the colour, the dashes and the mark, from 1. Zero means the series' place in the panel.
	Look int
}

// Style says how a series is drawn.
type Style int

// The styles.
const (
	LineAndMarks Style = iota // marks stand on every point, or on some if there are many
	Line
	Marks
	Guide // a thin, grey line for reference, such as a target
)

func (l Lines) legend(t *typesetter, width float64) legend {
	var names []string
	for _, s := range l.Series {
		names = append(names, s.Name)
	}
	return newLegend(t, names, width-80)
}

func (l Lines) size(t *typesetter) point {
	size := point{cmp.Or(l.Width, 560), cmp.Or(l.Height, 360)}
	return point{size.x, size.y + l.legend(t, size.x).height}
}

// points returns the coordinates of the series, with NaNs for the points that have no place.
func (l Lines) points(s Series) (xs, ys []float64) {
	for i, y := range s.Y {
		x := float64(i)
		if s.X != nil {
			x = s.X[i]
		}
		if !l.X.shows(x) || !l.Y.shows(y) {
			x, y = math.NaN(), math.NaN()
		}
		xs, ys = append(xs, x), append(ys, y)
	}
	return xs, ys
}

func (l Lines) draw(c canvas, t *typesetter, within box) {
	var allX, allY []float64
	for _, s := range l.Series {
		xs, ys := l.points(s)
		allX, allY = append(allX, xs...), append(allY, ys...)
	}
	key, area := l.legend(t, within.right-within.left), heading(c, t, l.Title, within)
	top := area.top
	area.top, area.bottom, area.right = top+key.height+6, area.bottom-belowAxis, area.right-margin

	y, ticks := l.Y.fit(allY, max(int(area.bottom-area.top)/36, 5)), 36.0
	for _, tick := range y.ticks {
		ticks = max(ticks, min(t.width(tick.label, tickSize), 120))
	}
	area.left += lineHeight + ticks + 9
	room := 55.0
	if l.X.Dates {
		room = t.width("2000-01-01 00:00:00", tickSize) + 12
	}
	for _, name := range l.X.Names {
		room = max(room, min(t.width(name, tickSize), 120)+12)
	}
	x := l.X.fit(allX, max(int((area.right-area.left)/room), 3))
	x.drawX(c, t, l.X.Label, area)
	for _, tick := range y.ticks {
		at := y.place(tick.value, area.bottom, area.top)
		c.stroke([]point{{area.left, at}, {area.right, at}}, gridPen)
		c.stroke([]point{{area.left - 4, at}, {area.left, at}}, framePen)
		c.text(point{area.left - 7, at}, t.fit(tick.label, tickSize, ticks), tickSize, end, false)
	}
	c.text(point{within.left + 8, area.centre().y}, t.fit(l.Y.Label, labelSize, area.bottom-area.top+belowAxis),
		labelSize, middle, true)
	c.stroke(area.outline(), framePen)

	for i, s := range l.Series {
		xs, ys := l.points(s)
		path := make([]point, len(xs))
		for k := range path {
			path[k] = point{x.place(xs[k], area.left, area.right), y.place(ys[k], area.bottom, area.top)}
		}
		s.draw(c, i, path)
	}
	key.draw(c, point{min(area.left, within.left+80), top}, func(i int, at point) {
		s := l.Series[i]
		if s.Style != Marks {
			c.stroke([]point{at, {at.x + sampleWidth, at.y}}, s.pen(i))
		}
		if s.Style == Marks || s.Style == LineAndMarks {
			s.mark(c, i, point{at.x + sampleWidth/2, at.y}, markSize)
		}
	})
}

const markSize = 3.6

// draw draws the series that has the given place in its panel.
func (s Series) draw(c canvas, place int, path []point) {
	size, every := markSize, 1
	if s.Style == LineAndMarks && len(path) > 40 {
		every = len(path) / 12
	} else if len(path) > 100 {
		size = 2.4
	}
	for first := 0; first < len(path); {
		n := slices.IndexFunc(path[first:], func(p point) bool { return p.x != p.x })
		if n < 0 {
			n = len(path) - first
		}
		if s.Style != Marks && n > 1 {
			c.stroke(path[first:first+n], s.pen(place))
		}
		for k := first; k < first+n; k++ {
			if n == 1 || s.Style == Marks || s.Style == LineAndMarks && k%every == 0 {
				s.mark(c, place, path[k], size)
			}
		}
		first += n + 1
	}
}

func (s Series) look(place int) int {
	if s.Look > 0 {
		return s.Look - 1
	}
	return place
}

func (s Series) pen(place int) pen {
	if s.Style == Guide {
		return pen{framePen.colour, 0.9, []float64{3, 3}}
	}
	look, dashes := s.look(place), [][]float64{nil, {7, 4}, {1.5, 3.5}, {9, 3.5, 1.5, 3.5}, {13, 4}}
	return pen{seriesInk[look%len(seriesInk)], 1.6, dashes[look%len(dashes)]}
}

// mark draws a disc, a square, a triangle or a diamond, every other one hollow.
func (s Series) mark(c canvas, place int, at point, size float64) {
	look := s.look(place)
	shapes := [...]struct{ corners, turn, radius float64 }{{16, 0, 1}, {4, 0.5, 1.25}, {3, 0, 1.35}, {4, 0, 1.35}}
	shape := shapes[look%len(shapes)]
	var outline []point
	for k := 0.0; k <= shape.corners; k++ {
		sin, cos := math.Sincos(2 * math.Pi * (k + shape.turn) / shape.corners)
		outline = append(outline, point{at.x + size*shape.radius*sin, at.y - size*shape.radius*cos})
	}
	if ink := seriesInk[look%len(seriesInk)]; (look+look/4)%2 == 0 {
		c.fill(outline, ink)
	} else {
		c.fill(outline, white)
		c.stroke(outline, pen{colour: ink, width: size / 2.8})
	}
}
