package readings_test

import (
	"archive/zip"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/tripledecomp/triple/readings"
)

func newStyle(t *testing.T, book *excelize.File, format string) int {
	id, err := book.NewStyle(&excelize.Style{CustomNumFmt: &format})
	must(t, err)
	return id
}

// newWorkbook has the hours 0 to 39 on the sheet "log", less 10, 11 and 25, in the rows 2 to 38. B7 is a gap.
func newWorkbook(t *testing.T, from1904 bool) *excelize.File {
	book := excelize.NewFile()
	must(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	must(t, book.SetSheetName("Sheet1", "about"))
	_, err := book.NewSheet("log")
	must(t, err)
	must(t, book.SetSheetRow("log", "A1", &[]string{"time", "°C", "°F", "note"}))
	row := 2
	for hour, at := range every(march, time.Hour, 40, nil) {
		if hour == 10 || hour == 11 || hour == 25 {
			continue
		}
		must(t, book.SetCellValue("log", fmt.Sprint("A", row), at))
		if hour != 5 {
			must(t, book.SetCellFloat("log", fmt.Sprint("B", row), 20+5*wave(hour), 1, 64))
		}
		must(t, book.SetCellFormula("log", fmt.Sprint("C", row), fmt.Sprintf("B%d*1.8+32", row)))
		must(t, book.SetCellStr("log", fmt.Sprint("D", row), "=1+1"))
		row++
	}
	must(t, book.SetCellStyle("log", "A2", "A38", newStyle(t, book, "dd.mm.yyyy hh:mm")))
	must(t, book.SetCellStyle("log", "B2", "B38", newStyle(t, book, `0.00" degrees"`)))
	return book
}

func save(t *testing.T, book *excelize.File, name string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, book.SaveAs(path))
	return path
}

// fillWorkbook fills a file in place, and opens it again.
func fillWorkbook(t *testing.T, path string, options readings.ReadOptions) (*readings.Table, *excelize.File) {
	table, err := readings.Read(path, options)
	must(t, err)
	result, err := table.Fill(t.Context(), readings.Options{})
	must(t, err)
	must(t, result.Write(path))
	book, err := excelize.OpenFile(path)
	must(t, err)
	t.Cleanup(func() { book.Close() })
	return table, book
}

func TestAWorkbookKeepsItsTypesAndFormats(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		table, book := fillWorkbook(t, save(t, newWorkbook(t, from1904), "log.xlsx"), readings.ReadOptions{})
		if table.Sheet != "log" || !slices.Equal(table.Values, []string{"°C"}) {
			t.Errorf("%+v", table)
		}
		rows, err := book.GetRows("log")
		must(t, err)
		for hour, at := range every(march, time.Hour, 40, nil) {
			row := rows[hour+1]
			var v float64
			fmt.Sscan(row[1], &v)
			formula, _ := book.GetCellFormula("log", fmt.Sprint("C", hour+2))
			asFormula, _ := book.GetCellFormula("log", fmt.Sprint("D", hour+2))
			if row[0] != at.Format("02.01.2006 15:04") || math.Abs(v-20-5*wave(hour)) > 1 || row[1] != fmt.Sprintf("%.1f0 degrees", v) ||
				formula != fmt.Sprintf("B%d*1.8+32", hour+2) || row[3] != "=1+1" || asFormula != "" {
				t.Errorf("hour %d: %q, with the formulas %q and %q", hour, row, formula, asFormula)
			}
		}
		if props, _ := book.GetCalcProps(); props.FullCalcOnLoad == nil || !*props.FullCalcOnLoad {
			t.Error("the formulas will not be computed again")
		}
	}
}

func TestWhatRefersToARowMovesWithIt(t *testing.T) {
	book := newWorkbook(t, false)
	must(t, book.SetCellFormula("about", "A38", "MAX(log!B2:B38)+A37"))
	must(t, book.SetDefinedName(&excelize.DefinedName{Name: "all", RefersTo: "log!$B$2:$B$38"}))
	must(t, book.AddTable("log", &excelize.Table{Range: "A1:D38"}))
	must(t, book.AddComment("log", excelize.Comment{Cell: "B20", Text: "recalibrated"}))
	must(t, book.AddChart("about", "C1", &excelize.Chart{Type: excelize.Line, Series: []excelize.ChartSeries{{Values: "log!$B$2:$B$38"}}}))
	path := save(t, book, "log.xlsx")
	fillWorkbook(t, path, readings.ReadOptions{})

	parts, err := zip.OpenReader(path)
	must(t, err)
	defer parts.Close()
	for part, want := range map[string]string{
		"worksheets/sheet1.xml": "MAX(log!B2:B41)+A37", "workbook.xml": "log!$B$2:$B$41", "tables/table1.xml": `ref="A1:D41"`,
		"comments1.xml": `ref="B22"`, "drawings/vmlDrawing1.vml": "Row>21<", "charts/chart1.xml": "log!$B$2:$B$41",
	} {
		content, err := fs.ReadFile(parts, "xl/"+part)
		must(t, err)
		wantWords(t, string(content), want)
	}
}

func TestAColumnOfFormulasIsNoReading(t *testing.T) {
	book := newWorkbook(t, false)
	for row := 2; row <= 38; row++ { // as a spreadsheet saves it, with its results
		cell := "C" + strconv.Itoa(row)
		must(t, book.SetCellFloat("log", cell, 70+wave(row), 1, 64))
		must(t, book.SetCellFormula("log", cell, fmt.Sprintf("B%d-B%d", row, row-1)))
	}
	table, book := fillWorkbook(t, save(t, book, "log.xlsx"), readings.ReadOptions{})
	if formula, _ := book.GetCellFormula("log", "C12"); len(table.Values) != 1 || formula != "" {
		t.Errorf("the values are %v, and a new row has the formula %q", table.Values, formula)
	}
}

func TestChoosingASheetAndAName(t *testing.T) {
	book := newWorkbook(t, false)
	must(t, book.CopySheet(1, 0))
	path := save(t, book, "log.xlsm")
	for sheet, want := range map[string]string{"": "--sheet", "third": "about, log"} {
		_, err := readings.Read(path, readings.ReadOptions{Sheet: sheet})
		wantWords(t, fmt.Sprint(err), want)
	}
	table, book := fillWorkbook(t, path, readings.ReadOptions{Sheet: "LOG"})
	if untouched, _ := book.GetCellValue("about", "B7"); table.Sheet != "log" || untouched != "" {
		t.Errorf("it filled the sheet %s, and the other has %q", table.Sheet, untouched)
	}
	for _, name := range []string{"out.csv", "out.xlsx"} {
		wantWords(t, fmt.Sprint(table.CheckOutput(name)), ".xlsm")
	}
}
