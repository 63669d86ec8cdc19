package netcdf

import (
	"errors"
	"path"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/hdf5"
)

// renamed starts the stored name of a variable that is named like a dimension of which it is not the coordinate.
const renamed = "_nc4_non_coord_"

// Wrote reports whether the objects of an HDF5 file show that it was written as NetCDF-4.
func Wrote(objects []hdf5.Object) bool {
	return slices.ContainsFunc(objects, func(o hdf5.Object) bool {
		return isBareDimension(o) ||
			slices.ContainsFunc([]string{"_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"}, o.Has)
	})
}

// Advise replaces h5py in a refusal of HDF5's, since that would give the packed numbers, and the gaps as values.
func Advise(err error) error {
	refusal, found := errors.AsType[hdf5.Unsupported](err)
	if !found {
		return err
	}
	refusal.Array = "xarray.open_dataset(FILE)[NAME]"
	return refusal
}

// isBareDimension recognises the data set that stands for a dimension without coordinates.
func isBareDimension(o hdf5.Object) bool {
	return strings.HasPrefix(o.Attributes["NAME"].Text, "This is a netCDF dimension but not a netCDF variable")
}

// Variables returns the variables among the objects of a NetCDF-4 file.
func Variables(objects []hdf5.Object) (list []array.Variable) {
	objects = slices.DeleteFunc(slices.Clone(objects), func(o hdf5.Object) bool {
		return o.Dataset == nil || isBareDimension(o)
	})
	extendUnlimited(objects)
	var of []attributes
	for _, o := range objects {
		group, name := path.Split(o.Path)
		name = group + strings.TrimPrefix(name, renamed)
		of = append(of, o.Attributes)
		if len(o.Dataset.Fields) > 0 { // the conventions are not for records
			list = append(list, o.Dataset.Variables(name)...)
			continue
		}
		field := o.Dataset.Field
		c := convention{attributes: o.Attributes, stored: field.Element}
		if fills := c.attributes["_FillValue"].Numbers; len(fills) == 1 && !field.HasFill {
			field.Fill = fills[0]
		} else if !field.HasFill {
			field.Fill = defaultFills[field.Type]
		}
		field.Element, field.Fill = c.element(), c.reread(field.Fill)
		v := c.apply(o.Dataset.Variable(name, field), field.HasFill)
		v.Auxiliary = o.Alias || o.IsScale()
		list = append(list, v)
	}
	markAuxiliary(list, of)
	return list
}

// extendUnlimited gives all variables along an unlimited dimension its full length. Each is stored only as far as it
// was written.
func extendUnlimited(objects []hdf5.Object) {
	each := func(visit func(dimension uint64, size *int)) {
		for _, o := range objects {
			dimensions := o.Attributes["DIMENSION_LIST"].References
			if o.IsScale() {
				dimensions = []uint64{o.Address}
			}
			for m, dimension := range dimensions[:min(len(dimensions), len(o.Dataset.Dims))] {
				if dimension != 0 && o.Dataset.Unlimited(m) {
					visit(dimension, &o.Dataset.Dims[m])
				}
			}
		}
	}
	lengths := map[uint64]int{}
	each(func(dimension uint64, size *int) { lengths[dimension] = max(lengths[dimension], *size) })
	each(func(dimension uint64, size *int) { *size = lengths[dimension] })
}
