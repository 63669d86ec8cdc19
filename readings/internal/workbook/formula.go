package workbook

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// reference is a cell in a formula, or one end of a range. Its column or its row is 0 if the range is of whole ones.
type reference struct {
	// sheet is empty for the formula's own.
	sheet                 string
	column, row           int
	fixedColumn, fixedRow bool
}

var (
	// formulaWord matches a string, a table's column, or a word with the sheet before it (ECMA-376, part 1, 18.17.2).
	formulaWord = regexp.MustCompile(`"[^"]*"|(?:('(?:[^']|'')+'|(?:\[\d+\])?[\pL\pN_.]+)!)?([\pL\pN_.$]+)|\[[^\]]*\]`)
	address     = regexp.MustCompile(`^(?:(\$?)([A-Z]{1,3}))?(?:(\$?)([1-9]\d{0,6}))?$`)
)

// mapReferences returns a formula, or a list of ranges, with each reference changed. All else keeps its text.
func mapReferences(formula string, change func(reference) reference) string {
	var out strings.Builder
	done, sheet := 0, ""
	for _, m := range formulaWord.FindAllStringSubmatchIndex(formula, -1) {
		start, end := m[4], m[5]
		if start < 0 {
			continue
		}
		endsRange := strings.HasSuffix(formula[:m[0]], ":")
		if m[2] >= 0 {
			sheet = strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(formula[m[2]:m[3]], "'"), "'"), "''", "'")
		} else if !endsRange {
			sheet = ""
		}
		r, ok := parseReference(formula[start:end])
		inRange := endsRange || strings.HasPrefix(formula[end:], ":")
		if !ok || strings.HasPrefix(formula[end:], "(") || (r.row == 0 || r.column == 0) && !inRange {
			continue // a name, a function or a number
		}
		r.sheet = sheet
		out.WriteString(formula[done:start] + change(r).String())
		done = end
	}
	return out.String() + formula[done:]
}

func parseReference(word string) (r reference, ok bool) {
	m := address.FindStringSubmatch(word)
	if m == nil {
		return r, false
	}
	r.fixedColumn, r.fixedRow = m[1] != "", m[3] != ""
	r.row, _ = strconv.Atoi(m[4])
	var err error
	if m[2] != "" {
		r.column, err = excelize.ColumnNameToNumber(m[2])
	}
	return r, err == nil && r.row <= excelize.TotalRows
}

// String leaves out the sheet.
func (r reference) String() (text string) {
	if r.fixedColumn {
		text = "$"
	}
	column, _ := excelize.ColumnNumberToName(r.column) // which is empty for 0
	if text += column; r.fixedRow {
		text += "$"
	}
	if r.row > 0 {
		text += strconv.Itoa(r.row)
	}
	return text
}

// copyFormula returns what a formula becomes when it is copied some columns to the right and some rows down.
func copyFormula(formula string, columns, rows int) string {
	return mapReferences(formula, func(r reference) reference {
		if r.column > 0 && !r.fixedColumn {
			r.column = min(max(r.column+columns, 1), excelize.MaxColumns)
		}
		if r.row > 0 && !r.fixedRow {
			r.row = min(max(r.row+rows, 1), excelize.TotalRows)
		}
		return r
	})
}

// keepsToRow reports whether a formula would mean the same in any row: it refers only to its own, and to fixed ones.
func keepsToRow(formula string, row int) bool {
	keeps := true
	mapReferences(formula, func(r reference) reference {
		keeps = keeps && (r.row == 0 || r.fixedRow || r.row == row && r.sheet == "")
		return r
	})
	return keeps
}
