package matfile

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Types of data element.
const (
	miInt8       = 1
	miUint8      = 2
	miInt16      = 3
	miUint16     = 4
	miInt32      = 5
	miUint32     = 6
	miSingle     = 7
	miDouble     = 9
	miInt64      = 12
	miUint64     = 13
	miMatrix     = 14
	miCompressed = 15
)

// maxText is the most bytes in an element that holds names.
const maxText = 8 << 20

var errDamaged = errors.New("the MAT file is damaged")

// source is one top-level variable of a file, which can be read many times.
type source struct {
	section    *io.SectionReader
	compressed bool
	order      binary.ByteOrder
}

// room returns the most bytes that the variable can hold once inflated.
func (s source) room() int64 {
	if s.compressed {
		return s.section.Size() * array.MaxInflation
	}
	return s.section.Size()
}

// open returns a stream whose next element is at the given position.
func (s source) open(position int64) (*stream, error) {
	r := io.NewSectionReader(s.section, 0, s.section.Size())
	if !s.compressed {
		return &stream{source: s, r: r, next: position}, nil
	}
	z, err := zlib.NewReader(bufio.NewReaderSize(r, int(min(s.section.Size(), 64<<10))))
	return &stream{source: s, r: z, next: position}, err
}

// stream reads data elements forwards. What is left unread of one is skipped only when another is asked for.
type stream struct {
	source
	r        io.Reader
	at, next int64
}

func (s *stream) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	s.at += int64(n)
	return n, err
}

// element is a data element. Its content is valid until the next is read.
type element struct {
	kind    uint32
	size    int64
	content io.Reader
}

func (s *stream) element() (element, error) {
	var err error
	if seeker, ok := s.r.(io.Seeker); s.next < s.at {
		err = errDamaged
	} else if ok {
		s.at, err = seeker.Seek(s.next, io.SeekStart)
	} else {
		_, err = io.CopyN(io.Discard, s, s.next-s.at)
	}
	tag := make([]byte, 8)
	if err == nil {
		_, err = io.ReadFull(s, tag)
	}
	if err != nil {
		return element{}, array.Cut(err, "a variable")
	}
	kind, size := s.order.Uint32(tag), int64(s.order.Uint32(tag[4:]))
	if small := kind >> 16; small != 0 { // up to four bytes share the tag's eight
		if small > 4 {
			return element{}, errDamaged
		}
		s.next = s.at
		return element{kind & 0xffff, int64(small), bytes.NewReader(tag[4 : 4+small])}, nil
	}
	if kind != miMatrix && size > s.room()-s.at {
		return element{}, array.Truncated("a variable claims more bytes than the file holds")
	}
	s.next = s.at + (size+7)&^7
	return element{kind, size, io.LimitReader(s, size)}, nil
}

// stored returns the type of the numbers in e.
func (s *stream) stored(e element) (array.Element, error) {
	types := [...]array.Element{
		miInt8: {Class: array.Int, Size: 1}, miUint8: {Class: array.Uint, Size: 1},
		miInt16: {Class: array.Int, Size: 2}, miUint16: {Class: array.Uint, Size: 2},
		miInt32: {Class: array.Int, Size: 4}, miUint32: {Class: array.Uint, Size: 4},
		miInt64: {Class: array.Int, Size: 8}, miUint64: {Class: array.Uint, Size: 8},
		miSingle: {Class: array.Float, Size: 4}, miDouble: {Class: array.Float, Size: 8},
	}
	if e.kind >= uint32(len(types)) || types[e.kind].Size == 0 {
		return array.Element{}, fmt.Errorf("%w: an element of type %d stands where numbers should", errDamaged, e.kind)
	}
	stored := types[e.kind]
	stored.BigEndian = s.order == binary.BigEndian
	return stored, nil
}

// decode returns the numbers in e, which may be at most limit.
func (s *stream) decode(e element, limit float64) ([]float64, error) {
	stored, err := s.stored(e)
	if err != nil || e.size < int64(stored.Size) {
		return nil, err
	}
	count := float64(e.size / int64(stored.Size))
	if count > limit {
		return nil, fmt.Errorf("%w: a list has %.0f numbers, and the limit there is %.0f", errDamaged, count, limit)
	}
	dims, err := array.Sizes([]float64{count})
	if err != nil {
		return nil, err
	}
	a, err := array.New[float64](dims, false, array.Options{})
	if err != nil {
		return nil, err
	}
	return a.Data, array.Decode(e.content, stored, a.Data)
}

// numbers reads the next element as a list of at most limit numbers.
func (s *stream) numbers(limit float64) ([]float64, error) {
	e, err := s.element()
	if err != nil {
		return nil, err
	}
	return s.decode(e, limit)
}

// text reads the next element as characters.
func (s *stream) text() (string, error) {
	e, err := s.element()
	if err != nil {
		return "", err
	}
	if e.size > maxText {
		return "", fmt.Errorf("%w: a name has %d bytes, and the limit is %d", errDamaged, e.size, maxText)
	}
	raw := make([]byte, e.size)
	_, err = io.ReadFull(e.content, raw)
	return string(raw), array.Cut(err, "a variable")
}

// rest returns what must be read for the checksum to be verified.
func (s *stream) rest() io.Reader {
	if s.compressed {
		return s
	}
	return bytes.NewReader(nil)
}
