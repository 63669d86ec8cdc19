package netcdf

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/hdf5"
)

var errDamaged = errors.New("the NetCDF file is damaged")

// The tags of the header's lists.
const dimensionTag, variableTag, attributeTag = 10, 11, 12

// alignment is the multiple of bytes to which names, values and records are padded.
const alignment = 4

// maxAttribute is the most numbers or characters of an attribute that is kept. The conventions' are far shorter.
const maxAttribute = 4096

// char is the class of the only type that is no number.
const char array.Class = 'S'

// types holds the external types by their codes. Those from firstWideType on are of CDF-5 alone.
var types = [...]array.Element{
	1: {Class: array.Int, Size: 1}, 2: {Class: char, Size: 1}, 3: {Class: array.Int, Size: 2},
	4: {Class: array.Int, Size: 4}, 5: {Class: array.Float, Size: 4}, 6: {Class: array.Float, Size: 8},
	7: {Class: array.Uint, Size: 1}, 8: {Class: array.Uint, Size: 2}, 9: {Class: array.Uint, Size: 4},
	10: {Class: array.Int, Size: 8}, 11: {Class: array.Uint, Size: 8},
}

const firstWideType = 7

// scanner reads a classic file's header. Its first error stays, and all that is read after it is zero.
type scanner struct {
	r       *bufio.Reader
	left    int64
	version byte
	err     error
}

func (s *scanner) fail(err error) {
	if s.err == nil {
		s.err = array.Cut(err, "the header")
	}
}

func (s *scanner) damaged(format string, args ...any) {
	s.fail(fmt.Errorf("%w: %s", errDamaged, fmt.Sprintf(format, args...)))
}

// advance counts n bytes as read, if the file has them.
func (s *scanner) advance(n float64) bool {
	if n > float64(s.left) {
		s.fail(io.EOF)
	}
	if s.err == nil {
		s.left -= int64(n)
	}
	return s.err == nil
}

func (s *scanner) take(n int) []byte {
	content := make([]byte, n)
	if s.advance(float64(n)) {
		_, err := io.ReadFull(s.r, content)
		s.fail(err)
	}
	return content
}

func (s *scanner) skip(n float64) {
	if s.advance(n) {
		_, err := io.CopyN(io.Discard, s.r, int64(n))
		s.fail(err)
	}
}

func (s *scanner) word() uint32 { return binary.BigEndian.Uint32(s.take(4)) }

// number reads a field that has 64 bits from the given version on, and 32 before.
func (s *scanner) number(wideFrom byte) uint64 {
	if s.version >= wideFrom {
		return binary.BigEndian.Uint64(s.take(8))
	}
	return uint64(s.word())
}

func (s *scanner) size() uint64 { return s.number(5) }

func (s *scanner) offset() int64 {
	at := s.number(2)
	if at > math.MaxInt64 {
		s.damaged("a variable starts before the file")
	}
	return int64(at)
}

// count reads a size that has a limit.
func (s *scanner) count(what string, limit int) int {
	n := s.size()
	if n > uint64(limit) {
		s.fail(fmt.Errorf("%w, or passes a limit: it has %d %s, and %d are allowed", errDamaged, n, what, limit))
		return 0
	}
	return int(n)
}

func padded(size float64) float64 { return math.Ceil(size/alignment) * alignment }

func (s *scanner) name() string {
	n := s.count("bytes in a name", array.MaxName)
	return string(s.take(int(padded(float64(n))))[:n])
}

// list calls item for each one in a list.
func (s *scanner) list(tag uint32, what string, item func()) {
	found, n := s.word(), s.count(what, array.MaxVariables)
	if found != tag && (found != 0 || n != 0) {
		s.damaged("its list of %s is out of place", what)
	}
	for ; n > 0 && s.err == nil; n-- {
		item()
	}
}

func (s *scanner) element() array.Element {
	code := s.word()
	if code == 0 || code >= uint32(len(types)) || code >= firstWideType && s.version != 5 {
		s.damaged("it has the unknown type %d", code)
		code = 1
	}
	e := types[code]
	e.BigEndian = true
	return e
}

func (s *scanner) attributes() attributes {
	all := attributes{}
	s.list(attributeTag, "attributes", func() {
		name, e, count := s.name(), s.element(), s.size()
		size := padded(float64(count) * float64(e.Size))
		var value hdf5.Attribute
		switch {
		case count > maxAttribute:
			s.skip(size)
		case e.Class == char:
			value.Text, _, _ = strings.Cut(string(s.take(int(size))[:count]), "\x00")
		default:
			value.Numbers, value.Element = make([]float64, count), e
			s.fail(array.Decode(bytes.NewReader(s.take(int(size))), e, value.Numbers))
		}
		all[name] = value
	})
	return all
}
