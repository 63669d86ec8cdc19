package workbook

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// mover renumbers the rows of a sheet, and whatever refers to them, in one pass over the workbook's XML. The InsertRows
// of excelize takes a pass for each place, and leaves charts, notes and shared formulas behind.
type mover struct {
	sheet, sheetID string
	// moved holds where each row goes, counted from 0. The rows after those move as the last does.
	moved []int
}

// row returns the new number of a row. Both count from 1.
func (m mover) row(old int) int {
	if old < 1 {
		return old
	}
	k := min(old, len(m.moved)) - 1
	return min(old+m.moved[k]-k, excelize.TotalRows)
}

// moveRows returns a workbook in which the rows of a sheet have moved down. Its archive is not compressed.
func moveRows(data []byte, sheet string, moved []int) ([]byte, error) {
	reader, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	own, id, err := archive{reader}.findSheet(sheet)
	if err != nil {
		return nil, err
	}
	links, err := archive{reader}.relationships(own)
	if err != nil {
		return nil, err
	}
	m := mover{sheet, id, moved}
	var out bytes.Buffer
	writer := zip.NewWriter(&out)
	for _, member := range reader.File {
		content, err := readMember(member)
		if err != nil {
			return nil, err
		}
		part := partName(member.Name)
		linked := slices.ContainsFunc(links, func(r relationship) bool { return r.Target == part })
		switch extension := path.Ext(part); {
		case extension == ".vml" && linked:
			content = m.moveNotes(content)
		case part == own, extension == ".xml" && strings.HasPrefix(part, "xl/"):
			content, err = m.movePart(content, part == own || linked)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", member.Name, err)
		}
		w, err := writer.CreateHeader(&zip.FileHeader{Name: member.Name})
		if err != nil {
			return nil, err
		}
		w.Write(content) // to memory
	}
	err = writer.Close()
	return out.Bytes(), err
}

// noteRow matches the row of a note, counted from 0, in VML. That is often no well-formed XML.
var noteRow = regexp.MustCompile(`<(\w+:)?Row>\d+`)

func (m mover) moveNotes(vml []byte) []byte {
	return noteRow.ReplaceAllFunc(vml, func(match []byte) []byte {
		tag, number, _ := strings.Cut(string(match), ">")
		row, _ := strconv.Atoi(number)
		return fmt.Appendf(nil, "%s>%d", tag, m.row(row+1)-1)
	})
}

// formulaElements hold a formula or a list of ranges as their text, in sheets, tables, charts and the list of names.
var formulaElements = []string{
	"f", "formula", "formula1", "formula2", "sqref", "definedName", "calculatedColumnFormula", "totalsRowFormula",
}

// partMover is a [mover] on its way through one part.
type partMover struct {
	mover
	// own says that a reference without a sheet is to the one whose rows move.
	own bool
	// open names the elements around the place that is reached, from the root.
	open []string
	// cell is the last one that was met, where it was before the move.
	cell reference
	// shared holds the shared formulas by their ids, and sharing is the id of the one that is open.
	shared  map[string]sharedFormula
	sharing string
	// pending is the text to write after the last tag.
	pending string
	// chainSheet is the sheet that the chain of calculations last named.
	chainSheet string
	// anchorShift is how far the top of the last drawing moved.
	anchorShift int
}

type sharedFormula struct {
	cell reference
	text string
}

// movePart returns a part with its references changed. Tags and text that have none keep their bytes.
func (m mover) movePart(data []byte, own bool) ([]byte, error) {
	p := partMover{mover: m, own: own, shared: map[string]sharedFormula{}}
	decoder, out := xml.NewDecoder(bytes.NewReader(data)), bytes.NewBuffer(make([]byte, 0, len(data)))
	reopened := false // a tag such as <f/> was written as <f>
	for {
		start := decoder.InputOffset()
		token, err := decoder.RawToken()
		if err == io.EOF {
			return out.Bytes(), nil
		} else if err != nil {
			return nil, err
		}
		raw, changed := data[start:decoder.InputOffset()], false
		switch t := token.(type) {
		case xml.StartElement:
			if changed = p.enter(&t); changed {
				writeTag(out, t)
				xml.EscapeText(out, []byte(p.pending))
				p.pending, reopened = "", bytes.HasSuffix(raw, []byte("/>"))
			}
		case xml.EndElement:
			p.open, p.sharing = p.open[:max(len(p.open)-1, 0)], ""
			if changed, reopened = reopened, false; changed {
				out.WriteString("</" + qualified(t.Name) + ">")
			}
		case xml.CharData:
			text := p.moveText(string(t))
			if changed = text != string(t); changed {
				xml.EscapeText(out, []byte(text))
			}
		}
		if !changed {
			out.Write(raw)
		}
	}
}

func qualified(name xml.Name) string { return strings.TrimPrefix(name.Space+":"+name.Local, ":") }

func writeTag(out *bytes.Buffer, tag xml.StartElement) {
	out.WriteString("<" + qualified(tag.Name))
	for _, a := range tag.Attr {
		out.WriteString(" " + qualified(a.Name) + `="`)
		xml.EscapeText(out, []byte(a.Value))
		out.WriteByte('"')
	}
	out.WriteByte('>')
}

// within reports whether the innermost open elements are the given ones.
func (p *partMover) within(names ...string) bool {
	return len(p.open) >= len(names) && slices.Equal(p.open[len(p.open)-len(names):], names)
}

func (p *partMover) moveFormula(formula string, own bool) string {
	return mapReferences(formula, func(r reference) reference {
		if own && r.sheet == "" || strings.EqualFold(r.sheet, p.sheet) {
			r.row = p.row(r.row)
		}
		return r
	})
}

// enter takes note of an element, and reports whether it changed its attributes.
func (p *partMover) enter(tag *xml.StartElement) bool {
	p.open = append(p.open, tag.Name.Local)
	before, own := slices.Clone(tag.Attr), p.own
	switch {
	case p.within("sheetData", "row"): // which, like a cell, may leave its place to be counted
		row, _ := strconv.Atoi(attribute(tag, "r"))
		if p.cell = (reference{row: cmp.Or(row, p.cell.row+1)}); own {
			setAttribute(tag, "r", strconv.Itoa(p.row(p.cell.row)))
		}
	case p.within("row", "c"):
		column, _, _ := excelize.CellNameToCoordinates(attribute(tag, "r"))
		if p.cell.column = max(column, p.cell.column+1); own {
			setAttribute(tag, "r", cellName(p.row(p.cell.row)-1, p.cell.column-1))
		}
	case p.within("c", "f") && attribute(tag, "t") == "shared":
		p.unshare(tag)
	case p.within("calcChain", "c"):
		p.chainSheet = cmp.Or(attribute(tag, "i"), p.chainSheet)
		setAttribute(tag, "r", p.moveFormula(attribute(tag, "r"), p.chainSheet == p.sheetID))
	case p.within("worksheetSource"): // of a pivot table
		own = strings.EqualFold(attribute(tag, "sheet"), p.sheet)
	}
	for k, a := range tag.Attr {
		if a.Name.Local == "ref" || a.Name.Local == "sqref" {
			tag.Attr[k].Value = p.moveFormula(a.Value, own)
		}
	}
	return !slices.Equal(before, tag.Attr)
}

// unshare gives a cell a formula of its own. A shared one is written once, and holds for other cells by their distance,
// which a move changes.
func (p *partMover) unshare(tag *xml.StartElement) {
	id := attribute(tag, "si")
	if attribute(tag, "ref") != "" { // the first cell
		delete(p.shared, id)
	} else if first, ok := p.shared[id]; ok {
		p.pending = p.moveFormula(copyFormula(first.text, p.cell.column-first.cell.column, p.cell.row-first.cell.row), p.own)
	}
	p.sharing = id
	tag.Attr = slices.DeleteFunc(tag.Attr, func(a xml.Attr) bool { return slices.Contains([]string{"t", "si", "ref"}, a.Name.Local) })
}

func (p *partMover) moveText(text string) string {
	switch {
	case len(p.open) == 0:
	case p.own && p.within("from", "row"): // of a drawing, from 0
		row, _ := strconv.Atoi(text)
		p.anchorShift = p.row(row+1) - 1 - row
		return strconv.Itoa(row + p.anchorShift)
	case p.own && p.within("to", "row"): // it keeps its height
		row, _ := strconv.Atoi(text)
		return strconv.Itoa(row + p.anchorShift)
	case slices.Contains(formulaElements, p.open[len(p.open)-1]):
		if _, known := p.shared[p.sharing]; known {
			return "" // some programs repeat it, and it has been written
		} else if p.sharing != "" {
			p.shared[p.sharing] = sharedFormula{p.cell, text}
		}
		return p.moveFormula(text, p.own)
	}
	return text
}

func attribute(tag *xml.StartElement, name string) string {
	if k := slices.IndexFunc(tag.Attr, func(a xml.Attr) bool { return a.Name == xml.Name{Local: name} }); k >= 0 {
		return tag.Attr[k].Value
	}
	return ""
}

func setAttribute(tag *xml.StartElement, name, value string) {
	tag.Attr = slices.DeleteFunc(tag.Attr, func(a xml.Attr) bool { return a.Name == xml.Name{Local: name} })
	tag.Attr = slices.Insert(tag.Attr, 0, xml.Attr{Name: xml.Name{Local: name}, Value: value})
}
