package tensorio

import (
	"io"

	"github.com/tripledecomp/triple/tensor"
)

// storedSlab is the slices from first to end along a mode of a tensor whose entries stand one after another.
type storedSlab struct {
	whole       tensor.Shape
	columnMajor bool
	mode        tensor.Mode
	first, end  int
}

// slowest returns the mode that runs slowest, leaving aside those with a single index.
func (s storedSlab) slowest() tensor.Mode {
	order := s.order()
	for _, mode := range order {
		if s.whole[mode] > 1 {
			return mode
		}
	}
	return order[0]
}

// order returns the modes from the slowest to the fastest.
func (s storedSlab) order() [3]tensor.Mode {
	if s.columnMajor {
		return [3]tensor.Mode{2, 1, 0}
	}
	return tensor.Modes
}

// runs returns where the slab lies in a file whose entries, of so many bytes, start at an offset.
func (s storedSlab) runs(offset int64, size int) runs {
	slower := 1
	for _, mode := range s.order() {
		if mode == s.mode {
			break
		}
		slower *= s.whole[mode]
	}
	n := s.whole[s.mode]
	each := int64(size) * int64(s.whole.Len()/slower/n)
	return runs{offset: offset + each*int64(s.first), length: each * int64(s.end-s.first), stride: each * int64(n), count: slower}
}

// runs is a place among some equally long runs of a file's bytes, at equal distances.
type runs struct {
	offset, length, stride int64 // the offset is that of the current run
	count                  int   // the runs that are left
	done                   int64 // the bytes of the current run that are behind
}

// transfer reads or writes as much of data as the runs hold.
func (r *runs) transfer(data []byte, at func(data []byte, offset int64) (int, error)) (total int, err error) {
	for total < len(data) {
		if r.count == 0 {
			return total, io.EOF
		}
		n, err := at(data[total:][:min(int64(len(data)-total), r.length-r.done)], r.offset+r.done)
		if total, r.done = total+n, r.done+int64(n); r.done == r.length {
			r.offset, r.count, r.done = r.offset+r.stride, r.count-1, 0
		}
		if err != nil {
			return total, err
		}
	}
	return total, nil
}

type runReader struct {
	file io.ReaderAt
	runs
}

func (r *runReader) Read(data []byte) (int, error) { return r.transfer(data, r.file.ReadAt) }

type runWriter struct {
	file io.WriterAt
	runs
}

func (w *runWriter) Write(data []byte) (int, error) { return w.transfer(data, w.file.WriteAt) }
