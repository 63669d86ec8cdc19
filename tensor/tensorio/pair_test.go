package tensorio

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestNIfTIHeaders(t *testing.T) {
	const dim, datatype, slope, magic = 40, 70, 112, 344
	content := containerBytes(t, "code-1.nii")
	for _, unused := range []float32{0, float32(nan)} {
		reads(t, save(t, "x.nii", patched(content, slope, raw(little, unused, 7))), ReadOptions{}, build(usual, code))
	}
	for word, content := range map[string][]byte{
		"truncated": patched(content, dim, raw[int16](little, 3, 30000, 30000, 30000)),
		"size -4":   patched(content, dim, raw[int16](little, 3, -4)),
		"9 modes":   patched(content, dim, raw[int16](little, 9)),
		"complex":   patched(content, datatype, raw[int16](little, 32)),
		"RGB":       patched(content, datatype, raw[int16](little, 128)),
		"intercept": patched(content, slope, raw(little, 2, float32(nan))),
		"Analyze":   patched(content, magic, make([]byte, 4)),
		"x.img":     containerBytes(t, "code-pair.hdr"),
	} {
		refuses(t, save(t, "x.nii", content), ReadOptions{}, word)
	}
}

const enviHeader = "ENVI\nsamples = 3\nlines = 4\nbands = 5\ndata type = 12\ninterleave = bip\nbyte order = 0\n"

// enviPair returns the path of a header that has one text replaced, beside the named data file.
func enviPair(t *testing.T, old, new, name string, data []byte) string {
	header := strings.Replace(enviHeader, old, new, 1)
	return filepath.Join(saveAll(t, members{"x.hdr": []byte(header), name: data}), "x.hdr")
}

func TestENVIHeaders(t *testing.T) {
	data := raw(little, listed[uint16](false)...)
	for _, c := range []struct {
		old, new, name string
		data           []byte
		warning        string
	}{
		{"ENVI\nsamples = 3\n", "\ufeffENVI\r\n; samples = 9\r\nSamples=3\r\n", "x.IMG", data, ""},
		{"lines", "header offset = 2\nlines", "x", append([]byte("\x1f\x8b"), data...), ""},
		{"lines", "file compression = 1\nlines", "x.dat", gzipped(data), ""},
		{"", "", "x.bip.gz", gzipped(data), ""},
		{"byte order = 0\n", "", "x.img", data, "no byte order"},
		{"lines", "reflectance scale factor = 10000\nlines", "x.img", data, "as stored"},
		{"", "", "x.img", append(data, 0, 0), "more than the header"},
	} {
		header := enviPair(t, c.old, c.new, c.name, c.data)
		for _, path := range []string{header, filepath.Join(filepath.Dir(header), c.name)} {
			warned(t, reads(t, path, ReadOptions{}, build(usual, code)), c.warning)
		}
	}
	for _, c := range []struct{ old, new, word string }{
		{"lines = 4", "lines = 4000000000", "truncated"},
		{"lines = 4\n", "", "lacks the line"},
		{"lines = 4", "lines = 4\nlines = 2", "twice"},
		{"lines = 4", "description = {\nlines = 4", "braces"},
		{"bip", "pib", "interleave"},
		{"12", "6", "complex"},
		{"lines", "major frame offsets = {0, 4}\nlines", "frame offsets"},
		{"lines", "file type = TIFF\nlines", "own name"},
	} {
		refuses(t, enviPair(t, c.old, c.new, "x.img", data), ReadOptions{}, c.word)
	}
	refuses(t, enviPair(t, "", "", "x.raw", data[1:]), ReadOptions{}, `its data file "x.raw"`, "truncated")
	refuses(t, enviPair(t, "", "", "y.img", data), ReadOptions{}, "not beside it")
	refuses(t, save(t, "x.img", data), ReadOptions{}, "ENVI header")
}
