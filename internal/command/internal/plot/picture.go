package plot

import (
	"cmp"
	"image"
	"image/color"
	"math"

	"github.com/tripledecomp/triple/tensor"
)

// Picture is a panel that shows an image under a caption.
type Picture struct {
	Caption string
	Image   image.Image
	// Size is the length of the longer side in pixels, by default 240.
	Size float64
}

// extent returns the size at which the image is shown.
func (p Picture) extent() point {
	size := p.Image.Bounds().Size()
	zoom := cmp.Or(p.Size, 240) / float64(max(size.X, size.Y))
	return point{max(zoom*float64(size.X), 4), max(zoom*float64(size.Y), 4)}
}

func (p Picture) size(t *typesetter) point {
	e := p.extent()
	return point{max(e.x, min(t.width(p.Caption, labelSize), 320)), e.y + lineHeight}
}

func (p Picture) draw(c canvas, t *typesetter, within box) {
	e, x := p.extent(), within.centre().x
	c.text(point{x, within.top + 8}, t.fit(p.Caption, labelSize, within.right-within.left+1), labelSize, middle, false)
	place := box{x - e.x/2, within.top + lineHeight, x + e.x/2, within.top + lineHeight + e.y}
	c.image(place, p.Image)
	c.stroke(place.outline(), framePen)
}

// Image returns one matrix as a grey image, or three as red, green and blue, with black at low and white at high.
// A NaN is black, or in a grey image a dark red. A large matrix is thinned to about 1200 pixels a side.
func Image[T tensor.Float](low, high float64, channels ...tensor.Matrix[T]) image.Image {
	rows, cols := channels[0].Rows, channels[0].Cols
	step := (max(rows, cols) + 1199) / 1200
	picture := image.NewRGBA(image.Rect(0, 0, (cols+step-1)/step, (rows+step-1)/step))
	level := func(channel, i, j int) uint8 {
		v := (float64(channels[channel%len(channels)].At(i, j))/2 - low/2) / (high/2 - low/2)
		if !(v > 0) {
			return 0
		}
		return uint8(math.Round(255 * min(v, 1)))
	}
	for i := 0; i < rows; i += step {
		for j := 0; j < cols; j += step {
			pixel := color.RGBA{level(0, i, j), level(1, i, j), level(2, i, j), 255}
			if v := channels[0].At(i, j); v != v && len(channels) == 1 {
				pixel.R = 70
			}
			picture.SetRGBA(j/step, i/step, pixel)
		}
	}
	return picture
}
