package plot

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"strings"
)

type svgCanvas struct {
	body bytes.Buffer
	err  error
}

func newSVG(size point) *svgCanvas {
	c := new(svgCanvas)
	fmt.Fprintf(&c.body, `<?xml version="1.0" encoding="UTF-8"?>
<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"
 width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f"
 font-family="Go, Helvetica, Arial, sans-serif" stroke-linejoin="round">
<rect width="100%%" height="100%%" fill="#ffffff"/>
`, size.x, size.y)
	return c
}

func hex(c color.RGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) }

func coordinates(path []point) string {
	var list strings.Builder
	for _, p := range path {
		fmt.Fprintf(&list, " %.2f,%.2f", p.x, p.y)
	}
	return strings.TrimSpace(list.String())
}

func (c *svgCanvas) fill(polygon []point, colour color.RGBA) {
	fmt.Fprintf(&c.body, "<polygon fill=%q points=%q/>\n", hex(colour), coordinates(polygon))
}

func (c *svgCanvas) stroke(path []point, p pen) {
	dashes := ""
	if p.dashes != nil {
		dashes = fmt.Sprintf(" stroke-dasharray=%q", strings.Trim(fmt.Sprint(p.dashes), "[]"))
	}
	fmt.Fprintf(&c.body, "<polyline fill=\"none\" stroke=%q stroke-width=\"%.2f\"%s points=%q/>\n",
		hex(p.colour), p.width, dashes, coordinates(path))
}

func (c *svgCanvas) text(at point, text string, size float64, a anchor, vertical bool) {
	if text == "" {
		return
	}
	turn := ""
	if vertical {
		turn = fmt.Sprintf(` transform="rotate(-90 %.2f %.2f)"`, at.x, at.y)
	}
	anchors := map[anchor]string{start: "start", middle: "middle", end: "end"}
	escape := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	fmt.Fprintf(&c.body, "<text x=\"%.2f\" y=\"%.2f\" font-size=\"%g\" text-anchor=%q%s>%s</text>\n",
		at.x, at.y+baseline*size, size, anchors[a], turn, escape.Replace(plain(text)))
}

// baseline is how far a line of text stands below its middle, as a share of its size.
const baseline = 0.35

func (c *svgCanvas) image(within box, picture image.Image) {
	var encoded bytes.Buffer
	c.err = cmp.Or(c.err, png.Encode(&encoded, picture))
	fmt.Fprintf(&c.body, `<image x="%.2f" y="%.2f" width="%.2f" height="%.2f" preserveAspectRatio="none"`+
		` image-rendering="optimizeSpeed" style="image-rendering:pixelated"`+
		` xlink:href="data:image/png;base64,%s"/>`+"\n",
		within.left, within.top, within.right-within.left, within.bottom-within.top,
		base64.StdEncoding.EncodeToString(encoded.Bytes()))
}

func (c *svgCanvas) encode(w io.Writer) error {
	_, err := fmt.Fprintf(w, "%s</svg>\n", c.body.Bytes())
	return cmp.Or(c.err, err)
}
