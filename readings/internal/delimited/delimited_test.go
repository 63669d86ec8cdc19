package delimited

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Whatever is read must come back byte for byte, and have the cells that encoding/csv finds in well-formed text.
func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"t,v\n1,\"a \"\"b\"\",\nc\"\n2,3", "\ufefft;v\r\n1;2,5\r\n\x1a", "  1   2.5 \r  2   3.5 \r", "t\x00\t\x001\x00\n\x00", "1|\xe4\n",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Parse(data)
		if err != nil {
			return
		}
		var back bytes.Buffer
		if err := file.Write(&back, sheet.Changes{}); err != nil || !bytes.Equal(back.Bytes(), data) {
			t.Fatalf("it came back as %q: %v", back.Bytes(), err)
		}
		if file.Separator == ' ' || file.wide != nil || !utf8.Valid(data) || bytes.ContainsAny(data, "\r#\ufeff\x1a") {
			return // which encoding/csv takes otherwise
		}
		reader := csv.NewReader(bytes.NewReader(data))
		reader.Comma, reader.FieldsPerRecord = rune(file.Separator), -1
		records, err := reader.ReadAll()
		if err != nil {
			return
		}
		for k, row := range file.Rows {
			if strings.TrimRight(file.raw[k], "\n") == "" {
				continue
			}
			if len(records) == 0 || !slices.EqualFunc(row.Cells, records[0], func(a, b string) bool { return a == trim(b) }) {
				t.Fatalf("line %d is %q, and the records left are %q", row.Line, row.Cells, records)
			}
			records = records[1:]
		}
	})
}
