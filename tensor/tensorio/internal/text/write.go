package text

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// WriteTNS writes x as a dense tensor in the Tensor Toolbox's format, with the first index fastest.
func WriteTNS[T tensor.Float](w io.Writer, x *tensor.Dense[T]) error {
	n := x.Shape()
	line := fmt.Appendf(nil, "tensor\n3\n%d %d %d\n", n[0], n[1], n[2])
	for run := range array.Runs(x.Permute(2, 1, 0)) {
		for _, v := range run {
			line = append(appendNumber(line, float64(v), 8*array.SizeOf[T]()), '\n')
			if _, err := w.Write(line); err != nil {
				return err
			}
			line = line[:0]
		}
	}
	return nil
}

// WriteTable writes x in long form, with the last index fastest. A mode without labels counts from 0. Without a header,
// the table gets one unless it has all its labels, and so came from a table that had none.
func WriteTable[T tensor.Float](w io.Writer, x *tensor.Dense[T], separator byte, header []string,
	labels [3][]string) error {
	n := x.Shape()
	if len(header) != 0 && len(header) != longWidth {
		return fmt.Errorf("%w: a header has %d names, not %d", tensor.ErrShape, longWidth, len(header))
	}
	var cells [3][]string
	ascii := !slices.ContainsFunc(header, notASCII)
	for mode, names := range labels {
		if len(names) != 0 && len(names) != n[mode] {
			return fmt.Errorf("%w: mode %d of a %v tensor has %d labels", tensor.ErrShape, mode, n, len(names))
		}
		if len(names) == 0 && len(header) == 0 {
			header = []string{"i", "j", "t", "value"}
		}
		cells[mode], ascii = quoteAll(names), ascii && !slices.ContainsFunc(names, notASCII)
	}
	var line []byte
	if !ascii {
		line = append(line, "\ufeff"...) // without it Excel assumes a legacy code page
	}
	if len(header) != 0 {
		line = append(line, strings.Join(quoteAll(header), string(separator))+"\n"...)
	}
	for at := range n.Len() {
		index := [3]int{at / n[2] / n[1], at / n[2] % n[1], at % n[2]}
		for mode, k := range index {
			if len(cells[mode]) == 0 {
				line = strconv.AppendInt(line, int64(k), 10)
			} else {
				line = append(line, cells[mode][k]...)
			}
			line = append(line, separator)
		}
		start := len(line)
		line = appendNumber(line, float64(x.At(index[0], index[1], index[2])), 8*array.SizeOf[T]())
		mark := len(line) - 4
		if separator != ',' && mark > start && line[mark] == '.' && isUnclear(string(line[start:]), mark-start) {
			line = append(line, '0') // so that 1.234 cannot pass for a thousand and more
		}
		line = append(line, '\n')
		if _, err := w.Write(line); err != nil {
			return err
		}
		line = line[:0]
	}
	return nil
}

func notASCII(s string) bool { return strings.ContainsFunc(s, func(c rune) bool { return c > '~' }) }

// quoteAll returns labels as cells that stay text and read back whole, whichever separator a reader tries.
func quoteAll(labels []string) []string {
	cells := make([]string, len(labels))
	for k, label := range labels {
		cells[k] = guard(label)
		if strings.ContainsAny(label, ",;|\t\"\r\n") || strings.IndexAny(label, "#%") == 0 {
			cells[k] = `"` + strings.ReplaceAll(cells[k], `"`, `""`) + `"`
		}
	}
	return cells
}
