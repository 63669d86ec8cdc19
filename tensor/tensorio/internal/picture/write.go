package picture

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor"
)

// The bits of a PNG's colour type.
const pngColour, pngAlpha = 2, 4

// FullScaleFor chooses the value of white for data that came from no picture: 255, or 65535 for whole numbers above
// 255 and for values too large to be a model's overshoot of an 8-bit picture.
func FullScaleFor[T tensor.Float](x *tensor.Dense[T]) int {
	largest, whole := 0.0, true
	for _, entry := range x.Data() {
		if v := float64(entry); v-v == 0 {
			largest, whole = max(largest, v), whole && v == math.Trunc(v)
		}
	}
	if largest >= 512 || whole && largest > 255 {
		return 65535
	}
	return 255
}

// WritePNG writes one grey channel or three colours. Values are rounded and clamped to 0…fullScale, which sets the
// depth, and a pixel with a NaN is transparent.
//
// Package image/png would turn grey with transparency into colour, which reads back with another shape.
func WritePNG[T tensor.Float](w io.Writer, channels []tensor.Matrix[T], fullScale int) error {
	height, width := channels[0].Rows, channels[0].Cols
	depth, kind := byte(8), byte(0)
	if len(channels) == 3 {
		kind |= pngColour
	}
	if slices.ContainsFunc(channels, hasGap) {
		kind |= pngAlpha
	}
	if fullScale > 255 {
		depth = 16
	} else if fullScale == 1 && kind == 0 {
		depth = 1
	}
	if _, err := io.WriteString(w, pngSignature); err != nil {
		return err
	}
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(width)), uint32(height))
	if _, err := (chunkWriter{w, "IHDR"}).Write(append(header, depth, kind, 0, 0, 0)); err != nil {
		return err
	}
	chunks := bufio.NewWriterSize(chunkWriter{w, "IDAT"}, 64<<10)
	z := zlib.NewWriter(chunks)
	var row, above, filtered []byte
	for y := range height {
		row = appendRow(row[:0], channels, y, float64(fullScale), depth, kind&pngAlpha != 0)
		const filterUp = 2
		filtered = append(append(filtered[:0], filterUp), row...)
		for i, v := range above {
			filtered[1+i] -= v
		}
		if _, err := z.Write(filtered); err != nil {
			return err
		}
		row, above = above, row
	}
	if err := z.Close(); err != nil {
		return err
	}
	if err := chunks.Flush(); err != nil {
		return err
	}
	_, err := chunkWriter{w, "IEND"}.Write(nil)
	return err
}

func hasGap[T tensor.Float](m tensor.Matrix[T]) bool {
	for y := range m.Rows {
		for x := range m.Cols {
			if v := m.At(y, x); v != v {
				return true
			}
		}
	}
	return false
}

func appendRow[T tensor.Float](row []byte, channels []tensor.Matrix[T], y int, white float64,
	depth byte, alpha bool) []byte {
	for x := range channels[0].Cols {
		put := func(v uint16) {
			switch {
			case depth == 16:
				row = append(row, byte(v>>8), byte(v))
			case depth == 8:
				row = append(row, byte(v))
			case x%8 == 0:
				row = append(row, byte(v)<<7)
			default:
				row[len(row)-1] |= byte(v) << (7 - x%8)
			}
		}
		opacity := uint16(65535)
		for _, channel := range channels {
			v := float64(channel.At(y, x))
			if v != v {
				v, opacity = 0, 0
			}
			put(uint16(math.Round(min(max(v, 0), white))))
		}
		if alpha {
			put(opacity)
		}
	}
	return row
}

// chunkWriter makes one PNG chunk of each write.
type chunkWriter struct {
	w    io.Writer
	name string
}

func (c chunkWriter) Write(data []byte) (int, error) {
	chunk := append(append(binary.BigEndian.AppendUint32(nil, uint32(len(data))), c.name...), data...)
	if _, err := c.w.Write(binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))); err != nil {
		return 0, err
	}
	return len(data), nil
}
