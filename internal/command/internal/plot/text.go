package plot

import (
	"strings"
	"unicode"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
)

// density is the number of a PNG's pixels in one of the layout's.
const density = 2

// typesetter measures text, in the font that a PNG gets. An SVG asks for one of much the same widths.
type typesetter struct {
	font  *opentype.Font
	faces map[float64]font.Face
}

func newTypesetter() (*typesetter, error) {
	f, err := opentype.Parse(goregular.TTF)
	return &typesetter{f, make(map[float64]font.Face)}, err
}

func (t *typesetter) face(size float64) font.Face {
	if t.faces[size] == nil {
		// NewFace has no way to fail.
		t.faces[size], _ = opentype.NewFace(t.font, &opentype.FaceOptions{Size: size, DPI: 72 * density})
	}
	return t.faces[size]
}

func (t *typesetter) width(text string, size float64) float64 {
	return float64(font.MeasureString(t.face(size), plain(text))) / 64 / density
}

// fit returns text as one printable line, cut short with an ellipsis if it is wider than there is room for.
func (t *typesetter) fit(text string, size, room float64) string {
	runes := []rune(plain(text))
	text = string(runes)
	for n := len(runes) - 1; n >= 0 && t.width(text, size) > room; n-- {
		text = string(runes[:n]) + "…"
	}
	return text
}

// plain returns the start of a text, with spaces for what cannot be printed.
func plain(text string) string {
	const longest = 200
	n := 0
	return strings.Map(func(r rune) rune {
		if n++; n > longest {
			return -1
		} else if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text)
}
