package picture

import (
	"bufio"
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

const netpbmSpace = " \t\r\n\v\f"

// isNetpbm recognises the start of a PGM or PPM: the magic number, then a comment or a size.
func isNetpbm(head string) bool {
	head = strings.TrimPrefix(head, "\ufeff")
	if len(head) < 3 || head[0] != 'P' || !strings.Contains("2356", head[1:2]) {
		return false
	}
	rest := strings.TrimLeft(head[2:], netpbmSpace)
	return rest == "" || rest[0] == '#' || len(rest) < len(head)-2 && rest[0] >= '0' && rest[0] <= '9'
}

// netpbmPages reads the headers of the PGM and PPM pictures, plain or raw, that follow one another in a file. Samples
// are not rescaled: white is a picture's maxval.
func netpbmPages(file *io.SectionReader) (list []page, err error) {
	rest := io.NewSectionReader(file, 0, file.Size())
	r := bufio.NewReader(rest)
	position := func() int64 {
		read, _ := rest.Seek(0, io.SeekCurrent)
		return read - int64(r.Buffered())
	}
	for len(list) < maxPages {
		own := io.NewSectionReader(file, position(), file.Size()-position())
		p, plain, err := netpbmHeader(r)
		if err != nil {
			return nil, err
		}
		list = append(list, p.decodedBy(func() (image.Image, error) { return decodeNetpbm(fromStart(own)) }))
		if !skipNetpbmSamples(r, p, plain) || !skipNetpbmSpace(r) { // decoding will name any fault
			return list, nil
		}
		if head, _ := r.Peek(64); !isNetpbm(string(head)) {
			list[0].Warnings = []string{fmt.Sprintf("the last %d bytes are no PGM or PPM picture, and are left out",
				file.Size()-position())}
			return list, nil
		}
	}
	return nil, errTooMany
}

// skipNetpbmSamples reports whether it could.
func skipNetpbmSamples(r *bufio.Reader, p page, plain bool) bool {
	var err error
	for y := 0; y < p.height && p.width > 0 && err == nil; y++ {
		if !plain {
			_, err = r.Discard(p.width * p.bands * (1 + min(p.FullScale>>8, 1)))
		}
		for k := 0; plain && k < p.width*p.bands && err == nil; k++ {
			_, err = netpbmNumber(r)
		}
	}
	return err == nil
}

// skipNetpbmSpace passes over white space and comments, and reports whether more follows.
func skipNetpbmSpace(r *bufio.Reader) bool {
	for inComment := false; ; {
		c, err := r.ReadByte()
		inComment = c == '#' || inComment && c != '\n' && c != '\r'
		if err != nil || !inComment && strings.IndexByte(netpbmSpace, c) < 0 {
			return err == nil && r.UnreadByte() == nil
		}
	}
}

func netpbmHeader(r *bufio.Reader) (p page, plain bool, err error) {
	magic, err := r.ReadSlice('P') // an editor may have put a byte-order mark first
	if err != nil || len(magic) > 4 {
		return p, false, errors.New("not a PGM or PPM picture")
	}
	kind, _ := r.ReadByte()
	p.setColour(kind == '3' || kind == '6')
	for _, field := range []*int{&p.width, &p.height, &p.FullScale} {
		if *field, err = netpbmNumber(r); err != nil {
			return p, false, err
		}
	}
	if p.FullScale < 1 || p.FullScale > 65535 {
		return p, false, fmt.Errorf("the picture's maxval is %d; it must be from 1 to 65535", p.FullScale)
	}
	p.Samples, p.leastBytes, p.decoderBytes = unsigned(p.FullScale), p.pixels(), imageBytes
	return p, kind == '2' || kind == '3', nil
}

// netpbmNumber reads a decimal number and the one space or comment that ends it.
func netpbmNumber(r *bufio.Reader) (int, error) {
	n, digits := 0, 0
	for {
		c, err := r.ReadByte()
		if c == '#' {
			for err == nil && c != '\n' && c != '\r' {
				c, err = r.ReadByte()
			}
		}
		space := strings.IndexByte(netpbmSpace, c) >= 0
		switch {
		case digits > 0 && (space || err == io.EOF):
			return n, nil
		case err != nil:
			return 0, err
		case space:
		case c < '0' || c > '9':
			return 0, fmt.Errorf("the picture is damaged: %q stands where a whole number should", c)
		case n >= math.MaxInt32/100: // which keeps the bytes of a row within an int
			return 0, errors.New("the picture is damaged: a number in it is too large")
		default:
			n, digits = 10*n+int(c-'0'), digits+1
		}
	}
}

func decodeNetpbm(r *bufio.Reader) (image.Image, error) {
	p, plain, err := netpbmHeader(r)
	if err != nil {
		return nil, err
	}
	next := func() uint16 {
		var v int
		switch {
		case err != nil:
		case plain:
			v, err = netpbmNumber(r)
		default:
			v, err = rawSample(r, p.FullScale > 255)
		}
		if v > p.FullScale && err == nil {
			err = fmt.Errorf("the picture is damaged: the sample %d is above its maxval %d", v, p.FullScale)
		}
		return uint16(v)
	}
	bounds := image.Rect(0, 0, p.width, p.height)
	var img image.Image
	var read func(x, y int)
	if !p.rgb {
		grey := image.NewGray16(bounds)
		img, read = grey, func(x, y int) { grey.SetGray16(x, y, color.Gray16{Y: next()}) }
	} else {
		rgb := image.NewNRGBA64(bounds)
		img, read = rgb, func(x, y int) { rgb.SetNRGBA64(x, y, sample{R: next(), G: next(), B: next(), A: 65535}) }
	}
	for y := 0; y < p.height && err == nil; y++ {
		for x := range p.width {
			read(x, y)
		}
	}
	return img, array.Cut(err, "the pixels")
}

func rawSample(r *bufio.Reader, wide bool) (int, error) {
	first, err := r.ReadByte()
	if !wide || err != nil {
		return int(first), err
	}
	second, err := r.ReadByte()
	return int(first)<<8 | int(second), err
}
