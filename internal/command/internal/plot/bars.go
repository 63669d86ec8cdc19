package plot

import "cmp"

// Bars is a panel of horizontal bars in groups. Each bar has its value at its end.
type Bars struct {
	Title string
	// Groups names the groups, from the top down.
	Groups []string
	// Axis is that of the values. A linear one always reaches 0.
	Axis Axis
	// Each of Series has a Name, and in Y a value for each group, or NaN for no bar.
	Series []Series
	// Guide, unless 0, is a value to mark with a line, such as a ratio of 1.
	Guide float64
	// Width is in pixels, by default 680.
	Width float64
}

const barHeight, groupGap = 13, 9

func (b Bars) legend(t *typesetter, width float64) legend {
	return Lines{Series: b.Series}.legend(t, width)
}

func (b Bars) size(t *typesetter) point {
	width := cmp.Or(b.Width, 680)
	groups := float64(max(len(b.Groups), 1) * (len(b.Series)*barHeight + groupGap))
	return point{width, lineHeight + b.legend(t, width).height + 6 + groups + belowAxis}
}

func (b Bars) draw(c canvas, t *typesetter, within box) {
	var values []float64
	for _, s := range b.Series {
		values = append(values, s.Y...)
	}
	if b.Guide != 0 {
		values = append(values, b.Guide)
	}
	for _, v := range values { // room for the figures, and on a logarithmic axis for the shortest bar
		if values = append(values, 1.07*v); b.Axis.Log {
			values = append(values, v/2, 1.5*v)
		}
	}
	key, area, names := b.legend(t, within.right-within.left), heading(c, t, b.Title, within), 0.0
	for _, group := range b.Groups {
		names = max(names, min(t.width(group, tickSize), 0.4*(within.right-within.left)))
	}
	top := area.top
	area = box{area.left + names + 10, top + key.height + 6, area.right - margin, area.bottom - belowAxis}
	b.Axis.Zero = true
	x := b.Axis.fit(values, max(int(area.right-area.left)/55, 3))
	x.drawX(c, t, b.Axis.Label, area)
	base := area.left
	if !b.Axis.Log {
		base = x.place(0, area.left, area.right)
	}
	if b.Guide != 0 && b.Axis.shows(b.Guide) {
		at := x.place(b.Guide, area.left, area.right)
		c.stroke([]point{{at, area.top}, {at, area.bottom}}, Series{Style: Guide}.pen(0))
	}
	pitch := (area.bottom - area.top) / float64(len(b.Groups))
	for g, group := range b.Groups {
		centre := area.top + (float64(g)+0.5)*pitch
		c.text(point{area.left - 7, centre}, t.fit(group, tickSize, names), tickSize, end, false)
		for i, s := range b.Series {
			if g < len(s.Y) && b.Axis.shows(s.Y[g]) {
				y, tip := centre+(float64(i)-float64(len(b.Series))/2)*barHeight, x.place(s.Y[g], area.left, area.right)
				s.bar(c, i, box{min(base, tip), y + 1, max(base, tip), y + barHeight - 1})
				c.text(point{max(base, tip) + 4, y + barHeight/2.0}, numeral(s.Y[g], 3), tickSize-1.5, start, false)
			}
		}
	}
	c.stroke(area.outline(), framePen)
	key.draw(c, point{min(area.left, within.left+80), top}, func(i int, at point) {
		b.Series[i].bar(c, i, box{at.x, at.y - 5, at.x + sampleWidth, at.y + 5})
	})
}

// bar draws a bar that is solid, hatched or hollow.
func (s Series) bar(c canvas, place int, b box) {
	look := s.look(place)
	ink, height := seriesInk[look%len(seriesInk)], b.bottom-b.top
	if look%5 == 0 {
		c.fill(b.outline(), ink)
		return
	}
	c.fill(b.outline(), white)
	hatch := pen{colour: ink, width: 1.3}
	for x := b.left; x+height/2 <= b.right; x += 5 {
		switch look % 5 {
		case 1:
			c.stroke([]point{{x, b.bottom}, {x + height/2, b.top}}, hatch)
		case 3:
			c.stroke([]point{{x, b.top}, {x, b.bottom}}, hatch)
		case 4:
			c.stroke([]point{{x + 1, b.centre().y}, {x + 3, b.centre().y}}, pen{colour: ink, width: 2.5})
		}
	}
	c.stroke(b.outline(), pen{colour: ink, width: 1})
}
