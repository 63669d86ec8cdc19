package tensorio

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/image/bmp"
	"golang.org/x/image/tiff"

	"github.com/tripledecomp/triple/tensor"
)

// painted returns the first three slices of code as colours, with pixel [1,2] of the given opacity.
func painted(opacity uint8) *image.NRGBA {
	img := image.NewNRGBA(image.Rect(0, 0, 3, 4))
	for at := range 12 {
		i, j := at/3, at%3
		img.SetNRGBA(j, i, color.NRGBA{uint8(code(i, j, 0)), uint8(code(i, j, 1)), uint8(code(i, j, 2)), 255})
	}
	img.Pix[img.PixOffset(2, 1)+3] = opacity
	return img
}

func withHole(i, j, t int) float64 {
	if i == 1 && j == 2 {
		return nan
	}
	return code(i, j, t)
}

func pictureFiles(img image.Image) map[string][]byte {
	var b, t bytes.Buffer
	must(0, bmp.Encode(&b, img))
	must(0, tiff.Encode(&t, img, &tiff.Options{Compression: tiff.Deflate}))
	return map[string][]byte{"png": pngFile(img), "bmp": b.Bytes(), "tiff": t.Bytes()}
}

func TestPictures(t *testing.T) {
	colour, grey := tensor.Shape{4, 3, 3}, tensor.Shape{4, 3, 1}
	for shape, img := range map[tensor.Shape]image.Image{colour: painted(255), grey: greySlice(0)} {
		for format, content := range pictureFiles(img) {
			f := reads(t, save(t, "misnamed.npy", content), ReadOptions{Gaps: true}, build(shape, code))
			if f.Format != format || f.FullScale != 255 || f.Type != "uint8" {
				t.Errorf("%s: got %+v", format, f)
			}
		}
	}
	for _, format := range []string{"png", "tiff"} {
		holed := save(t, "x", pictureFiles(painted(0))[format])
		reads(t, holed, ReadOptions{}, build(colour, code))
		reads(t, holed, ReadOptions{Gaps: true}, build(colour, withHole))
		reads(t, save(t, "x", pictureFiles(painted(3))[format]), ReadOptions{Gaps: true}, build(colour, code))
	}
	palette := image.NewPaletted(image.Rect(0, 0, 2, 1),
		color.Palette{color.NRGBA{1, 2, 3, 255}, color.NRGBA{4, 5, 6, 0}})
	palette.Pix[1] = 1
	reads(t, save(t, "x.png", pngFile(palette)), ReadOptions{}, values(1, 2, 3, 1, 2, 3, 4, 5, 6))
	reads(t, save(t, "x.png", pngFile(palette)), ReadOptions{Gaps: true}, values(1, 2, 3, 1, 2, 3, nan, nan, nan))
}

// gradient is a JPEG whose red rises steeply across it, so that repeated chroma would show as steps.
func gradient() []byte {
	img := image.NewNRGBA(image.Rect(0, 0, 16, 16))
	for at := range 256 {
		img.SetNRGBA(at%16, at/16, color.NRGBA{uint8(16 * (at % 16)), 100, 50, 255})
	}
	var out bytes.Buffer
	must(0, jpeg.Encode(&out, img, &jpeg.Options{Quality: 100}))
	return out.Bytes()
}

func TestJPEGChromaIsInterpolated(t *testing.T) {
	x := must(Read[float64](save(t, "x.jpg", gradient()), ReadOptions{})).Tensor
	for j := 1; j < 15; j++ {
		for c, want := range []float64{16 * float64(j), 100, 50} {
			if got := x.At(5, j, c); math.Abs(got-want) > 2 {
				t.Errorf("[5,%d,%d] is %v, want %v", j, c, got, want)
			}
		}
	}
}

func netpbmSamples() map[string]*tensor.Dense[float64] {
	return map[string]*tensor.Dense[float64]{
		"P2\n# a comment\n3 2\n15\n1 2 3\n4 5 15":     values(2, 3, 1, 1, 2, 3, 4, 5, 15),
		"\ufeffP3\r\n1#c\r\n1\r\n1000\r\n1 2 999\r\n": values(1, 1, 3, 1, 2, 999),
		"P5 2 1 255\n\n ":                values(1, 2, 1, 10, 32),
		"P5 1 2 65535\n\x01\x02\xff\xff": values(2, 1, 1, 258, 65535),
		"P6\n1 1\n100\n#ab":              values(1, 1, 3, 35, 97, 98),
		"P5 2 1 255\nabP5 2 1 999\n\x01\x00\x00\x01\nP2 2 1 9 1 2 # end\n": values(1, 2, 3, 97, 256, 1, 98, 1, 2),
	}
}

func TestNetpbm(t *testing.T) {
	for content, want := range netpbmSamples() {
		if f := reads(t, save(t, "x.pnm", content), ReadOptions{}, want); f.Warnings != nil {
			t.Errorf("%q: %q", content, f.Warnings)
		}
	}
	if f := reads(t, save(t, "x.pgm", "P2 1 1 9 1 2 3"), ReadOptions{}, values(1, 1, 1, 1)); len(f.Warnings) != 1 {
		t.Errorf("samples past the end: %q", f.Warnings)
	}
	for word, content := range map[string]string{
		"maxval 15": "P2 1 1 15 16", "from 1 to": "P2 1 1 0 0", "truncated": "P5 90000 90000 255\n",
		"empty": "P5 0 5 255\n", "'x'": "P2 1 1 9 x", "too large": "P2 99999999999 1 9 1",
		"page 2: the file is truncated": "P5 2 1 255\nabP5 2 1 255\na",
	} {
		refuses(t, save(t, "x.pgm", content), ReadOptions{}, word)
	}
	reads(t, save(t, "x.tsv", "P2\t1\t1\t5\nP3\t1\t1\t6\n"), ReadOptions{}, values(2, 1, 1, 5, 6))
}

func TestFramesInColourMakeFourModes(t *testing.T) {
	want := build(tensor.Shape{4, 3, 9}, func(i, j, t int) float64 {
		if frame := t / 3; i == frame && j == frame {
			return float64(1 + t%3)
		}
		return 9
	})
	for _, path := range written(t, "pictures/dots-*.png") { // each frame is a patch, under each rule of disposal
		refuses(t, path, ReadOptions{}, "3 pages or frames", "--reshape 4,3,9")
		reads(t, path, ReadOptions{Reshape: want.Shape(), Gaps: true}, want)
	}
}

func TestPNGIsNotTakenAtItsWord(t *testing.T) {
	content := pngFile(greySlice(0))
	copy(content[16:], raw[uint32](big, 9000, 9000))
	big.PutUint32(content[29:], crc32.ChecksumIEEE(content[12:29]))
	refuses(t, save(t, "x.png", content), ReadOptions{}, "truncated", "81000000 pixels")
}

func TestFolder(t *testing.T) {
	dir := t.TempDir()
	put := func(name string, content []byte) { must(0, os.WriteFile(filepath.Join(dir, name), content, 0o666)) }
	refuses(t, dir, ReadOptions{}, "empty")
	names := []string{"frame 1.PNG", "Frame 02.png", "frame 9", "frame 10.png", "frame 100000000000000000000.tif"}
	for k, name := range names {
		put(name, pictureFiles(greySlice(k))[[]string{"png", "bmp", "tiff"}[k%3]])
	}
	put("Thumbs.db", []byte("\xd0\xcf\x11\xe0"))
	put("._frame 1.PNG", []byte("\x00\x05\x16\x07"))
	put("notes.txt", []byte("P2 1 of the series"))
	must(0, os.Mkdir(filepath.Join(dir, "old.png"), 0o777))
	reads(t, dir, ReadOptions{}, build(usual, code))
	for word, content := range map[string][]byte{
		"is 2 wide": pngFile(image.NewGray(image.Rect(0, 0, 2, 2))), "colour": pngFile(painted(255)),
		"empty": nil, "truncated": pngFile(greySlice(0))[:50],
	} {
		put("a.png", content)
		refuses(t, dir, ReadOptions{}, word, `"a.png"`)
	}
}

func TestPNGIsClampedAndKeepsItsDepth(t *testing.T) {
	for _, c := range []struct {
		fullScale float64
		in, want  []float64
		model     color.Model
	}{
		{255, []float64{-3, 1.5, 300, math.Inf(1)}, []float64{0, 2, 255, 255}, color.GrayModel},
		{65535, []float64{-3, 1.4, 30, 200}, []float64{0, 1, 30, 200}, color.Gray16Model},
		{1023, []float64{0, 1, 300, 2000}, []float64{0, 1, 300, 1023}, color.Gray16Model},
		{1, []float64{0.2, 0.7, 3, 0, 0, 0, 1, 0, 1, 0}, []float64{0, 1, 1, 0, 0, 0, 1, 0, 1, 0}, color.GrayModel},
		{0, []float64{0, 270.5}, []float64{0, 255}, color.GrayModel},
		{0, []float64{0, 270}, []float64{0, 270}, color.Gray16Model},
		{0, []float64{0.4, 1e6}, []float64{0, 65535}, color.Gray16Model},
	} {
		path := write(t, "x.png", values(1, len(c.in), 1, c.in...), Metadata{FullScale: c.fullScale})
		reads(t, path, ReadOptions{}, values(1, len(c.in), 1, c.want...))
		if got := must(png.DecodeConfig(bytes.NewReader(must(os.ReadFile(path))))); got.ColorModel != c.model {
			t.Errorf("%v at full scale %v has the wrong depth", c.in, c.fullScale)
		}
	}
}

func TestGapsAreWrittenTransparent(t *testing.T) {
	for _, fullScale := range []float64{255, 65535} {
		for channels, name := range map[int]string{1: "x.png", 3: "x.png", 12: "frames/"} {
			t.Run(fmt.Sprint(fullScale, channels), func(t *testing.T) {
				x := build(tensor.Shape{4, 3, channels}, withHole)
				f := reads(t, write(t, name, x, Metadata{FullScale: fullScale}), ReadOptions{Gaps: true}, x)
				if f.FullScale != fullScale {
					t.Errorf("full scale %v", f.FullScale)
				}
			})
		}
	}
}
