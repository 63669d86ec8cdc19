package array

import (
	"bufio"
	"io"

	"github.com/tripledecomp/triple/tensor"
)

// Blocks are the entries of an array that is stored in pieces, or in another order than its own.
type Blocks struct {
	Element Element
	// Fill, unless nil, is the stored number of the entries that no block holds.
	Fill *float64
	// Each calls place with one block after another, until it fails.
	Each func(place func(Block) error) error
}

// Block is a box of entries. Its entry [i,j,…] belongs at At + i·Strides[0] + j·Strides[1] + … in the array's data.
type Block struct {
	At      int
	Dims    Dims
	Strides []int
	// Entries has them with the last index fastest.
	Entries io.Reader
}

// Strides returns the steps between neighbours in each mode of a row-major array.
func (d Dims) Strides() []int {
	strides := make([]int, len(d))
	for m, step := len(d)-1, 1; m >= 0; m-- {
		strides[m] = step
		step *= d[m]
	}
	return strides
}

func loadBlocks[T tensor.Float](v Variable, opts Options) (*Array[T], error) {
	if err := opts.Admit(v.Dims); err != nil {
		return nil, err
	}
	blocks, err := v.Blocks()
	if err != nil {
		return nil, err
	}
	a, err := New[T](v.Dims, v.ColumnMajor, opts)
	if err != nil {
		return nil, err
	}
	if blocks.Fill != nil {
		if err := fill(a.Data, *blocks.Fill, v.Coding); err != nil {
			return nil, err
		}
	}
	buffer := make([]T, min(len(a.Data), chunkLen))
	return a, blocks.Each(func(b Block) error {
		to := newScatter(a.Data, b)
		for left := int(b.Dims.Len()); left > 0; left -= len(buffer) {
			part := buffer[:min(left, len(buffer))]
			if err := decodeValues(b.Entries, blocks.Element, v.Coding, part); err != nil {
				return err
			}
			to.put(part)
		}
		return nil
	})
}

func fill[T tensor.Float](data []T, stored float64, c *Coding) error {
	if c != nil {
		stored = c.value(stored)
	}
	value, err := Narrow[T](stored)
	if value != 0 {
		for i := range data {
			data[i] = value
		}
	}
	return err
}

// scatter puts the entries of a block in their places, one after another.
type scatter[T tensor.Float] struct {
	data                 []T
	at                   int
	dims, strides, index []int // of the modes longer than 1, the fastest first
}

func newScatter[T tensor.Float](data []T, b Block) *scatter[T] {
	s := &scatter[T]{data: data, at: b.At}
	for m := len(b.Dims) - 1; m >= 0; m-- {
		if b.Dims[m] > 1 {
			s.dims, s.strides = append(s.dims, b.Dims[m]), append(s.strides, b.Strides[m])
		}
	}
	s.dims, s.strides = append(s.dims, 2), append(s.strides, 0) // a slowest mode, which never ends
	s.index = make([]int, len(s.dims))
	return s
}

func (s *scatter[T]) put(values []T) {
	for len(values) > 0 {
		n := min(len(values), s.dims[0]-s.index[0])
		if stride := s.strides[0]; stride == 1 {
			copy(s.data[s.at:], values[:n])
		} else {
			for i, v := range values[:n] {
				s.data[s.at+i*stride] = v
			}
		}
		values = values[n:]
		s.index[0] += n
		s.at += n * s.strides[0]
		for m := 0; s.index[m] == s.dims[m]; m++ {
			s.index[m] = 0
			s.index[m+1]++
			s.at += s.strides[m+1] - s.dims[m]*s.strides[m]
		}
	}
}

// Spaced joins count pieces of a file, each of length bytes, of which the first is at start and the others follow
// step bytes apart.
func Spaced(file io.ReaderAt, start, length, step, count int64) io.Reader {
	span := io.NewSectionReader(file, start, (count-1)*step+length)
	if length == step || count == 1 {
		return span
	}
	return &spaced{span: span, buffered: bufio.NewReader(span), length: length, gap: step - length, left: length}
}

type spaced struct {
	span        *io.SectionReader
	buffered    *bufio.Reader
	length, gap int64
	left        int64 // of the current piece
}

func (s *spaced) Read(p []byte) (int, error) {
	if s.left == 0 {
		if err := s.skipGap(); err != nil {
			return 0, err
		}
		s.left = s.length
	}
	n, err := s.buffered.Read(p[:min(int64(len(p)), s.left)])
	s.left -= int64(n)
	return n, err
}

func (s *spaced) skipGap() (err error) {
	if beyond := s.gap - int64(s.buffered.Buffered()); beyond > 0 {
		_, err = s.span.Seek(beyond, io.SeekCurrent)
		s.buffered.Reset(s.span)
	} else {
		_, err = s.buffered.Discard(int(s.gap))
	}
	return err
}
