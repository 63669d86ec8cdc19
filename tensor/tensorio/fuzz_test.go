package tensorio

import (
	"archive/zip"
	"bytes"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/envi"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/text"
)

// fuzzOptions keep a file that is rightly large from slowing the search.
var fuzzOptions = ReadOptions{Gaps: true, MaxEntries: 1 << 14}

func fromBytes(name string, content []byte) (*source, error) {
	src := &source{path: name, content: inMemory(content)}
	return src, src.detect()
}

// exercise reads content in every way. Each must give a well-formed result or a message that is safe to print.
func exercise(t *testing.T, name string, content []byte) *File[float64] {
	src, err := fromBytes(name, content)
	if !succeeded(t, err) {
		return nil
	}
	variables, _ := src.variables()
	for _, v := range variables[:min(len(variables), 4)] {
		opts := fuzzOptions
		opts.Var, opts.Reshape = v.Name, tensor.Shape{1, -1, 1}
		_, err := read[float32](src, opts)
		succeeded(t, err)
	}
	if m, err := readMatrix(src, fuzzOptions); succeeded(t, err) {
		inside := func(index []int, n int) bool {
			return len(index) == len(m.Values) &&
				!slices.ContainsFunc(index, func(k int) bool { return k < 0 || k >= n })
		}
		if m.Sparse && !(inside(m.RowIndex, m.Rows) && inside(m.ColIndex, m.Cols)) ||
			!m.Sparse && len(m.Values) != m.Rows*m.Cols {
			t.Fatalf("ill-formed matrix %v", m)
		}
	}
	f, err := read[float64](src, fuzzOptions)
	if succeeded(t, err) && f.Tensor.Shape().Len() > fuzzOptions.MaxEntries {
		t.Fatalf("a %v tensor passed the limit", f.Tensor.Shape())
	}
	return f
}

func succeeded(t *testing.T, err error) bool {
	if err != nil && strings.ContainsFunc(err.Error(), unicode.IsControl) {
		t.Fatalf("the message has a control character: %q", err)
	}
	return err == nil
}

func fuzzReader(f *testing.F, name string, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content []byte) { exercise(t, name, content) })
}

func FuzzNPY(f *testing.F) {
	fuzzReader(f, "x.npy", npyFloats("2, 1, 2", 1, 2, 3, 4), npyText("hi"),
		npyFile(">f2", true, "1, 2, 1, 2", make([]byte, 8)),
		npyWithHeader(3, `{"descr":"|b1","fortran_order":True,"shape":(2L,)}`, []byte{0, 1}),
		npyWithHeader(2, "{'descr': [('a', '<f8', (2,))], 'fortran_order': False, 'shape': ()}", nil))
}

func FuzzNPZ(f *testing.F) {
	fuzzReader(f, "x.npz", npzFile(zip.Store, members{"a": npyFloats("1, 1, 1", 1), "b": npyText("hi")}),
		npzFile(zip.Deflate, members{"x": usualNPY()}), npzFile(zip.Store, scipySparse("csr")))
}

// FuzzSparseNPZ and FuzzModel change the members of an archive, which a checksum would otherwise shield.
func FuzzSparseNPZ(f *testing.F) {
	for _, layout := range []string{"csr", "csc"} {
		m := scipySparse(layout)
		f.Add(layout, m["shape"], m["data"], m["indptr"], m["indices"])
	}
	m := scipySparse("coo")
	f.Add("coo", m["shape"], m["data"], m["row"], m["col"])
	f.Fuzz(func(t *testing.T, layout string, shape, data, first, second []byte) {
		exercise(t, "x.npz", npzFile(zip.Store, members{"format": npyText(layout), "shape": shape, "data": data,
			"indptr": first, "indices": second, "row": first, "col": second}))
	})
}

func FuzzModel(f *testing.F) {
	bare, one := bareFactors(), npyFloats("1, 1", 1)
	f.Add(bare["A"], bare["B"], bare["C"], []byte{}, npyFloats("", 1), npyText("triple"))
	f.Add(one, one, one, npyFloats("1, 1, 1", 1), []byte{}, []byte{})
	f.Add(one, one, one, []byte{}, []byte{}, npyText("cp"))
	f.Fuzz(func(t *testing.T, a, b, c, core, format, kind []byte) {
		arrays := members{"A": a, "B": b, "C": c, "core": core, "format": format, "model": kind}
		maps.DeleteFunc(arrays, func(_ string, content []byte) bool { return len(content) == 0 })
		m, err := readModel(must(fromBytes("m.npz", npzFile(zip.Store, arrays))))
		if succeeded(t, err) && m.Validate() != nil {
			t.Fatal(m.Validate())
		}
	})
}

func FuzzMAT(f *testing.F) {
	var seeds [][]byte
	for _, m := range []mat{{little, false}, {big, false}, {little, true}} {
		small := m.doubles("", []int32{2, 1}, 1, 2)
		seeds = append(seeds, m.file(m.sparse("s"), m.text("t")), m.file(m.sptensor("s")),
			m.file(m.object("x", "tensor", members{"data": small, "size": small})),
			m.file(m.object("s", "", members{"a": m.object("", "", members{"b": small}), "c": m.element(14, nil)})))
	}
	fuzzReader(f, "x.mat", seeds...)
}

func FuzzMAT73(f *testing.F) { fuzzReader(f, "x.mat", containerBytes(f, "v73.mat")) }

// FuzzHDF5 has a twin in package hdf5, which passes the checksums that shield the newer structures.
func FuzzHDF5(f *testing.F) {
	fuzzReader(f, "x.h5", append(writtenContents(f, "containers/*.h5"), containerBytes(f, "names-earliest"))...)
}

func FuzzNetCDF(f *testing.F) { fuzzReader(f, "x.nc", writtenContents(f, "containers/*.nc*")...) }

func FuzzNIfTI(f *testing.F) { fuzzReader(f, "x.nii", writtenContents(f, "containers/*.nii")...) }

func FuzzENVI(f *testing.F) {
	for _, header := range writtenContents(f, "containers/hole-*.hdr") {
		f.Add(header, containerBytes(f, "hole-bsq.img"))
	}
	f.Fuzz(func(t *testing.T, header, data []byte) {
		h, err := envi.ReadHeader(inMemory(header))
		if succeeded(t, err) {
			_, err = array.Load[float32](h.Variable(inMemory(data)), fuzzOptions.common())
			succeeded(t, err)
		}
	})
}

func FuzzGzip(f *testing.F) {
	fuzzReader(f, "x.gz", gzipped(usualNPY()), append(gzipped("1,2\n"), gzipped("3,4\n")...))
}

func FuzzFolder(f *testing.F) {
	f.Add([]byte(",230,235\n290,1,2\n294,3,4\n"), []byte("name,p,q\na,1,2\nb,3,\n"))
	f.Add([]byte("1 2 3 4\n"), gzipped("5 6 7 8\n"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		_, err := Read[float64](saveAll(t, members{"1.csv": first, "2.csv": second}), fuzzOptions)
		succeeded(t, err)
	})
}

func FuzzNetpbm(f *testing.F) {
	var seeds [][]byte
	for content := range netpbmSamples() {
		seeds = append(seeds, []byte(content))
	}
	fuzzReader(f, "x.pnm", seeds...)
}

func FuzzTIFF(f *testing.F) {
	seeds := slices.AppendSeq(slices.Collect(maps.Values(wideTIFFs(little))), maps.Values(wideTIFFs(big)))
	seeds = append(seeds, writtenContents(f, "pictures/*.tif")...)
	fuzzReader(f, "x.tif", append(seeds, tiffStack(little), pictureFiles(painted(0))["tiff"])...)
}

func FuzzPicture(f *testing.F) {
	colour, grey := pictureFiles(painted(0)), pictureFiles(greySlice(0))
	fuzzReader(f, "x.png", colour["png"], colour["bmp"], grey["png"], grey["bmp"], gradient(),
		writtenContents(f, "pictures/dots-2.png")[0], writtenContents(f, "pictures/code-animated.png")[0])
}

func FuzzTNS(f *testing.F) {
	seeds := [][]byte{[]byte("tensor\n3\n2 1 2\n1 2\n3\nNaN\n")}
	for _, content := range sparseTNS() {
		seeds = append(seeds, []byte(content))
	}
	fuzzReader(f, "x.tns", seeds...)
}

// FuzzTable also writes each long-form table, and must get the same one back.
func FuzzTable(f *testing.F) {
	for _, content := range tableForms() {
		f.Add([]byte(content))
	}
	for _, content := range []string{"1 2 3\n4 5 6\n", ",0,1\n0,5,6\n", "d;a;b\nx;1.234;2,5\ny;;3\n",
		",230,235,240\n290,7,1,4\n294,2,,9\n", table("time,1,2,3\n9:00,,,", 5, 3, hourly), table("t,7031,7002", 5, 2, sampleName),
		"a,b,c,d\n'=x,1/2/2024,9:30,1\n\"y\ny\",13/2/2024,24:00,2\n"} {
		f.Add([]byte(content))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		table := exercise(t, "x.csv", content)
		if table == nil || table.Labels[2] == nil {
			return
		}
		table.Header = []string{"first mode", "second mode", "third mode", "value"}
		var out bytes.Buffer
		must(0, text.WriteTable(&out, table.Tensor, ',', table.Header, table.Labels))
		back, err := read[float64](must(fromBytes("x.csv", out.Bytes())), fuzzOptions)
		if err != nil {
			if strings.Contains(err.Error(), "ambiguous") { // labels such as 1,234 were clear only beside semicolons
				return
			}
			t.Fatalf("%v in\n%s", err, &out)
		}
		same(t, back.Tensor, table.Tensor)
		if !reflect.DeepEqual(back.Metadata, table.Metadata) {
			t.Fatalf("%q and %q came back as %q and %q", table.Header, table.Labels, back.Header, back.Labels)
		}
	})
}
