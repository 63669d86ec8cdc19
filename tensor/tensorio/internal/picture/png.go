package picture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"image"
	"image/png"
	"io"
	"slices"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

const pngSignature = "\x89PNG\r\n\x1a\n"

// pngPages returns the picture of a PNG, or the frames of an animated one.
func pngPages(file *io.SectionReader) ([]page, error) {
	var head [33]byte // the signature and the IHDR chunk
	if _, err := file.ReadAt(head[:], 0); err != nil {
		return nil, err
	}
	if !bytes.Equal(head[12:16], []byte("IHDR")) {
		return nil, errors.New("the PNG is damaged: it does not start with a header")
	}
	config, err := png.DecodeConfig(fromStart(file))
	if err != nil {
		return nil, err
	}
	p := pageOf(config, float64(head[24])/array.MaxInflation)
	p.setColour(head[25]&pngColour != 0)
	if !p.rgb && head[24] == 1 {
		p.bilevel, p.FullScale = true, 1
	}
	a := &animation{file: file, page: p, header: head[16:29]}
	if err := a.scan(); err != nil {
		return nil, err
	}
	if len(a.frames) < 2 {
		return []page{p.decodedBy(func() (image.Image, error) { return png.Decode(fromStart(file)) })}, nil
	}
	list := make([]page, len(a.frames))
	for k := range list {
		list[k] = p
		list[k].decode = func(put func(run) error) (string, error) { return "", a.decode(k, put) }
		p.leastBytes = 0 // a later frame may change a single pixel
	}
	return list, nil
}

// animation is an APNG, as the third edition of the PNG specification has it. Each frame is drawn over a part of what
// the one before has left.
type animation struct {
	page
	file   *io.SectionReader
	header []byte
	// tables are the chunks of colours and transparency, which all frames share.
	tables []chunk
	frames []frame
	canvas []sample
}

type chunk struct {
	name         string
	offset, size int64 // of its data
}

// frame is a frame control chunk with the data that follows it.
type frame struct {
	area           image.Rectangle
	dispose, blend byte
	data           []chunk
}

// What becomes of a frame's area after it is shown, and how it is drawn.
const (
	disposeToClear, disposeToPrevious = 1, 2
	blendOver                         = 1
)

// scan lists the frames. A still picture has none.
func (a *animation) scan() error {
	var declared uint32
	for c := (chunk{offset: int64(len(pngSignature)) - 4}); c.name != "IEND"; {
		var head [8]byte
		if _, err := a.file.ReadAt(head[:], c.offset+c.size+4); err != nil {
			return err
		}
		c = chunk{string(head[4:]), c.offset + c.size + 12, int64(binary.BigEndian.Uint32(head[:]))}
		switch {
		case c.name == "IDAT" && declared == 0:
			a.frames = nil
			return nil
		case c.name == "acTL":
			data, err := a.content(c, 8)
			if err != nil {
				return err
			}
			declared = binary.BigEndian.Uint32(data)
		case (c.name == "PLTE" || c.name == "tRNS") && len(a.tables) < 2 && c.size <= 3*256:
			a.tables = append(a.tables, c)
		case c.name == "fcTL":
			if err := a.addFrame(c); err != nil {
				return err
			}
		case c.name == "IDAT" && a.frames == nil: // a picture for viewers that do not animate; Pillow counts it too
			a.frames = []frame{{area: image.Rect(0, 0, a.width, a.height), dispose: disposeToClear, data: []chunk{c}}}
			declared++
		case (c.name == "IDAT" || c.name == "fdAT") && a.frames != nil:
			last := &a.frames[len(a.frames)-1]
			last.data = append(last.data, c)
		}
	}
	if uint32(len(a.frames)) != declared {
		return fmt.Errorf("the PNG is damaged: it declares %d frames, and holds %d", declared, len(a.frames))
	}
	return nil
}

// content returns a chunk's data, which must have the least size given and the right checksum.
func (a *animation) content(c chunk, least int64) ([]byte, error) {
	if c.offset+c.size+4 > a.file.Size() {
		return nil, io.ErrUnexpectedEOF
	}
	if c.size > 1<<20 {
		if err := memory.Check("a chunk of the PNG", 3*float64(c.size)); err != nil {
			return nil, err
		}
	}
	whole := make([]byte, 4+c.size+4)
	if _, err := a.file.ReadAt(whole, c.offset-4); err != nil {
		return nil, err
	}
	if c.size < least || crc32.ChecksumIEEE(whole[:4+c.size]) != binary.BigEndian.Uint32(whole[4+c.size:]) {
		return nil, fmt.Errorf("the PNG is damaged in a chunk %s", c.name)
	}
	return whole[4 : 4+c.size], nil
}

func (a *animation) addFrame(control chunk) error {
	data, err := a.content(control, 26)
	if err != nil {
		return err
	}
	field := func(k int) int64 { return int64(binary.BigEndian.Uint32(data[4*k:])) }
	width, height, left, top := field(1), field(2), field(3), field(4)
	switch {
	case left+width > int64(a.width) || top+height > int64(a.height):
		return errors.New("the PNG is damaged: a frame lies outside the picture")
	case len(a.frames) == maxPages:
		return errTooMany
	}
	area := image.Rect(int(left), int(top), int(left+width), int(top+height))
	a.frames = append(a.frames, frame{area: area, dispose: data[24], blend: data[25]})
	return nil
}

// picture decodes a frame's own pixels, by making a PNG of them.
func (a *animation) picture(f frame) (image.Image, error) {
	header := binary.BigEndian.AppendUint32(nil, uint32(f.area.Dx()))
	header = binary.BigEndian.AppendUint32(header, uint32(f.area.Dy()))
	still := bytes.NewBufferString(pngSignature)
	chunkWriter{still, "IHDR"}.Write(append(header, a.header[8:]...))
	for _, c := range slices.Concat(a.tables, f.data) {
		name, skip := c.name, int64(0)
		if name == "fdAT" {
			name, skip = "IDAT", 4 // its sequence number
		}
		data, err := a.content(c, skip)
		if err != nil {
			return nil, err
		}
		chunkWriter{still, name}.Write(data[skip:])
	}
	chunkWriter{still, "IEND"}.Write(nil)
	return png.Decode(still)
}

func (a *animation) decode(k int, put func(run) error) error {
	f := a.frames[k]
	img, err := a.picture(f)
	if err != nil {
		return err
	}
	if k == 0 {
		a.canvas = make([]sample, a.width*a.height)
	}
	at, opaque := sampler(img), float64(max(a.FullScale, 255))
	switch img.(type) {
	case *image.Gray, *image.Gray16:
		f.blend = 0 // it has no opacity
	}
	drawn := func(x, y int) sample {
		under := a.canvas[y*a.width+x]
		if !image.Pt(x, y).In(f.area) {
			return under
		}
		c := at(x-f.area.Min.X, y-f.area.Min.Y)
		if f.blend == blendOver {
			return over(c, under, opaque)
		}
		return c
	}
	if err := a.putRows(drawn, put); err != nil {
		return err
	}
	for y := f.area.Min.Y; y < f.area.Max.Y && f.dispose != disposeToPrevious; y++ {
		for x := f.area.Min.X; x < f.area.Max.X; x++ {
			if a.canvas[y*a.width+x] = drawn(x, y); f.dispose == disposeToClear {
				a.canvas[y*a.width+x] = sample{}
			}
		}
	}
	if k == len(a.frames)-1 {
		a.canvas = nil
	}
	return nil
}

// over lays one pixel over another (Porter and Duff).
func over(top, under sample, opaque float64) sample {
	if top.A == 0 {
		return under
	}
	own := float64(top.A)
	showing := float64(under.A) * (1 - own/opaque)
	mix := func(t, u uint16) uint16 { return uint16((float64(t)*own+float64(u)*showing)/(own+showing) + 0.5) }
	return sample{R: mix(top.R, under.R), G: mix(top.G, under.G), B: mix(top.B, under.B), A: uint16(own + showing + 0.5)}
}
