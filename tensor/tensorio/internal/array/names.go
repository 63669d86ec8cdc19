package array

import (
	"cmp"
	"errors"
	"strings"
)

// ErrZarr refuses a Zarr store, which is a folder or a zip archive.
var ErrZarr = errors.New("a Zarr store cannot be read; in Python, use " +
	"numpy.save('x.npy', zarr.open_array(STORE, path=NAME, mode='r')[:])")

// DescribesZarr reports whether a file's name is that of the description of a Zarr array or group.
func DescribesZarr(name string) bool {
	return name == ".zarray" || name == ".zgroup" || name == "zarr.json"
}

// CompareNaturally orders names without regard to case, and with runs of digits by value, so that 2 is before 10.
func CompareNaturally(a, b string) int {
	a, b = strings.ToLower(a), strings.ToLower(b)
	for a != "" && b != "" {
		restA, restB := strings.TrimLeft(a, "0123456789"), strings.TrimLeft(b, "0123456789")
		if len(restA) == len(a) || len(restB) == len(b) {
			if a[0] != b[0] {
				return cmp.Compare(a[0], b[0])
			}
			a, b = a[1:], b[1:]
			continue
		}
		m, n := strings.TrimLeft(a[:len(a)-len(restA)], "0"), strings.TrimLeft(b[:len(b)-len(restB)], "0")
		if c := cmp.Or(cmp.Compare(len(m), len(n)), cmp.Compare(m, n)); c != 0 {
			return c
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}
