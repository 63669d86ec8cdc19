// Package netcdf reads NetCDF files: the classic formats after the NetCDF Users Guide's "File Format Specifications"
// and PnetCDF's of CDF-5, and NetCDF-4 from its HDF5 objects. Values are unpacked and masked by the guide's attribute
// conventions, as Python's netCDF4 applies them.
package netcdf

import (
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/hdf5"
)

// attributes are those of one variable.
type attributes map[string]hdf5.Attribute

// defaultFills are what the library writes in entries that get no value, for a variable without a _FillValue.
var defaultFills = map[string]float64{
	"int8": -127, "uint8": 255, "int16": -32767, "uint16": 65535, "int32": -2147483647, "uint32": 4294967295,
	"int64": -9223372036854775806, "uint64": 18446744073709551614, "float32": 0x1.ep122, "float64": 0x1.ep122,
}

// convention applies a variable's attributes to its stored numbers.
type convention struct {
	attributes
	stored   array.Element
	warnings []string
}

// element returns the type as which the stored bytes are read. The classic formats have no unsigned types, and mark
// a signed one instead.
func (c *convention) element() array.Element {
	e := c.stored
	if e.Class == array.Int && strings.EqualFold(c.attributes["_Unsigned"].Text, "true") {
		e.Class = array.Uint
	}
	return e
}

// reread returns what a number of the stored type is when read as the element.
func (c *convention) reread(v float64) float64 {
	if v < 0 && c.element() != c.stored {
		return v + math.Ldexp(1, 8*c.stored.Size)
	}
	return v
}

// apply gives a variable its coding. Prefilled says that the library filled it before it was written; otherwise no
// byte is too rare to be a value.
func (c *convention) apply(v array.Variable, prefilled bool) array.Variable {
	if !v.Numeric {
		return v
	}
	coding := array.Identity()
	fills := c.marks("_FillValue")
	if fill, known := defaultFills[c.stored.String()]; known && !c.has("_FillValue") && (prefilled || c.stored.Size > 1) {
		fills = []float64{fill}
	}
	coding.Marks = slices.DeleteFunc(append(fills, c.marks("missing_value")...), math.IsNaN)
	coding.Low, coding.High = c.validRange()
	coding.Scale, coding.Offset, coding.Single = c.packing()
	if v.Coding, v.Warnings = coding, c.warnings; coding.Scales() {
		v.Type = coding.Type(c.stored)
	} else if c.element() != c.stored {
		v.Type = c.element().String()
	}
	return v
}

func (a attributes) has(name string) bool {
	_, found := a[name]
	return found
}

func (c *convention) ignore(name, reason string) {
	c.warnings = append(c.warnings, fmt.Sprintf("the attribute %s is not applied: %s", name, reason))
}

// maxMarks bounds the work for each entry. A sound file has one or two.
const maxMarks = 64

// marks returns an attribute's marks for gaps. One that was declared in float64 for data in float32 is rounded, as it
// was when it was stored.
func (c *convention) marks(name string) []float64 {
	numbers := slices.Clone(c.attributes[name].Numbers)
	if len(numbers) > maxMarks {
		c.ignore(name, fmt.Sprintf("it has more than %d values", maxMarks))
		return nil
	}
	for k, v := range numbers {
		if c.stored.String() == "float32" {
			numbers[k] = float64(float32(v))
		}
	}
	return c.asStored(name, numbers)
}

// asStored returns an attribute's numbers as they would be read from the variable, if its type holds them all.
func (c *convention) asStored(name string, numbers []float64) (read []float64) {
	for _, v := range numbers {
		if holds(c.stored, v) {
			read = append(read, c.reread(v))
		}
	}
	if c.has(name) && (len(numbers) == 0 || len(read) < len(numbers)) {
		c.ignore(name, "it is no value of the stored type, "+c.stored.String())
		return nil
	}
	return read
}

func holds(e array.Element, v float64) bool {
	if e.Class == array.Float {
		return e.Size == 8 || v != v || float64(float32(v)) == v
	}
	least, span := 0.0, math.Ldexp(1, 8*e.Size)
	if e.Class == array.Int {
		least = -span / 2
	}
	return v == math.Trunc(v) && v >= least && v <= least+span-1
}

func (c *convention) validRange() (low, high float64) {
	bounds := func(name string) []float64 {
		a := c.attributes[name]
		read := c.asStored(name, a.Numbers)
		if read != nil && a.Element.Class == array.Float && c.stored.Class != array.Float && c.has("scale_factor") {
			c.warnings = append(c.warnings, fmt.Sprintf("%s is held against the packed numbers, as the conventions say, "+
				"though it is in floats; if it means the unpacked values, remove it from the file", name))
		}
		return read
	}
	if both := bounds("valid_range"); len(both) == 2 {
		return both[0], both[1]
	}
	low, high = math.Inf(-1), math.Inf(1)
	if least := bounds("valid_min"); len(least) == 1 {
		low = least[0]
	}
	if most := bounds("valid_max"); len(most) == 1 {
		high = most[0]
	}
	return low, high
}

// packing returns the scale and the offset, and whether NumPy would apply them in float32: for data of that type, or
// for small integers whose first float is of that type.
func (c *convention) packing() (scale, offset float64, single bool) {
	factors, floatSize := [...]float64{1, 0}, 0
	for k, name := range [...]string{"scale_factor", "add_offset"} {
		a, found := c.attributes[name]
		if !found {
			continue
		}
		if len(a.Numbers) != 1 {
			c.ignore(name, "it is not one number, so the values stay packed")
			return 1, 0, false
		}
		if factors[k] = a.Numbers[0]; floatSize == 0 && a.Element.Class == array.Float {
			floatSize = a.Element.Size
		}
	}
	return factors[0], factors[1], c.stored.String() == "float32" || c.stored.Size <= 2 && floatSize == 4
}

// markAuxiliary marks the variables that others name as their coordinates or bounds, by the CF conventions.
// Of has the attributes of each variable.
func markAuxiliary(variables []array.Variable, of []attributes) {
	named := map[string]bool{}
	for _, a := range of {
		for _, role := range []string{"coordinates", "bounds", "climatology", "grid_mapping"} {
			for name := range strings.FieldsSeq(a[role].Text) {
				named[path.Base(name)] = true
			}
		}
	}
	for k, v := range variables {
		variables[k].Auxiliary = v.Auxiliary || named[path.Base(v.Name)]
	}
}
