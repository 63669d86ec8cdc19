package delimited

import (
	"bufio"
	"cmp"
	"io"
	"strings"

	"golang.org/x/text/transform"

	"github.com/tripledecomp/triple/readings/internal/sheet"
)

// Write writes the file with the changes.
func (f *File) Write(w io.Writer, changes sheet.Changes) error {
	if f.wide == nil {
		return f.writeNarrow(w, changes)
	}
	encoder := transform.NewWriter(w, f.wide.NewEncoder())
	return cmp.Or(f.writeNarrow(encoder, changes), encoder.Close())
}

func (f *File) writeNarrow(w io.Writer, changes sheet.Changes) error {
	out := bufio.NewWriter(w)
	out.WriteString(f.mark)
	models := models{File: f, rows: map[int][]string{}}
	lineEnd := "\n"
	for row, raw := range f.raw {
		text := strings.TrimRight(raw, "\r\n")
		ownEnd := raw[len(text):]
		lineEnd = cmp.Or(ownEnd, lineEnd)
		if fills := changes.Fills[row]; len(fills) > 0 {
			text = models.change(text, fills)
		}
		out.WriteString(text)
		for _, entries := range changes.Added[row] {
			out.WriteString(lineEnd)
			out.WriteString(models.change("", entries))
		}
		out.WriteString(ownEnd)
	}
	out.WriteString(f.tail)
	return out.Flush()
}

// models writes fields in the form of others. It keeps the rows that it last cut.
type models struct {
	*File
	rows map[int][]string
}

// change returns the text of a row with some fields replaced. A row that is too short gets more.
func (m models) change(text string, entries []sheet.Entry) string {
	fields, _ := cutRow(nil, text, m.Separator)
	between, tail := string(m.Separator), ""
	if m.Separator == ' ' {
		between, tail = "", text[len(strings.TrimRight(text, " \t")):]
	}
	for _, e := range entries {
		for len(fields) <= e.Column {
			fields = append(fields, "")
		}
		fields[e.Column] = m.field(e)
	}
	return strings.Join(fields, between) + tail
}

func (m models) model(row, column int) string {
	const keep = 64
	if m.rows[row] == nil {
		if len(m.rows) == keep {
			clear(m.rows)
		}
		m.rows[row], _ = cutRow(nil, m.raw[row], m.Separator)
	}
	return sheet.Row{Cells: m.rows[row]}.Cell(column)
}

// field returns an entry as it is written: with the quotes of its model, and aligned as that is.
func (m models) field(e sheet.Entry) string {
	model := m.model(e.Like, e.Column)
	if m.Rows[e.Like].Cell(e.Column) == e.Text && (model != "" || m.Separator != ' ') {
		return model
	}
	bare := strings.Trim(model, " \t")
	before, after, _ := strings.Cut(model, bare)
	text := e.Text
	if m.legacy {
		text = toLegacy(text)
	}
	if text == "" && m.Separator == ' ' {
		text = "NaN" // blanks cannot hold an empty cell
	}
	if strings.HasPrefix(bare, `"`) || strings.ContainsAny(text, "\"\r\n"+string(m.Separator)) {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	switch spare := len(bare) - len(text); {
	case strings.HasPrefix(before, "  "):
		before = strings.Repeat(" ", max(len(before)+spare, 1))
	case strings.HasSuffix(after, "  "):
		after = strings.Repeat(" ", max(len(after)+spare, 1))
	case before == "" && m.Separator == ' ' && e.Column > 0:
		before = " "
	}
	return before + text + after
}
