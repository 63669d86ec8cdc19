// Package matfile reads and writes level 5 MAT files, which MATLAB saves with -v6 and -v7, and reads those of -v7.3.
package matfile

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// HeaderLen is the length of the header that [Detect] needs.
const HeaderLen = 128

// Classes of array.
const (
	classCell   = 1
	classStruct = 2
	classObject = 3
	classSparse = 5
	classDouble = 6
	classSingle = 7
	classUint64 = 15
	classOpaque = 17
)

// Flags beside the class.
const flagLogical, flagComplex = 0x200, 0x800

var classNames = [...]string{"unknown", "cell", "struct", "object", "text", "sparse float64", "float64", "float32",
	"int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "function", "object"}

// Detect reports whether head starts a MAT file of level 5 or later.
func Detect(head []byte) bool {
	if len(head) >= HeaderLen {
		switch string(head[124:HeaderLen]) {
		case "\x00\x01IM", "\x01\x00MI", "\x00\x02IM", "\x02\x00MI":
			return true
		}
	}
	return strings.HasPrefix(string(head), "MATLAB 5.0 MAT") || strings.HasPrefix(string(head), "MATLAB 7.3 MAT")
}

// List describes the variables in a file. The fields of a struct s are listed in its place, as s.f.
func List(file *io.SectionReader) ([]array.Variable, error) {
	var header [HeaderLen]byte
	if _, err := file.ReadAt(header[:], 0); err != nil {
		return nil, array.Cut(err, "the header")
	}
	var order binary.ByteOrder = binary.LittleEndian
	if string(header[126:]) == "MI" {
		order = binary.BigEndian
	}
	if order.Uint16(header[124:]) != 0x100 {
		return listHDF5(file)
	}
	var l lister
	for at := int64(HeaderLen); at < file.Size(); {
		var tag [8]byte
		if _, err := file.ReadAt(tag[:], at); err != nil {
			return nil, array.Cut(err, "a variable")
		}
		kind, size := order.Uint32(tag[:]), int64(order.Uint32(tag[4:]))
		if missing := at + 8 + size - file.Size(); missing > 0 {
			return nil, array.Truncated("its last variable lacks %d bytes", missing)
		}
		src := source{io.NewSectionReader(file, at, 8+size), false, order}
		if kind == miCompressed {
			src = source{io.NewSectionReader(file, at+8, size), true, order}
		}
		s, err := src.open(0)
		if err == nil {
			err = l.matrix(s, "", 0)
		}
		if err != nil {
			return nil, array.Cut(err, "a variable")
		}
		at += 8 + size
	}
	return l.variables, nil
}

type lister struct {
	variables []array.Variable
	visited   int
}

// matrix lists the next element of s. A struct's field has no name of its own, and is given one.
func (l *lister) matrix(s *stream, name string, depth int) error {
	if l.visited++; l.visited > array.MaxVariables {
		return fmt.Errorf("the file has more than the limit of %d variables and fields", array.MaxVariables)
	}
	if depth > array.MaxNesting {
		return fmt.Errorf("structs nest deeper than the limit of %d", array.MaxNesting)
	}
	e, err := s.element()
	if err != nil {
		return err
	}
	if e.kind != miMatrix {
		return fmt.Errorf("%w: an element of type %d stands where an array should", errDamaged, e.kind)
	}
	if e.size == 0 {
		if depth > 0 {
			l.variables = append(l.variables, array.Variable{Name: name, Dims: array.Dims{0, 0}, Type: "empty"})
		}
		return nil
	}
	end := s.next
	s.next = s.at
	defer func() { s.next = end }()
	v, flags, err := s.describe()
	if depth > 0 {
		v.Name = name
	}
	if err != nil || v.Name == "" { // MATLAB keeps its objects' storage in a variable without a name
		return err
	}
	if len(v.Name) > array.MaxName {
		return fmt.Errorf("a variable's name is longer than the limit of %d bytes", array.MaxName)
	}
	switch class := flags & 0xff; {
	case class >= classSparse && class <= classUint64:
		v = numeric(v, flags, s.source, s.next)
	case (class == classStruct || class == classObject) && v.Dims.Len() == 1:
		return l.fields(s, v, class == classObject, depth)
	}
	l.variables = append(l.variables, v)
	return nil
}

// describe reads the flags, sizes and name with which an array starts.
func (s *stream) describe() (v array.Variable, flags uint32, err error) {
	words, err := s.numbers(2)
	if err != nil {
		return v, 0, err
	}
	if len(words) == 0 || !(words[0] >= 0 && words[0] < 1<<32) || uint32(words[0])&0xff > classOpaque {
		return v, 0, fmt.Errorf("%w: an array has no known class", errDamaged)
	}
	flags = uint32(words[0])
	v.Type, v.ColumnMajor = classNames[flags&0xff], true
	if flags&0xff != classOpaque {
		sizes, err := s.numbers(array.MaxModes)
		if err != nil {
			return v, 0, err
		}
		if v.Dims, err = array.Sizes(sizes); err != nil {
			return v, 0, err
		}
	}
	v.Name, err = s.text()
	return v, flags, err
}

func (l *lister) fields(s *stream, v array.Variable, object bool, depth int) (err error) {
	class := ""
	if object {
		if class, err = s.text(); err != nil {
			return err
		}
	}
	width, err := s.numbers(1)
	if err != nil {
		return err
	}
	names, err := s.text()
	if err != nil {
		return err
	}
	if names == "" {
		l.variables = append(l.variables, v)
		return nil
	}
	if len(width) != 1 || !(width[0] >= 1 && width[0] <= float64(len(names))) {
		return fmt.Errorf("%w: a struct's field names do not fit their length", errDamaged)
	}
	first := len(l.variables)
	for n := int(width[0]); len(names) >= n; names = names[n:] {
		field, _, _ := strings.Cut(names[:n], "\x00")
		if err := l.matrix(s, v.Name+"."+field, depth+1); err != nil {
			return err
		}
	}
	if whole, ok := toolboxTensor(class, v.Name, l.variables[first:]); ok {
		l.variables = append(l.variables[:first], whole)
	}
	return nil
}
