package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// words yields the lines of a .tns file that are not empty, cut at white space and without comments.
type words struct {
	*lines
	file  *io.SectionReader
	cells []string
}

func (w *words) next() bool {
	for w.lines.next() {
		if w.err = w.reserveCells(); w.err != nil {
			return false
		}
		text, _, _ := strings.Cut(w.text, "#")
		if strings.HasPrefix(text, "%") { // MATLAB's mark for a comment
			continue
		}
		if w.cells = slices.AppendSeq(w.cells[:0], strings.FieldsFuncSeq(text, isSpace)); len(w.cells) > 0 {
			return true
		}
	}
	return false
}

// ended returns the error that stopped the lines, or else says what the file lacks.
func (w *words) ended(format string, args ...any) error {
	if w.err != nil {
		return w.err
	}
	return array.Truncated(format, args...)
}

func (w *words) value(cell string) (float64, error) {
	if isGap(cell) {
		return math.NaN(), nil
	}
	v, err := parseFloat(cell)
	if err != nil {
		return 0, cellError{sighting{w.number, cell}, err}
	}
	return v, nil
}

var errNotCount = errors.New("is no size or coordinate: those are whole numbers from 0")

// count reads a size or a coordinate. NumPy's savetxt writes those as 1.0e+00 too.
func (w *words) count(cell string) (int, error) {
	v, err := parseFloat(cell)
	if err != nil || !(v >= 0 && v < min(1<<53, math.MaxInt) && v == math.Trunc(v)) {
		return 0, cellError{sighting{w.number, cell}, errNotCount}
	}
	return int(v), nil
}

// counts reads a line of the header.
func (w *words) counts(n int, what string) ([]int, error) {
	if !w.next() {
		return nil, w.ended("it ends before %s", what)
	}
	if len(w.cells) != n {
		return nil, fmt.Errorf("line %d should give %s, but has %d cells, not %d", w.number, what, len(w.cells), n)
	}
	list := make([]int, n)
	for k, cell := range w.cells {
		var err error
		if list[k], err = w.count(cell); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (w *words) kind() string {
	if len(w.cells) != 1 {
		return ""
	}
	return strings.ToLower(w.cells[0])
}

// IsToolbox reports whether text that starts with head is in the Tensor Toolbox's format.
func IsToolbox(head []byte) bool {
	w := &words{lines: newLines(io.NewSectionReader(bytes.NewReader(head), 0, int64(len(head))))}
	if !w.next() || w.kind() != "tensor" && w.kind() != "sptensor" {
		return false
	}
	_, err := w.counts(1, "")
	return err == nil
}

// openTNS reads the header, if there is one. Without one, kind is empty and the first entry is the current line.
func openTNS(file *io.SectionReader) (w *words, kind string, dims array.Dims, err error) {
	w = &words{lines: newLines(file), file: file}
	if !w.next() {
		if w.err == nil {
			w.err = errors.New("the file is empty: it lists no entry")
		}
		return nil, "", nil, w.err
	}
	switch kind = w.kind(); kind {
	case "":
		return w, "", nil, nil
	case "tensor", "sptensor":
	default:
		return nil, "", nil, fmt.Errorf("line %d: %s is neither an entry nor the word tensor or sptensor",
			w.number, array.Quote(w.cells[0]))
	}
	modes, err := w.counts(1, "the number of modes")
	if err != nil {
		return nil, "", nil, err
	}
	if err := w.checkModes(modes[0]); err != nil {
		return nil, "", nil, err
	}
	dims, err = w.counts(modes[0], "the sizes")
	return w, kind, dims, err
}

func (w *words) checkModes(modes int) error {
	if modes < 1 || modes > array.MaxModes {
		return fmt.Errorf("line %d gives %d modes; there must be from 1 to %d", w.number, modes, array.MaxModes)
	}
	return nil
}

// ReadTNS reads Tensor Toolbox text, dense or sparse, or FROSTT coordinates.
func ReadTNS[T tensor.Float](file *io.SectionReader, opts array.Options) (*array.Array[T], error) {
	w, kind, dims, err := openTNS(file)
	if err != nil {
		return nil, err
	}
	if kind != "tensor" {
		s, err := w.coordinates(dims)
		if err != nil {
			return nil, err
		}
		return array.Densify[T](s, opts)
	}
	if 2*dims.Len() > float64(file.Size()) {
		return nil, array.Truncated("%d bytes cannot hold a %v tensor", file.Size(), dims)
	}
	a, err := array.New[T](dims, true, opts)
	if err != nil {
		return nil, err
	}
	n := 0
	for w.next() {
		for _, cell := range w.cells {
			if n == len(a.Data) {
				return nil, fmt.Errorf("line %d has more values than a %v tensor holds", w.number, dims)
			}
			v, err := w.value(cell)
			if err == nil {
				a.Data[n], err = narrowAt[T](v, w.number)
			}
			if err != nil {
				return nil, err
			}
			n++
		}
	}
	if n < len(a.Data) || w.err != nil {
		return nil, w.ended("it has %d of the %d values of a %v tensor", n, len(a.Data), dims)
	}
	return a, nil
}

// ReadSparseTNS returns the entries that a .tns file lists, or nil if the file is dense.
func ReadSparseTNS(file *io.SectionReader) (*array.Sparse, error) {
	w, kind, dims, err := openTNS(file)
	if err != nil || kind == "tensor" {
		return nil, err
	}
	return w.coordinates(dims)
}

// coordinates reads the rest of an sptensor of the given sizes or, without sizes, a FROSTT file.
func (w *words) coordinates(dims array.Dims) (*array.Sparse, error) {
	modes, promised, more := len(w.cells)-1, -1, true
	if dims != nil {
		count, err := w.counts(1, "the number of entries")
		if err != nil {
			return nil, err
		}
		modes, promised, more = len(dims), count[0], w.next()
	}
	if err := w.checkModes(modes); err != nil {
		return nil, err
	}
	most, err := reserve(w.file, 1, 2*(modes+1), 8*(modes+1))
	if err != nil {
		return nil, err
	}
	s := &array.Sparse{Dims: dims, Values: make([]float64, 0, most), Partial: true}
	for range modes {
		s.Index = append(s.Index, make([]int, 0, most))
	}
	base, largest, largestLine := 1, make(array.Dims, modes), make([]int, modes)
	for ; more; more = w.next() {
		if len(s.Values) == promised {
			return nil, fmt.Errorf("line %d has more than the %d entries that the header gives", w.number, promised)
		}
		if err := w.addEntry(s); err != nil {
			return nil, err
		}
		for m, index := range s.Index {
			c := index[len(index)-1]
			if base = min(base, c); c > largest[m] {
				largest[m], largestLine[m] = c, w.number
			}
		}
	}
	if len(s.Values) < promised || w.err != nil {
		return nil, w.ended("it has %d of its %d entries", len(s.Values), promised)
	}
	for m, index := range s.Index {
		for k := range index {
			index[k] -= base
		}
		if largest[m] += 1 - base; dims != nil && largest[m] > dims[m] {
			return nil, fmt.Errorf("line %d has a coordinate outside the %v tensor, counting from %d",
				largestLine[m], dims, base)
		}
	}
	if dims == nil {
		s.Dims = largest
	}
	return s, nil
}

func (w *words) addEntry(s *array.Sparse) error {
	modes := len(s.Index)
	if len(w.cells) <= modes {
		return w.short(w.number, len(w.cells), modes+1)
	}
	if len(w.cells) > modes+1 {
		return fmt.Errorf("line %d has %d cells where the others have %d", w.number, len(w.cells), modes+1)
	}
	for m, cell := range w.cells[:modes] {
		c, err := w.count(cell)
		if err != nil {
			return err
		}
		s.Index[m] = append(s.Index[m], c)
	}
	v, err := w.value(w.cells[modes])
	s.Values = append(s.Values, v)
	return err
}
