package tensorio

import (
	"errors"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestContainersGiveWhatTheirWritersWereGiven(t *testing.T) {
	formats := map[string]string{".h5": "hdf5", ".nc": "netcdf", ".nii": "nifti"}
	everyFifth := func(i, j, t int) float64 {
		if i%5 != 0 {
			return -1
		}
		return code(i, j, t)
	}
	for pattern, want := range map[string]*tensor.Dense[float64]{
		"code-*": build(usual, code), "hole-*": build(usual, withHole), "frame-*": build(tensor.Shape{4, 3, 1}, code),
		"deep-*": build(tensor.Shape{11, 12, 13}, everyFifth),
	} {
		for _, path := range written(t, "containers/"+pattern) {
			t.Run(filepath.Base(path), func(t *testing.T) {
				f := reads(t, path, ReadOptions{Map: true}, want)
				same(t, must(Read[float32](path, ReadOptions{})).Tensor, tensor.Convert[float32](want))
				warned(t, f, "")
				if format, known := formats[extension(plainName(path))]; known && f.Format != format {
					t.Errorf("format %s, want %s", f.Format, format)
				}
			})
		}
	}
}

// TestACutContainerIsRefused allows for a cut that takes only padding.
func TestACutContainerIsRefused(t *testing.T) {
	for _, pattern := range []string{"code-*.h5", "*.nii", "code-*.nc", "hole-*.nc*", "v73.mat*"} {
		for _, content := range writtenContents(t, "containers/"+pattern) {
			whole := must(fromBytes("x", content))
			opts := ReadOptions{}
			if whole.format == "mat" {
				opts.Var = "x"
			}
			want := must(read[float64](whole, opts)).Tensor
			for n := len(content) - 1; n > 8; n -= 1 + (len(content)-n)/8 {
				src, err := fromBytes(strings.TrimRight(pattern, "*"), content[:n])
				var f *File[float64]
				if err == nil {
					f, err = read[float64](src, opts)
				}
				if err == nil {
					same(t, f.Tensor, want)
				} else if !errors.Is(err, io.ErrUnexpectedEOF) {
					t.Errorf("%s cut to %d of %d bytes: %v", pattern, n, len(content), err)
				}
			}
		}
	}
}

func TestGzip(t *testing.T) {
	want, packed := build(usual, code), gzipped(usualNPY())
	reads(t, save(t, "x.npy.gz", packed), ReadOptions{Map: true}, want)
	reads(t, save(t, "members", append(gzipped(usualNPY()[:99]), gzipped(usualNPY()[99:])...)), ReadOptions{}, want)
	reads(t, save(t, "x.tns.GZ", gzipped("1 1 2 7\n")), ReadOptions{}, values(1, 1, 2, 0, 7))
	refuses(t, save(t, "x.gz", packed[:len(packed)-9]), ReadOptions{}, "truncated")
	refuses(t, save(t, "x.gz", patched(packed, len(packed)-8, []byte("sum"))), ReadOptions{}, "checksum")
	refuses(t, save(t, "x.gz", gzipped(packed)), ReadOptions{}, "twice")
}

func TestForeignFormatsAreNamed(t *testing.T) {
	for _, c := range []struct{ name, content, format, remedy string }{
		{"x", "PAR1\x15\x04", "Parquet", "read_parquet"},
		{"x.dat", "GRIB\x00\x00\x00\x02", "GRIB", "grib_to_netcdf"},
		{"x", string(gzipped("RDX3\nX\n")), "R data", "writeMat"},
		{"x.rds", "\xfd7zXZ", "R data", "writeMat"},
		{"IM0001", strings.Repeat("\x00", 128) + "DICM\x02\x00", "DICOM", "dcm2niix"},
		{"IM0002", string(patched(containerBytes(t, "code-pair.hdr"), 128, []byte("DICM\x02\x00"))), "DICOM", "dcm2niix"},
		{"x.pbm", "P1\n2 2\n0 1\n1 0\n", "netpbm", "TIFF"},
		{"x.hdf", "\x0e\x03\x13\x01", "HDF4", "h4toh5"},
	} {
		refuses(t, save(t, c.name, c.content), ReadOptions{}, c.format, c.remedy)
	}
	refuses(t, saveAll(t, map[string]string{".zarray": "{}", "0.0": "\x02"}), ReadOptions{}, "Zarr")
	refuses(t, saveAll(t, map[string]string{"1.dcm": "\x00", "README.txt": "1 2"}), ReadOptions{}, "DICOM")
	reads(t, save(t, "x.csv", "GRIB,PAR1\n1,2\n"), ReadOptions{}, values(1, 2, 1, 1, 2))
}
