package tensorio

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func ring(i, j, _ int) float64 {
	if (40*(i-6)*(i-6)+(j-90)*(j-90))/900%4 == 1 {
		return 1
	}
	return 0
}

func TestPicturesGiveWhatTheirWritersWereGiven(t *testing.T) {
	for pattern, want := range map[string]*tensor.Dense[float64]{
		"code-*": build(usual, code), "ring-*": build(tensor.Shape{12, 200, 1}, ring), "hole-*": build(usual, withHole),
		"four-planes.tif": build(tensor.Shape{4, 3, 4}, code),
	} {
		for _, path := range written(t, "pictures/"+pattern) {
			t.Run(filepath.Base(path), func(t *testing.T) {
				f := reads(t, path, ReadOptions{}, want)
				same(t, must(Read[float32](path, ReadOptions{})).Tensor, tensor.Convert[float32](want))
				disputed := slices.ContainsFunc([]string{"is-zero", "inverted-8", "inverted.", "bool"},
					func(word string) bool { return strings.Contains(path, word) })
				if (f.Warnings != nil) != disputed {
					t.Errorf("warnings %q", f.Warnings)
				}
			})
		}
	}
	x := must(Read[float64](written(t, "pictures/jpeg.tif")[0], ReadOptions{})).Tensor
	for at, want := range build(tensor.Shape{4, 3, 3}, code).Data() {
		if math.Abs(x.Data()[at]-want) > 2 {
			t.Errorf("JPEG: entry %d is %v, want %v", at, x.Data()[at], want)
		}
	}
}

func TestACutPictureIsRefusedOrSaysSo(t *testing.T) {
	for _, path := range slices.Concat(written(t, "pictures/code-*"), written(t, "pictures/ring-*")) {
		content, whole := must(os.ReadFile(path)), must(Read[float64](path, ReadOptions{})).Tensor
		for n := len(content) - 1; n > 8; n -= 1 + (len(content)-n)/20 {
			f, err := read[float64](must(fromBytes(path, content[:n])), ReadOptions{})
			if err == nil && !strings.Contains(strings.Join(f.Warnings, ""), "only the first") {
				same(t, f.Tensor, whole)
			}
		}
	}
	stack := writtenContents(t, "pictures/code-imagej.tif")[0]
	refuses(t, save(t, "x.tif", stack[:len(stack)-1]), ReadOptions{}, "truncated", "5 frames")
}

func wideTIFFs(order byteOrder) map[string][]byte {
	page := func(pixels []byte, tags map[uint16]uint32) []byte {
		tags[257] = 1
		return tiffFile(order, tiffPageOf{pixels, tags})
	}
	return map[string][]byte{
		"float32": page(raw[float32](order, -300, 255, 256), map[uint16]uint32{258: 32, 339: 3}),
		"int16":   page(deflated(raw[int16](order, -300, 555, 1)), map[uint16]uint32{258: 16, 339: 2, 259: 8, 317: 2}),
		"uint16":  page(raw[uint16](order, 7, 0, 255, 9, 256, 65535), map[uint16]uint32{258: 16, 277: 2, 338: 2}),
	}
}

func TestTIFF(t *testing.T) {
	type tags = map[uint16]uint32
	for _, order := range []byteOrder{little, big} {
		reads(t, save(t, "x.tif", tiffStack(order)), ReadOptions{}, build(usual, code))
		for name, content := range wideTIFFs(order) {
			want := values(1, 3, 1, -300, 255, 256)
			if name == "uint16" { // grey with transparency
				want.Set(0, 0, 0, nan)
			}
			f := reads(t, save(t, "x.tif", content), ReadOptions{Gaps: true}, want)
			if f.Type != name || (f.Warnings != nil) != (name == "uint16") {
				t.Errorf("type %s, want %s; warnings %q", f.Type, name, f.Warnings)
			}
		}
	}
	row := tiffPageOf{[]byte{1, 2, 3}, tags{257: 1}}
	for name, c := range map[string]struct {
		pages []tiffPageOf
		want  *tensor.Dense[float64]
	}{
		"12 bits":       {[]tiffPageOf{{[]byte{0x00, 0x1f, 0xff, 0x10, 0x00}, tags{257: 1, 258: 12}}}, values(1, 3, 1, 1, 4095, 256)},
		"a mask":        {[]tiffPageOf{row, {[]byte{0xa0}, tags{254: 4, 257: 1, 258: 1, 262: 4}}}, values(1, 3, 1, 1, nan, 3)},
		"sparse":        {[]tiffPageOf{{nil, tags{257: 1, 273: 0}}}, values(1, 3, 1, 0, 0, 0)},
		"premultiplied": {[]tiffPageOf{{[]byte{10, 51}, tags{256: 1, 257: 1, 277: 2, 338: 1}}}, values(1, 1, 1, 50)},
	} {
		t.Run(name, func(t *testing.T) {
			reads(t, save(t, "x.tif", tiffFile(little, c.pages...)), ReadOptions{Gaps: true}, c.want)
		})
	}
	plain := tiffPageOf{pixels: greySlice(0).Pix}
	loop := tiffFile(little, plain)
	copy(loop[len(loop)-4:], loop[4:8])
	badSum := deflated(plain.pixels)
	badSum[len(badSum)-1]++
	for word, content := range map[string][]byte{
		"loop":        loop,
		"page 2 is":   tiffFile(little, plain, tiffPageOf{plain.pixels, tags{256: 4, 257: 3}}, plain),
		"3 strips":    tiffFile(little, tiffPageOf{plain.pixels, tags{262: 2, 277: 3, 284: 2}}),
		"truncated":   tiffFile(little, tiffPageOf{plain.pixels, tags{256: 9000, 257: 9000}}),
		"checksum":    tiffFile(little, tiffPageOf{badSum, tags{259: 8}}),
		"LERC":        tiffFile(little, tiffPageOf{plain.pixels, tags{259: 34887}}),
		"complex":     tiffFile(little, tiffPageOf{plain.pixels, tags{258: 64, 339: 6}}),
		"fax code":    tiffFile(little, tiffPageOf{bytes.Repeat([]byte{2}, 9), tags{258: 1, 259: 4}}),
		"other pages": tiffFile(little, row, tiffPageOf{plain.pixels, tags{257: 1, 277: 4}}),
	} {
		refuses(t, save(t, "x.tif", content), ReadOptions{}, word)
	}
}
