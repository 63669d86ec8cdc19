package matfile

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/hdf5"
)

// numericClasses are the values of the attribute MATLAB_class for arrays of numbers.
var numericClasses = []string{
	"double", "single", "logical", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64",
}

// listHDF5 describes the variables in a -v7.3 file. That is HDF5 with the modes reversed, in which a struct, an
// object or a sparse matrix is a group.
func listHDF5(file *io.SectionReader) ([]array.Variable, error) {
	// The groups #refs# and #subsystem# hold the contents of cells and of objects.
	objects, err := hdf5.List(file, func(path string) bool { return strings.HasPrefix(path, "#") })
	if err != nil {
		return nil, err
	}
	return members(objects[1:]), nil
}

// members describes the objects in a group, among which each inner group is followed by its own.
func members(objects []hdf5.Object) (list []array.Variable) {
	for len(objects) > 0 {
		o, end := objects[0], 1
		for end < len(objects) && strings.HasPrefix(objects[end].Path, o.Path+"/") {
			end++
		}
		if name := strings.ReplaceAll(o.Path, "/", "."); o.Dataset != nil {
			list = append(list, describeDataset(name, o))
		} else {
			list = append(list, describeGroup(name, o, members(objects[1:end]))...)
		}
		objects = objects[end:]
	}
	return list
}

func describeDataset(name string, o hdf5.Object) array.Variable {
	v := o.Dataset.Variable(name, o.Dataset.Field)
	v.Dims, v.ColumnMajor, v.Auxiliary = slices.Clone(v.Dims), true, o.Alias
	slices.Reverse(v.Dims)
	other := array.Variable{Name: name, Dims: v.Dims, Type: "object"}
	switch class := o.Attributes["MATLAB_class"].Text; {
	case slices.Contains(o.Attributes["MATLAB_empty"].Numbers, 1): // the entries are the sizes
		other.Dims, other.Type = array.Dims{0, 0}, "empty"
	case class == "char":
		other.Type = "text"
	case class == "cell", v.Type == "references": // the latter is a field of a struct array
		other.Type = "cell"
	case class == "logical":
		v.Type = "bool"
		return v
	case class == "", slices.Contains(numericClasses, class):
		return v
	default:
		other.Dims = nil // the entries only say where the object is kept
	}
	return other
}

func describeGroup(name string, o hdf5.Object, fields []array.Variable) []array.Variable {
	class := o.Attributes["MATLAB_class"].Text
	if rows := o.Attributes["MATLAB_sparse"].Numbers; len(rows) == 1 {
		return []array.Variable{sparseMatrix(name, class, rows[0], fields)}
	}
	if whole, ok := toolboxTensor(class, name, fields); ok {
		return []array.Variable{whole}
	}
	switch {
	case class == "function_handle":
		return []array.Variable{{Name: name, Type: "function"}}
	case len(fields) == 0:
		return []array.Variable{{Name: name, Dims: array.Dims{1, 1}, Type: "struct"}}
	}
	return fields
}

// sparseMatrix describes a group of compressed columns: jc has their starts, ir the rows and data the values.
// A matrix of zeros has only jc.
func sparseMatrix(name, class string, rows float64, fields []array.Variable) array.Variable {
	starts, values := fieldOf(fields, name, "jc"), fieldOf(fields, name, "data")
	v := array.Variable{Name: name, Type: "sparse float64", Numeric: true, ColumnMajor: true}
	if class == "logical" {
		v.Type = "sparse bool"
	}
	if strings.HasPrefix(values.Type, "complex") {
		v.Type = "complex " + v.Type
	}
	dims, err := array.Sizes([]float64{rows, starts.Dims.Len() - 1})
	if err != nil || !starts.Numeric {
		v.Dense = array.Refused(fmt.Errorf("%w: a sparse matrix has no sound size", errDamaged))
		return v
	}
	v.Dims = dims
	v.Sparse = func() (*array.Sparse, error) {
		var lists [3][]float64
		for k, field := range [...]array.Variable{starts, fieldOf(fields, name, "ir"), values} {
			var err error
			if field.Name != "" {
				lists[k], err = array.Values(field)
			}
			if err != nil {
				return nil, err
			}
		}
		return array.Compressed(dims, 1, lists[0], lists[1], lists[2])
	}
	return v
}
