package tiff

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Rows calls put with the samples of each run of pixels that starts at row y and column x, pixel after pixel. The runs
// cover the page once, and put may change them. A declared no-data value is NaN.
func (p *Page) Rows(decodeJPEG JPEG, put func(y, x int, samples []float64) error) error {
	planes, longest := p.planes(), min(p.blockWidth, p.Width)
	need := float64(planes)*blockReaderBytes + 2*float64(p.rowBytes()) + 24*float64(longest)*float64(p.Samples)
	if err := reserve("decoding a row of the TIFF", need); err != nil {
		return err
	}
	d := &rowDecoder{
		Page: p, readers: make([]blockReader, planes), raw: make([]byte, p.rowBytes()),
		samples: make([]float64, longest*p.Samples),
	}
	if p.Planar {
		d.plane = make([]float64, longest)
	}
	if p.codec.predictor == floatingPoint {
		d.spare = make([]byte, len(d.raw))
	}
	perPlane := p.across() * p.down()
	for k := range perPlane {
		for plane := range d.readers {
			if err := d.readers[plane].open(p, plane*perPlane+k, decodeJPEG); err != nil {
				return undecodable(err)
			}
		}
		top, left := k/p.across()*p.blockHeight, k%p.across()*p.blockWidth
		for y := range p.rows(k) {
			samples, err := d.nextPixels(min(p.blockWidth, p.Width-left))
			if err != nil {
				return undecodable(err)
			}
			if err := put(top+y, left, samples); err != nil {
				return err
			}
		}
		for plane := range d.readers {
			if err := d.readers[plane].finish(p); err != nil {
				return undecodable(err)
			}
		}
	}
	return nil
}

func undecodable(err error) error {
	if errors.Is(err, tensor.ErrMemory) {
		return err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return array.TruncatedOr("damaged: a strip or tile ends before its last pixel")
	}
	return damaged("a strip or tile cannot be decoded: %w", err)
}

// rowDecoder reads the blocks that cover one part of a page, one for each plane, side by side.
type rowDecoder struct {
	*Page
	readers        []blockReader
	raw, spare     []byte
	samples, plane []float64
}

// nextPixels returns the first n pixels of the next row.
func (d *rowDecoder) nextPixels(n int) ([]float64, error) {
	samples := d.samples[:n*d.Samples]
	if !d.Planar {
		return samples, d.nextRow(d.readers[0].Reader, samples)
	}
	for band, r := range d.readers {
		if err := d.nextRow(r.Reader, d.plane[:n]); err != nil {
			return nil, err
		}
		for x, v := range d.plane[:n] {
			samples[x*d.Samples+band] = v
		}
	}
	return samples, nil
}

// nextRow fills to with the first samples of a block's next row.
func (d *rowDecoder) nextRow(block io.Reader, to []float64) error {
	if block == nil { // as GDAL reads a sparse file
		clear(to)
		for k := 0; k < len(to) && d.noData != nil; k++ {
			to[k] = math.NaN()
		}
		return nil
	}
	if _, err := io.ReadFull(block, d.raw); err != nil {
		return err
	}
	switch stride := d.Samples / len(d.readers); d.codec.predictor {
	case horizontal:
		addLeft(d.raw, d.Element.Size, stride, d.file.order)
	case floatingPoint:
		addLeft(d.raw, 1, stride, d.file.order)
		gatherBytes(d.spare, d.raw, d.Element)
		d.raw, d.spare = d.spare, d.raw
	}
	if d.packed() {
		unpack(to, d.raw, d.Bits)
	} else if err := array.Decode(bytes.NewReader(d.raw), d.Element, to); err != nil {
		return err
	}
	for k := 0; k < len(to) && d.noData != nil; k++ {
		if slices.Contains(d.noData, to[k]) {
			to[k] = math.NaN()
		}
	}
	return nil
}

// unpack reads samples of up to 16 bits that follow one another without padding, each with its highest bit first.
func unpack(to []float64, raw []byte, bits int) {
	var held uint32
	have := 0
	for k := range to {
		for ; have < bits; have += 8 {
			held, raw = held<<8|uint32(raw[0]), raw[1:]
		}
		have -= bits
		to[k] = float64(held >> have & (1<<bits - 1))
	}
}
