package hdf5

import (
	"path"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
)

// IsTableIndex reports whether a path is that of an index which PyTables keeps for a table of pandas.
func IsTableIndex(name string) bool { return path.Base(name) == "_i_table" }

// Variables returns the data sets among some objects, with the values that h5py gives.
func Variables(objects []Object) (list []array.Variable) {
	frames := map[string]bool{}
	for _, o := range objects {
		if o.Dataset == nil {
			frames[path.Clean(o.Path)] = o.Attributes["pandas_type"].Text != ""
			continue
		}
		for _, v := range o.Dataset.Variables(o.Path) {
			v.Auxiliary = o.Alias || o.IsScale()
			if frames[path.Dir(o.Path)] {
				v = inFrame(v, o)
			}
			if o.Has("scale_factor") || o.Has("add_offset") || o.Has("_FillValue") || o.Has("missing_value") {
				v.Warnings = []string{"the values are as stored, for this is no NetCDF file; " +
					"name it .nc to apply its scale_factor, add_offset, _FillValue and missing_value"}
			}
			list = append(list, v)
		}
	}
	return list
}

// Has reports whether the object has an attribute.
func (o Object) Has(attribute string) bool {
	_, found := o.Attributes[attribute]
	return found
}

// IsScale reports whether the object is a dimension scale: the coordinates along a mode of other data sets.
func (o Object) IsScale() bool { return o.Attributes["CLASS"].Text == "DIMENSION_SCALE" }

// inFrame tells the values of a pandas frame or series from its labels.
func inFrame(v array.Variable, o Object) array.Variable {
	name := path.Base(v.Name)
	isLabels := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	if slices.ContainsFunc([]string{"axis", "index"}, isLabels) || name == "table.index" ||
		len(o.Dataset.Fields) == 0 && strings.Contains(name, "_items") {
		v.Auxiliary = true
	}
	if o.Has("shape") { // one entry stands in for an array without any
		return array.Variable{Name: v.Name, Dims: array.Dims{0}, Type: "empty"}
	}
	return v
}
