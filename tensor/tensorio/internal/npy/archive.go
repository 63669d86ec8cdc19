package npy

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// Archive is an open .npz file.
type Archive struct {
	// Variables lists the arrays in the order of the file. A SciPy sparse matrix is one variable.
	Variables []array.Variable
	members   map[string]member
}

type member struct {
	file     *zip.File
	header   Header
	variable array.Variable
}

// OpenArchive reads the headers of the arrays in a .npz file.
func OpenArchive(file *io.SectionReader) (*Archive, error) {
	z, err := zip.NewReader(file, file.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, array.Truncated("the archive's directory is missing or damaged")
	}
	if len(z.File) > array.MaxVariables {
		return nil, fmt.Errorf("the archive has %d members; the limit is %d", len(z.File), array.MaxVariables)
	}
	a := &Archive{members: map[string]member{}}
	for _, f := range z.File {
		if f.Name == "xl/workbook.xml" || f.Name == "content.xml" {
			return nil, errors.New("this is a spreadsheet's own format; save the sheet as CSV")
		}
		name, ok := strings.CutSuffix(f.Name, ".npy")
		if !ok || strings.HasPrefix(name, "__MACOSX/") {
			continue
		}
		if _, twice := a.members[name]; twice {
			return nil, fmt.Errorf("the archive has two arrays named %s", array.Quote(name))
		}
		m, err := openMember(f, name, file.Size())
		if err != nil {
			return nil, fmt.Errorf("array %s: %w", array.Quote(name), err)
		}
		a.members[name], a.Variables = m, append(a.Variables, m.variable)
	}
	if len(a.Variables) == 0 && len(z.File) > 0 {
		return nil, explainNoArrays(z.File)
	}
	if v, ok := a.sparseMatrix(); ok {
		a.Variables = []array.Variable{v}
	}
	return a, nil
}

// explainNoArrays names the format of a zip archive that is no .npz, if its members show it.
func explainNoArrays(members []*zip.File) error {
	for _, f := range members {
		switch name := path.Base(f.Name); {
		case array.DescribesZarr(name):
			return array.ErrZarr
		case name == "data.pkl":
			return errors.New("PyTorch's format cannot be read; in Python, use numpy.save('x.npy', torch.load(FILE))")
		}
	}
	return errors.New("this zip archive holds no NumPy array; unpack it first")
}

func openMember(f *zip.File, name string, archiveSize int64) (member, error) {
	if f.Flags&1 != 0 {
		return member{}, errors.New("it is encrypted; unpack the archive first")
	}
	r, err := f.Open()
	if err != nil {
		return member{}, array.Cut(err, "the archive")
	}
	defer r.Close()
	m := member{file: f}
	if m.header, err = ReadHeader(r); err != nil {
		return member{}, err
	}
	room := min(f.CompressedSize64, uint64(archiveSize))
	if f.Method != zip.Store {
		room *= array.MaxInflation
	}
	m.variable = m.header.Variable(name, int64(min(room, f.UncompressedSize64)), m.entries)
	return m, nil
}

func (m member) entries() (io.Reader, error) {
	r, err := m.file.Open()
	if err == nil {
		_, err = io.CopyN(io.Discard, r, m.header.Offset)
	}
	return r, err
}

// Lookup returns the array of the given name.
func (a *Archive) Lookup(name string) (array.Variable, bool) {
	m, ok := a.members[name]
	return m.variable, ok
}

// Text returns the value of an array that holds one short ASCII string.
func (a *Archive) Text(name string) (string, bool) {
	m, ok := a.members[name]
	e := m.header.Element()
	if !ok || m.variable.Type != "text" || m.header.Dims.Len() != 1 || e.Size > 256 {
		return "", false
	}
	if e.Class == 'U' {
		e.Size *= 4
	}
	raw := make([]byte, e.Size)
	r, err := m.entries()
	if err == nil {
		_, err = io.ReadFull(r, raw)
	}
	return strings.ReplaceAll(string(raw), "\x00", ""), err == nil
}

// values returns the entries of the named arrays.
func (a *Archive) values(names ...string) ([][]float64, error) {
	lists := make([][]float64, len(names))
	for k, name := range names {
		v, ok := a.Lookup(name)
		if !ok {
			return nil, fmt.Errorf("the sparse matrix lacks its array %q", name)
		}
		var err error
		if lists[k], err = array.Values(v); err != nil {
			return nil, err
		}
	}
	return lists, nil
}

// sparseMatrix recognises what scipy.sparse.save_npz writes.
func (a *Archive) sparseMatrix() (array.Variable, bool) {
	layout, _ := a.Text("format")
	data, hasData := a.Lookup("data")
	shape, _ := a.Lookup("shape")
	if len(layout) != 3 || !hasData || !slices.Equal(shape.Dims, array.Dims{2}) {
		return array.Variable{}, false
	}
	sizes, err := array.Values(shape)
	dims, sizeErr := array.Sizes(sizes)
	v := array.Variable{Name: "data", Dims: dims, Type: "sparse " + data.Type, Numeric: true}
	v.Sparse = func() (*array.Sparse, error) { return a.readSparse(layout, dims) }
	return v, err == nil && sizeErr == nil
}

func (a *Archive) readSparse(layout string, dims array.Dims) (*array.Sparse, error) {
	if major := slices.Index([]string{"csr", "csc"}, layout); major >= 0 {
		lists, err := a.values("indptr", "indices", "data")
		if err != nil {
			return nil, err
		}
		return array.Compressed(dims, major, lists[0], lists[1], lists[2])
	}
	if layout != "coo" {
		return nil, fmt.Errorf("the sparse layout %s cannot be read; save the matrix with tocsr()", array.Quote(layout))
	}
	lists, err := a.values("row", "col", "data")
	if err != nil {
		return nil, err
	}
	s := &array.Sparse{Dims: dims, Index: make([][]int, 2), Values: lists[2]}
	for m := range s.Index {
		if len(lists[m]) != len(s.Values) {
			return nil, errors.New("the sparse matrix is damaged: its arrays differ in length")
		}
		if s.Index[m], err = array.Indices(lists[m], 0, dims[m]); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// ArchiveWriter writes a .npz file without compression. The same arrays always give the same bytes.
type ArchiveWriter struct{ zip *zip.Writer }

// NewArchiveWriter starts an archive on w.
func NewArchiveWriter(w io.Writer) ArchiveWriter { return ArchiveWriter{zip.NewWriter(w)} }

// Add starts an array, and returns the writer for its entries.
func (a ArchiveWriter) Add(name string, e array.Element, dims array.Dims) (io.Writer, error) {
	earliest := time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)
	w, err := a.zip.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: earliest})
	if err != nil {
		return nil, err
	}
	return w, WriteHeader(w, e, dims, false)
}

// AddInt adds an integer scalar.
func (a ArchiveWriter) AddInt(name string, value int64) error {
	w, err := a.Add(name, array.Element{Class: array.Int, Size: 8}, nil)
	if err != nil {
		return err
	}
	return binary.Write(w, binary.LittleEndian, value)
}

// AddText adds a string scalar.
func (a ArchiveWriter) AddText(name, value string) error {
	runes := []rune(value)
	w, err := a.Add(name, array.Element{Class: 'U', Size: len(runes)}, nil)
	if err != nil {
		return err
	}
	return binary.Write(w, binary.LittleEndian, runes)
}

// Close ends the archive.
func (a ArchiveWriter) Close() error { return a.zip.Close() }
