package netcdf

import (
	"bufio"
	"cmp"
	"io"
	"math"
	"slices"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Detect reports whether head starts a classic file: CDF-1, CDF-2 or CDF-5.
func Detect(head []byte) bool {
	return slices.Contains([]string{"CDF\x01", "CDF\x02", "CDF\x05"}, string(head[:min(len(head), 4)]))
}

type dimension struct {
	name string
	// length is 0 for the dimension of the records.
	length uint64
}

// classic is a variable as the header gives it.
type classic struct {
	name string
	attributes
	stored array.Element
	// sizes lacks the dimension of the records, which can only be the first.
	sizes                 []float64
	inRecords, coordinate bool
	begin                 int64
}

// size returns the bytes of the variable, or of its part of one record.
func (v classic) size() float64 {
	size := float64(v.stored.Size)
	for _, n := range v.sizes {
		size *= n
	}
	return size
}

// List describes the variables in a classic file.
func List(file *io.SectionReader) ([]array.Variable, error) {
	s := &scanner{r: bufio.NewReader(io.NewSectionReader(file, 0, file.Size())), left: file.Size()}
	s.version = s.take(4)[3]
	count := s.size()
	var dimensions []dimension
	s.list(dimensionTag, "dimensions", func() { dimensions = append(dimensions, dimension{s.name(), s.size()}) })
	s.attributes()
	var all []classic
	s.list(variableTag, "variables", func() { all = append(all, s.variable(dimensions)) })
	s.checkPlaces(all, file.Size()-s.left)
	if s.err != nil {
		return nil, s.err
	}

	r := recordsOf(all)
	if r.count = float64(count); count == math.MaxUint64 || count == math.MaxUint32 && s.version != 5 { // it was streamed
		r.count = max(0, math.Floor((float64(file.Size())-r.begin)/r.size))
	}
	var list []array.Variable
	var of []attributes
	for _, v := range all {
		described, err := v.describe(file, r)
		if err != nil {
			return nil, err
		}
		list, of = append(list, described), append(of, v.attributes)
	}
	markAuxiliary(list, of)
	return list, nil
}

func (s *scanner) variable(dimensions []dimension) classic {
	v := classic{name: s.name()}
	rank := s.count("modes in a variable", array.MaxModes)
	for m := range rank {
		id := s.size()
		if id >= uint64(len(dimensions)) || dimensions[id].length == 0 && m > 0 {
			s.damaged("%s has a dimension that it cannot have", array.Quote(v.name))
			break
		}
		d := dimensions[id]
		if v.coordinate = rank == 1 && d.name == v.name; d.length == 0 {
			v.inRecords = true
		} else {
			v.sizes = append(v.sizes, float64(d.length))
		}
	}
	v.attributes, v.stored = s.attributes(), s.element()
	// The stored size is redundant. It cannot hold a large one, and SciPy leaves it 0 while there is no record.
	if size := float64(s.size()); size != 0 && v.size() <= math.MaxInt32 && padded(size) != padded(v.size()) {
		s.damaged("the size of %s does not fit its dimensions", array.Quote(v.name))
	}
	v.begin = s.offset()
	return v
}

// checkPlaces refuses variables before the records that start within the header or within one another.
func (s *scanner) checkPlaces(all []classic, headerSize int64) {
	fixed := slices.DeleteFunc(slices.Clone(all), func(v classic) bool { return v.inRecords })
	slices.SortFunc(fixed, func(a, b classic) int { return cmp.Compare(a.begin, b.begin) })
	end := float64(headerSize)
	for _, v := range fixed {
		if float64(v.begin) < end {
			s.damaged("%s overlaps what comes before it", array.Quote(v.name))
		}
		end = float64(v.begin) + v.size()
	}
}

// records follow the other variables. Each has one slice of every variable along the unlimited dimension.
type records struct{ begin, size, count float64 }

func recordsOf(all []classic) records {
	inRecords := slices.DeleteFunc(slices.Clone(all), func(v classic) bool { return !v.inRecords })
	if len(inRecords) == 0 {
		return records{}
	}
	r := records{begin: float64(inRecords[0].begin)}
	for _, v := range inRecords {
		r.size += padded(v.size())
	}
	if len(inRecords) == 1 { // a variable alone is not padded
		r.size = inRecords[0].size()
	}
	return r
}

func (v classic) describe(file *io.SectionReader, r records) (array.Variable, error) {
	sizes := v.sizes
	if v.inRecords {
		sizes = append([]float64{r.count}, sizes...)
	}
	dims, err := array.Sizes(sizes)
	if v.stored.Class == char {
		return array.Variable{Name: v.name, Dims: dims, Type: "text"}, err
	}
	c := convention{attributes: v.attributes, stored: v.stored}
	e := c.element()
	open := func() (io.Reader, array.Element, error) {
		if !v.inRecords || r.count <= 1 {
			section, err := array.Section(file, v.begin, dims, e)
			return section, e, err
		}
		if lacking := float64(v.begin) + (r.count-1)*r.size + v.size() - float64(file.Size()); lacking > 0 {
			return nil, e, array.Lacking(dims, e, math.Ceil(lacking*v.size()/r.size))
		}
		return array.Spaced(file, v.begin, int64(v.size()), int64(r.size), int64(r.count)), e, nil
	}
	described := array.Variable{
		Name: v.name, Dims: dims, Type: v.stored.String(), Numeric: true, Auxiliary: v.coordinate, Dense: open,
	}
	return c.apply(described, true), err
}
