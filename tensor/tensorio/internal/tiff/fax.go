package tiff

import (
	"errors"
	"io"
)

var errFax = errors.New("it has a wrong fax code")

// faxReader decodes the rows of ITU-T T.4 (Group 3) and T.6 (Group 4), and the bare runs of TIFF 6.0, section 10.
// What those call white is a bit of 0, whichever colour the page gives it.
type faxReader struct {
	stored io.ByteReader
	codec  codec
	width  int
	held   byte // of which the lowest have bits are unread
	have   int
	err    error
	// above and row hold the changing elements of two rows: the columns at which the colour changes, first to black.
	above, row      []int
	packed, pending []byte
}

func newFaxReader(stored io.ByteReader, c codec, width int) *faxReader {
	return &faxReader{stored: stored, codec: c, width: width, packed: make([]byte, (width+7)/8)}
}

func (r *faxReader) Read(to []byte) (int, error) {
	if len(r.pending) == 0 {
		if r.nextRow(); r.err != nil {
			return 0, r.err
		}
		r.pack()
	}
	n := copy(to, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

func (r *faxReader) pack() {
	clear(r.packed)
	for k := 0; k < len(r.row); k += 2 {
		for x := r.row[k]; x < r.changeAt(r.row, k+1); x++ {
			r.packed[x/8] |= 0x80 >> (x % 8)
		}
	}
	r.pending = r.packed
}

// changeAt returns the k-th changing element of a row, or the imaginary one after its end.
func (r *faxReader) changeAt(row []int, k int) int {
	if k < len(row) {
		return row[k]
	}
	return r.width
}

func (r *faxReader) bit() int {
	if r.have == 0 && r.err == nil {
		r.held, r.err = r.stored.ReadByte()
		r.have = 8
	}
	if r.err != nil {
		return 1
	}
	r.have--
	return int(r.held >> r.have & 1)
}

func (r *faxReader) fail() {
	if r.err == nil {
		r.err = errFax
	}
}

// symbol returns the meaning of the next word of a code.
func (r *faxReader) symbol(c *code) int {
	for word := 1; word < len(c) && r.err == nil; word = word<<1 | r.bit() {
		if c[word] != 0 {
			return int(c[word]) - 1
		}
	}
	r.fail()
	return 0
}

func (r *faxReader) nextRow() {
	r.above, r.row = r.row, r.above[:0]
	twoDimensional := r.codec.compression == faxGroup4
	switch r.codec.compression {
	case huffmanRuns:
		r.have = 0 // each row starts a byte
	case faxGroup3:
		r.skipEndOfLine()
		twoDimensional = r.codec.twoDimensional && r.bit() == 0
	}
	if twoDimensional {
		r.readModes()
		return
	}
	for a0 := 0; a0 < r.width && r.err == nil; {
		a0 = r.readRun(a0)
	}
}

// skipEndOfLine reads eleven zeros, or more as fill, and a one.
func (r *faxReader) skipEndOfLine() {
	zeros := 0
	for r.bit() == 0 {
		zeros++
	}
	if zeros < 11 {
		r.fail()
	}
}

// readRun reads a run of the current colour from a column on, and returns its end.
func (r *faxReader) readRun(from int) int {
	for r.err == nil && from <= r.width {
		length := r.symbol(&faxCodes().runs[len(r.row)%2])
		if from += length; length < makeUpStep {
			break
		}
	}
	return r.change(from)
}

// change adds a changing element. A run of no length undoes the change before it.
func (r *faxReader) change(x int) int {
	switch last := len(r.row) - 1; {
	case x < 0 || x > r.width || last >= 0 && x < r.row[last]:
		r.fail()
	case last >= 0 && x == r.row[last]:
		r.row = r.row[:last]
	default:
		r.row = append(r.row, x)
	}
	return x
}

// readModes reads a row that is coded against the one above (T.4, 4.2.1.3).
func (r *faxReader) readModes() {
	b1 := 0 // its index in the row above: the first change right of a0 to the colour that a0 does not have
	for a0 := -1; a0 < r.width && r.err == nil; {
		for b1 > 0 && r.changeAt(r.above, b1-1) > a0 {
			b1--
		}
		for r.changeAt(r.above, b1) <= a0 || b1%2 != len(r.row)%2 {
			b1++
		}
		switch mode := r.symbol(&faxCodes().modes); mode {
		case passMode:
			a0 = r.changeAt(r.above, b1+1)
		case horizontalMode:
			a0 = r.readRun(r.readRun(max(a0, 0)))
		default:
			a1 := r.changeAt(r.above, b1) + mode - verticalMode
			if a1 < a0 {
				r.fail()
			}
			a0 = r.change(a1)
		}
	}
}
