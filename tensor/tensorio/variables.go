package tensorio

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/tripledecomp/triple/tensor/tensorio/internal/array"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/hdf5"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/matfile"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/netcdf"
	"github.com/tripledecomp/triple/tensor/tensorio/internal/npy"
)

// ErrVar reports that [ReadOptions.Var] names no numeric array of the file, or is empty and no array stands out.
var ErrVar = errors.New("no array chosen")

// Variable describes an array in a .npz, .mat, HDF5 or NetCDF file.
type Variable struct {
	// Name is the value for [ReadOptions.Var]. Characters that cannot be printed are replaced by U+FFFD.
	Name string
	// Shape has a size for each stored mode, and none for a scalar.
	Shape []int
	// Type is the type of the entries, such as "uint16" or "sparse float64", or else a word such as "text" or "cell".
	Type string
	// Numeric says that the entries are numbers.
	Numeric bool
}

// Variables lists the arrays of a .npz, .mat, HDF5 or NetCDF file without reading their entries. Other formats have
// none.
func Variables(path string) ([]Variable, error) {
	src, err := open(path)
	if err != nil {
		return nil, named(path, err)
	}
	defer src.close()
	found, err := src.variables()
	var list []Variable
	for _, v := range found {
		list = append(list, Variable{v.Name, v.Dims, v.Type, v.Numeric})
	}
	return list, named(path, err)
}

func (s *source) hasVariables() bool {
	return slices.Contains([]string{"npz", "mat", "hdf5", "netcdf"}, s.format)
}

func (s *source) variables() (list []array.Variable, err error) {
	switch s.format {
	case "npz":
		archive, err := npy.OpenArchive(s.content)
		if err != nil {
			return nil, err
		}
		list = archive.Variables
	case "mat":
		list, err = matfile.List(s.content)
	case "hdf5", "netcdf":
		list, err = s.listScientific()
	}
	for k := range list {
		list[k].Name = strings.Map(printable, list[k].Name)
	}
	return list, err
}

// listScientific lists an HDF5 or NetCDF file, and settles which it is: NetCDF-4 is HDF5 with conventions.
func (s *source) listScientific() ([]array.Variable, error) {
	if head, _ := s.head(); netcdf.Detect(head) {
		return netcdf.List(s.content)
	}
	objects, err := hdf5.List(s.content, hdf5.IsTableIndex)
	if netcdf.Wrote(objects) || slices.Contains(netCDFExtensions, extension(plainName(s.path))) {
		s.format = "netcdf"
		return netcdf.Variables(objects), netcdf.Advise(err)
	}
	return hdf5.Variables(objects), err
}

func printable(r rune) rune {
	if unicode.IsPrint(r) {
		return r
	}
	return unicode.ReplacementChar
}

// choose returns the named array. Without a name, or among the members of the named struct or group, it takes the only
// array of the wanted number of modes, or else the only numeric one. Auxiliary arrays count only if there is no other.
func (s *source) choose(name string, modes int) (array.Variable, error) {
	all, err := s.variables()
	if err != nil {
		return array.Variable{}, err
	}
	if len(all) == 0 {
		return array.Variable{}, errors.New("the file is empty: it holds no array")
	}
	if s.format == "hdf5" || s.format == "netcdf" {
		name = strings.Trim(name, "/")
	}
	var numeric []array.Variable
	for _, v := range all {
		switch {
		case name != "" && (v.Name == name || v.Name+".data" == name) && v.Numeric: // a Toolbox tensor has one field
			return v, nil
		case name != "" && v.Name == name:
			return v, fmt.Errorf("%w: %s is %s, not an array of numbers; the file has %s",
				ErrVar, name, v.Type, listing(all))
		case v.Numeric && (name == "" || strings.HasPrefix(v.Name, name+".") || strings.HasPrefix(v.Name, name+"/")):
			numeric = append(numeric, v)
		}
	}
	if slices.ContainsFunc(numeric, func(v array.Variable) bool { return !v.Auxiliary }) {
		numeric = slices.DeleteFunc(numeric, func(v array.Variable) bool { return v.Auxiliary })
	}
	wanted := slices.DeleteFunc(slices.Clone(numeric), func(v array.Variable) bool {
		return len(significant(v.Dims)) != modes || len(v.Dims.Squeezed()) == 0
	})
	switch {
	case len(wanted) == 1:
		return warnOfLarger(wanted[0], numeric), nil
	case len(numeric) == 1:
		return numeric[0], nil
	case len(numeric) == 0 && name != "":
		err = fmt.Errorf("%w: --var %s names none of %s", ErrVar, name, listing(all))
	case len(numeric) == 0:
		err = fmt.Errorf("%w: there is no array of numbers, only %s", ErrVar, listing(all))
	case slices.ContainsFunc(all, func(v array.Variable) bool { return v.Name == "model" && v.Type == "text" }):
		err = fmt.Errorf("%w: this looks like a model; tdbench expand gives its tensor, and --var picks among %s",
			ErrVar, listing(numeric))
	default:
		err = fmt.Errorf("%w: use --var to pick among %s", ErrVar, listing(numeric))
	}
	return array.Variable{}, err
}

// warnOfLarger adds a warning to an array that was chosen for its number of modes, if another has more modes and more
// entries: the surface pressure beside a temperature on levels, say.
func warnOfLarger(chosen array.Variable, all []array.Variable) array.Variable {
	larger := slices.DeleteFunc(slices.Clone(all), func(v array.Variable) bool {
		return len(significant(v.Dims)) <= len(significant(chosen.Dims)) || v.Dims.Len() <= chosen.Dims.Len()
	})
	if len(larger) > 0 {
		chosen.Warnings = append(slices.Clip(chosen.Warnings), fmt.Sprintf(
			"%s is read, as the only array of its number of modes; --var and --reshape give the larger %s",
			chosen.Name, listing(larger)))
	}
	return chosen
}

func listing(variables []array.Variable) string {
	const most = 40
	var words []string
	for _, v := range variables[:min(most, len(variables))] {
		words = append(words, fmt.Sprintf("%s (%v %s)", v.Name, v.Dims, v.Type))
	}
	if len(variables) > most {
		words = append(words, fmt.Sprintf("and %d more that tdbench info lists", len(variables)-most))
	}
	return strings.Join(words, ", ")
}
