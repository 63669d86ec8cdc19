package command

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// input is a tensor file with the flags that say how to read it.
type input struct {
	path     string
	variable string
	reshape  tensor.Shape
	order    string
	gaps     bool
	// out, unless nil, returns the value of the command's --out.
	out func() string
}

func (in *input) addFlags(cmd *cobra.Command) {
	in.out = func() string {
		if flag := cmd.Flags().Lookup("out"); flag != nil {
			return flag.Value.String()
		}
		return ""
	}
	cmd.Flags().StringVar(&in.variable, "var", "",
		"read the array `NAME`; a struct's field is s.f, and a group's member g/x")
	shapeFlag(cmd, &in.reshape, true, "reshape", "give the entries the shape `n1,n2,n3`, as numpy.reshape does")
	in.order = "C"
	choiceFlag(cmd, &in.order, "order",
		"the `ORDER` of --reshape: C, the last index fastest, or F, the first", "C", "F")
}

// addGapsFlag lets a command see a file as recover does.
func (in *input) addGapsFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&in.gaps, "gaps", false,
		"take transparent pixels and unlisted .tns entries as gaps, as recover does")
}

// options map the file unless the command is to replace it, which Windows refuses while it is mapped.
func (in input) options() tensorio.ReadOptions {
	replaced := in.out != nil && sameFile(in.path, in.out())
	return tensorio.ReadOptions{
		Var: in.variable, Reshape: in.reshape, ColumnMajor: in.order == "F", Gaps: in.gaps, Map: !replaced,
	}
}

// String returns the input as it would be typed.
func (in input) String() string {
	text := shellWord(in.path)
	if in.variable != "" {
		text += " --var " + shellWord(in.variable)
	}
	if in.reshape != (tensor.Shape{}) {
		text += fmt.Sprintf(" --reshape %d,%d,%d", in.reshape[0], in.reshape[1], in.reshape[2])
		if in.order == "F" {
			text += " --order F"
		}
	}
	return text
}

func shellWord(word string) string {
	if !strings.ContainsAny(word, " \t\"'`$&|;<>()*?[]{}#!~") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// read returns the input's tensor, which may be a read-only mapping, and passes on the reader's warnings.
func read[T tensor.Float](a *app, in input) (*tensorio.File[T], error) {
	file, err := tensorio.Read[T](in.path, in.options())
	if err != nil {
		return nil, err
	}
	a.passOn(in.path, file.Warnings)
	return file, nil
}

func (a *app) passOn(path string, warnings []string) {
	for _, warning := range warnings {
		a.warnf("%s: %s", path, warning)
	}
}

// warnOfPicture warns if out is a picture that will keep little of values that came from none: they are not rescaled.
func warnOfPicture[T tensor.Float](a *app, out string, values []T, meta tensorio.Metadata) {
	isFolder := out != "" && os.IsPathSeparator(out[len(out)-1])
	if meta.FullScale > 0 || !isFolder && !strings.EqualFold(filepath.Ext(out), ".png") {
		return
	}
	const overshoot = 1.5 // a model or a fill may pass the range of its data
	e := extentOf(values)
	dark := e.high <= overshoot && e.low <= e.high && (e.low != 0 || e.high != 0)
	if dark || e.high > overshoot*math.MaxUint16 || -e.low > e.high/2 {
		a.warnf("%s will keep little of values from %s to %s: a PNG holds whole numbers from 0 to 255 or 65535, "+
			"and nothing is rescaled. Scale them first, or write a .npy", out, figure(e.low), figure(e.high))
	}
}

// role is a file and the argument or flag that names it.
type role struct{ flag, path string }

// distinct refuses outputs that would overwrite an input or one another. Files that were not given do not count.
func distinct(inputs []role, outputs ...role) error {
	for _, out := range outputs {
		for _, other := range inputs {
			if sameFile(out.path, other.path) {
				return usagef("%s and %s both name %s, which would be lost; choose another name", other.flag, out.flag,
					out.path)
			}
		}
		inputs = append(inputs[:len(inputs):len(inputs)], out)
	}
	return nil
}

func sameFile(a, b string) bool {
	if a == "" || b == "" {
		return false
	}
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(infoA, infoB)
	}
	a, errA = filepath.Abs(a)
	b, errB = filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}

// checkRewrite lets a tensor be written over its own file, unless that holds other arrays too, or is one of a folder.
func checkRewrite(in, out string) error {
	if isRegular(out) && sameFile(in, filepath.Dir(out)) && countAlike(in, out) > 1 {
		return usagef("%s is among the files of the input %s, and would be lost; choose a name outside that folder", out, in)
	}
	if !sameFile(in, out) {
		return nil
	}
	if variables, _ := tensorio.Variables(in); len(variables) > 1 {
		return usagef("writing over %s would lose its other arrays; choose another name", in)
	}
	return nil
}

// countAlike counts the files in a folder that have the extension of name, if that is a table's or a picture's.
func countAlike(folder, name string) (n int) {
	ext := strings.ToLower(filepath.Ext(name))
	if !slices.Contains([]string{".csv", ".tsv", ".txt", ".png"}, ext) {
		return 0
	}
	entries, _ := os.ReadDir(folder) // reading the input will name any error
	for _, entry := range entries {
		if strings.EqualFold(filepath.Ext(entry.Name()), ext) {
			n++
		}
	}
	return n
}

// ifGiven runs a check or a write on a file that the command line may have left out.
func ifGiven(path string, do func(path string) error) error {
	if path == "" {
		return nil
	}
	return do(path)
}

// saveModel writes a model to each file that was given, even if one fails, and returns the first error.
func saveModel(model *tensor.Model[float64], paths ...string) (first error) {
	for _, path := range paths {
		if err := ifGiven(path, func(path string) error { return tensorio.WriteModel(path, model) }); first == nil {
			first = err
		}
	}
	return first
}
