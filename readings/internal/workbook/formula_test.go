package workbook

import (
	"strings"
	"testing"
)

// gap moves the rows from the third on down by ten.
var gap = mover{sheet: "Bob's", sheetID: "4", moved: []int{0, 1, 12}}

func TestReferencesFollowTheirRows(t *testing.T) {
	p := partMover{mover: gap}
	for _, c := range [][3]string{ // a formula, and what it becomes on the sheet and on another
		{"SUM(B2:$B$9)", "SUM(B2:$B$19)", "SUM(B2:$B$9)"},
		{"'Bob''s'!A3:A4+A5+Other!A3:A4", "'Bob''s'!A13:A14+A15+Other!A3:A4", "'Bob''s'!A13:A14+A5+Other!A3:A4"},
		{"SUM(3:4,C:C,A3:INDEX(A:A,9))", "SUM(13:14,C:C,A13:INDEX(A:A,9))", "SUM(3:4,C:C,A3:INDEX(A:A,9))"},
		{"A3 C1048576", "A13 C1048576", "A3 C1048576"},
	} {
		if own, other := p.moveFormula(c[0], true), p.moveFormula(c[0], false); own != c[1] || other != c[2] {
			t.Errorf("%s becomes %s and %s", c[0], own, other)
		}
	}
	const unmoved = `LOG10(5)&"A3"&Table1[PM10]&rate_A3&1.5E10&[1]Data!A3&ZZZ9`
	if got := p.moveFormula(unmoved, true); got != unmoved {
		t.Errorf("it becomes %s", got)
	}
}

func TestPartsOfAWorkbookFollow(t *testing.T) {
	for name, c := range map[string][2]string{
		"rows without numbers": {
			`<sheetData><row r="2"/><row><c/><c t="s"><v>3</v></c></row></sheetData>`,
			`<sheetData><row r="2"/><row r="13"><c r="A13"></c><c r="B13" t="s"><v>3</v></c></row></sheetData>`,
		},
		"a shared formula": {
			`<sheetData><row r="2"><c r="B2"><f t="shared" ref="B2:B3" si="0">A2-A1&amp;$A$3</f></c></row>` +
				`<row r="3"><c r="B3"><f t="shared" si="0"/><v>7</v></c></row></sheetData>`,
			`<sheetData><row r="2"><c r="B2"><f>A2-A1&amp;$A$13</f></c></row>` +
				`<row r="13"><c r="B13"><f>A13-A2&amp;$A$13</f><v>7</v></c></row></sheetData>`,
		},
		"the chain of calculations": {
			`<calcChain><c r="A3" i="1"/><c r="A3" i="4"/><c r="A4"/></calcChain>`,
			`<calcChain><c r="A3" i="1"/><c r="A13" i="4"></c><c r="A14"></c></calcChain>`,
		},
		"a drawing": {
			`<x:from><x:row>2</x:row></x:from><x:to><x:row>8</x:row></x:to>`, `<x:from><x:row>12</x:row></x:from><x:to><x:row>18</x:row></x:to>`,
		},
	} {
		if got, err := gap.movePart([]byte(c[0]), true); err != nil || string(got) != c[1] {
			t.Errorf("%s: %s: %v", name, got, err)
		}
	}
}

// A formula must keep its text where nothing moves, and no XML may cause a panic.
func FuzzMove(f *testing.F) {
	f.Add(`SUM('a b'!$A$1:B2,3:4)&"x"`)
	f.Add(`<sheetData><row><c><f t="shared" ref="A1:A2" si="0">B1</f></c></row><row><c><f t="shared" si="0"/></c></row></sheetData>`)
	f.Fuzz(func(t *testing.T, text string) {
		if got := copyFormula(text, 0, 0); got != text {
			t.Errorf("it becomes %q", got)
		}
		if got, err := gap.movePart([]byte(text), true); err == nil && !strings.Contains(text, "<") && string(got) != text {
			t.Errorf("text outside any element becomes %q", got)
		}
	})
}
