package tensorio

import (
	"bytes"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestNetCDFMarksForGaps(t *testing.T) {
	for _, name := range []string{"default", "missing", "rounded", "range", "least", "unsigned"} {
		t.Run(name, func(t *testing.T) {
			warned(t, reads(t, container(t, "marks.nc"), ReadOptions{Var: name}, build(usual, withHole)), "")
		})
	}
}

func TestNetCDF4(t *testing.T) {
	path := save(t, "no extension", containerBytes(t, "short.nc"))
	if n := lists(t, path, map[string]string{"time": "[4] float64", "g/v": "[4 3 5] float32"}); n != 2 {
		t.Errorf("%d variables, but a bare dimension is none", n)
	}
	reads(t, path, ReadOptions{}, build(usual, func(i, j, t int) float64 {
		if i >= 2 { // other variables have made the dimension longer
			return nan
		}
		return code(i, j, t)
	}))
	reads(t, path, ReadOptions{Var: "time"}, values(4, 1, 1, 0, 1, 2, 3))
}

func TestNetCDFIsNotSentToALibraryThatLeavesItPacked(t *testing.T) {
	refuses(t, save(t, "x.nc", containerBytes(t, "refused.h5")), ReadOptions{Var: "zstd"}, "zstd", "xarray", "hdf5plugin")
}

func TestClassicNetCDFIsNotTakenAtItsWord(t *testing.T) {
	content := containerBytes(t, "hole-netcdf3_classic")
	const records, dimensions = 4, 12
	streamed := patched(content, records, raw[int32](big, -1))
	reads(t, save(t, "x.nc", streamed), ReadOptions{}, build(usual, withHole))
	reads(t, save(t, "x.nc", patched(content, records, raw[int32](big, 2))), ReadOptions{}, build(tensor.Shape{2, 3, 5}, withHole))
	for word, content := range map[string][]byte{
		"truncated":    patched(content, records, raw[int32](big, 1<<30)),
		"limit":        patched(content, dimensions, raw[int32](big, 1<<30)),
		"does not fit": patched(content, bytes.Index(content, []byte("\x01y\x00\x00\x00"))+5, raw[int32](big, 2)),
	} {
		refuses(t, save(t, "x.nc", content), ReadOptions{}, word)
	}
}
