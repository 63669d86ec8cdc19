package matfile

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// CheckSize returns an error if a tensor is larger than the 2 GiB that MATLAB allows one variable in this format.
func CheckSize(shape tensor.Shape, entrySize int) error {
	if size := array.Dims(shape[:]).Len() * float64(entrySize); size > math.MaxInt32-256 {
		return fmt.Errorf("a %v tensor takes %s, and a .mat variable at most 2 GiB; use .npy", shape, memory.Size(size))
	}
	return nil
}

// Write writes x, uncompressed, as the only variable. Its name must be a MATLAB identifier.
func Write[T tensor.Float](w io.Writer, name string, x *tensor.Dense[T]) error {
	shape := x.Shape()
	if err := CheckSize(shape, array.SizeOf[T]()); err != nil {
		return err
	}
	class, kind := classDouble, miDouble
	if array.SizeOf[T]() == 4 {
		class, kind = classSingle, miSingle
	}
	size := shape.Len() * array.SizeOf[T]()
	body := appendWords(nil, miUint32, 8, class, 0, miInt32, 12, shape[0], shape[1], shape[2], 0, miInt8, len(name))
	body = append(append(body, name...), padding(len(name))...)
	body = appendWords(body, kind, size)

	header := fmt.Appendf(nil, "%-116s", "MATLAB 5.0 MAT-file, written by triple")
	header = append(header, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 'I', 'M') // no subsystem data, version 0x100, little-endian
	header = appendWords(header, miMatrix, len(body)+size+len(padding(size)))
	if _, err := w.Write(append(header, body...)); err != nil {
		return err
	}
	if err := array.Encode(w, x.Permute(2, 1, 0)); err != nil {
		return err
	}
	_, err := w.Write(padding(size))
	return err
}

func appendWords(to []byte, words ...int) []byte {
	for _, word := range words {
		to = binary.LittleEndian.AppendUint32(to, uint32(word))
	}
	return to
}

func padding(size int) []byte { return make([]byte, -size&7) }
