package workbook

import (
	"archive/zip"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// archive is the ZIP file of a workbook, whose members are called parts (ECMA-376, part 2).
type archive struct{ *zip.Reader }

// partName returns the name by which a part is known here. Letter case means nothing in one.
func partName(member string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(member, `\`, "/"), "/"))
}

func readMember(member *zip.File) ([]byte, error) {
	r, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// read returns a part, or nil if there is none of that name.
func (a archive) read(part string) ([]byte, error) {
	k := slices.IndexFunc(a.File, func(member *zip.File) bool { return partName(member.Name) == part })
	if k < 0 {
		return nil, nil
	}
	return readMember(a.File[k])
}

// relationship is a link from one part to another.
type relationship struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:",attr"`
	Target string `xml:",attr"`
}

// relationships returns the links of a part, or for "" of the archive, with the last word of each type and the full
// name of each target.
func (a archive) relationships(part string) ([]relationship, error) {
	folder, name := path.Split(part)
	data, err := a.read(folder + "_rels/" + name + ".rels")
	if data == nil || err != nil {
		return nil, err
	}
	var list struct{ Relationship []relationship }
	err = xml.Unmarshal(data, &list)
	for k, r := range list.Relationship {
		if !strings.HasPrefix(r.Target, "/") {
			r.Target = path.Join(folder, r.Target)
		}
		list.Relationship[k] = relationship{r.ID, path.Base(r.Type), partName(r.Target)}
	}
	return list.Relationship, err
}

// findSheet returns the part of a sheet, and the id by which the chain of calculations knows it.
func (a archive) findSheet(name string) (part, id string, err error) {
	links, err := a.relationships("")
	k := slices.IndexFunc(links, func(r relationship) bool { return r.Type == "officeDocument" })
	if err != nil || k < 0 {
		return "", "", errFormat
	}
	var book struct {
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"sheetId,attr"`
			Link string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	data, err := a.read(links[k].Target)
	if err != nil || xml.Unmarshal(data, &book) != nil {
		return "", "", errFormat
	}
	if links, err = a.relationships(links[k].Target); err != nil {
		return "", "", err
	}
	for _, s := range book.Sheets {
		if k := slices.IndexFunc(links, func(r relationship) bool { return r.ID == s.Link }); k >= 0 && s.Name == name {
			return links[k].Target, s.ID, nil
		}
	}
	return "", "", fmt.Errorf("%w (the sheet has no part)", errFormat)
}
