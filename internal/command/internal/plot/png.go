package plot

import (
	"image"
	"image/color"
	"image/png"
	"io"
	"math"

	"golang.org/x/image/draw"
	"golang.org/x/image/font"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
)

type pngCanvas struct {
	page   *image.RGBA
	t      *typesetter
	raster vector.Rasterizer
}

func pixels(length float64) int { return int(math.Round(density * length)) }

func newPNG(size point, t *typesetter) *pngCanvas {
	c := &pngCanvas{page: image.NewRGBA(image.Rect(0, 0, pixels(size.x), pixels(size.y))), t: t}
	draw.Draw(c.page, c.page.Rect, image.White, image.Point{}, draw.Src)
	return c
}

// paint fills the union of polygons that all turn the same way.
func (c *pngCanvas) paint(polygons [][]point, colour color.RGBA) {
	var bounds image.Rectangle
	for _, polygon := range polygons {
		for _, p := range polygon {
			bounds = bounds.Union(image.Rect(pixels(p.x)-1, pixels(p.y)-1, pixels(p.x)+1, pixels(p.y)+1))
		}
	}
	if bounds = bounds.Intersect(c.page.Rect); bounds.Empty() {
		return
	}
	c.raster.Reset(bounds.Dx(), bounds.Dy())
	for _, polygon := range polygons {
		for k, p := range polygon {
			x, y := float32(density*p.x)-float32(bounds.Min.X), float32(density*p.y)-float32(bounds.Min.Y)
			if k == 0 {
				c.raster.MoveTo(x, y)
			} else {
				c.raster.LineTo(x, y)
			}
		}
		c.raster.ClosePath()
	}
	c.raster.Draw(c.page, bounds, image.NewUniform(colour), image.Point{})
}

func (c *pngCanvas) fill(polygon []point, colour color.RGBA) { c.paint([][]point{polygon}, colour) }

// stroke makes a rectangle of each piece of ink, a little longer than the piece so that corners close.
func (c *pngCanvas) stroke(path []point, p pen) {
	var pieces [][]point
	dash, left := 0, math.Inf(1)
	if p.dashes != nil {
		left = p.dashes[0]
	}
	for k := 1; k < len(path); k++ {
		from, length := path[k-1], math.Hypot(path[k].x-path[k-1].x, path[k].y-path[k-1].y)
		dx, dy, half := (path[k].x-from.x)/length, (path[k].y-from.y)/length, p.width/2
		corner := func(along, across float64) point {
			return point{from.x + along*dx - across*dy, from.y + along*dy + across*dx}
		}
		for done := 0.0; length-done > 1e-9; {
			step := min(left, length-done)
			if a, b := done-half/3, done+step+half/3; dash%2 == 0 {
				pieces = append(pieces, []point{corner(a, -half), corner(b, -half), corner(b, half), corner(a, half)})
			}
			if done, left = done+step, left-step; left <= 0 {
				dash++
				left = p.dashes[dash%len(p.dashes)]
			}
		}
	}
	c.paint(pieces, p.colour)
}

func (c *pngCanvas) text(at point, text string, size float64, a anchor, vertical bool) {
	length, height := pixels(c.t.width(text, size)), pixels(2*size)
	line := image.NewAlpha(image.Rect(0, 0, length+2, height))
	drawer := font.Drawer{
		Dst: line, Src: image.Opaque, Face: c.t.face(size), Dot: fixed.P(0, height/2+pixels(baseline*size)),
	}
	drawer.DrawString(plain(text))
	before := int(float64(a) * float64(length))
	corner := image.Pt(pixels(at.x)-before, pixels(at.y)-height/2)
	if vertical {
		turned := image.NewAlpha(image.Rect(0, 0, height, length+2))
		for x := range length + 2 {
			for y := range height {
				turned.SetAlpha(y, length+1-x, line.AlphaAt(x, y))
			}
		}
		line, corner = turned, image.Pt(pixels(at.x)-height/2, pixels(at.y)-length+before)
	}
	draw.DrawMask(c.page, line.Rect.Add(corner), image.NewUniform(black), image.Point{}, line, image.Point{}, draw.Over)
}

func (c *pngCanvas) image(within box, picture image.Image) {
	to := image.Rect(pixels(within.left), pixels(within.top), pixels(within.right), pixels(within.bottom))
	scaler := draw.NearestNeighbor
	if to.Dx() < picture.Bounds().Dx() {
		scaler = draw.BiLinear
	}
	scaler.Scale(c.page, to, picture, picture.Bounds(), draw.Over, nil)
}

func (c *pngCanvas) encode(w io.Writer) error { return png.Encode(w, c.page) }
