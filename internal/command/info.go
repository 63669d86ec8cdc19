package command

import (
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tripledecomp/triple/internal/memory"
	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

func (a *app) infoCommand() *cobra.Command {
	var in input
	cmd := &cobra.Command{
		Use:   "info [FILE]",
		Short: "Describe this machine, or a file",
		Long: `Info describes the CPU and the back ends that it runs. Given a file, it describes
the arrays, shape, stored type, range and gaps, or the model that the file holds.`,
		Example: `  tdbench info
  tdbench info flows.mat --var X`,
		Args: arguments("[FILE]"),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.describeMachine()
			}
			in.path = args[0]
			return a.describeFile(in)
		},
	}
	in.addFlags(cmd)
	in.addGapsFlag(cmd)
	return cmd
}

type machineReport struct {
	Version  string   `json:"version"`
	Platform string   `json:"platform"`
	CPU      string   `json:"cpu"`
	Cores    int      `json:"cores"`
	Caches   [3]int   `json:"caches"`
	Memory   *float64 `json:"memory"`
	Backends []string `json:"backends"`
	Backend  string   `json:"backend"`
}

func (a *app) describeMachine() error {
	engine, err := kernels.NewEngine[float64](kernels.Options{})
	if err != nil {
		return err
	}
	cpu := kernels.HostCPU()
	r := machineReport{
		Version: buildVersion(), Platform: runtime.GOOS + "/" + runtime.GOARCH,
		CPU: cpu.Name, Cores: cpu.Cores, Caches: [3]int{cpu.L1, cpu.L2, cpu.L3}, Memory: finite(memory.Available()),
		Backends: kernels.Backends(), Backend: engine.Backend(),
	}
	return a.print(r, func(t *table) {
		t.row("version", r.Version+" "+r.Platform)
		t.row("cpu", r.CPU+", "+plural(r.Cores, "core"))
		for level, size := range r.Caches {
			if size > 0 {
				t.row(fmt.Sprintf("L%d cache", level+1), memory.Size(float64(size)))
			}
		}
		if r.Memory != nil {
			t.row("free memory", memory.Size(*r.Memory))
		}
		t.row("back ends", strings.Join(r.Backends, ", "))
		t.row("default", r.Backend)
	})
}

// fileReport has the part for a tensor, for a model, or for neither if no array stands out.
type fileReport struct {
	Variables []variableReport `json:"variables,omitempty"`
	Shape     tensor.Shape     `json:"shape,omitzero"`
	*tensorReport
	*modelReport
}

type variableReport struct {
	Name  string `json:"name"`
	Shape []int  `json:"shape"`
	Type  string `json:"type"`
}

type tensorReport struct {
	Format   string      `json:"format"`
	Var      string      `json:"var,omitempty"`
	Type     string      `json:"type"`
	Min      *float64    `json:"min"`
	Max      *float64    `json:"max"`
	Missing  int         `json:"missing"`
	Infinite int         `json:"infinite"`
	Header   []string    `json:"header,omitempty"`
	Labels   [3][]string `json:"labels,omitzero"`
}

type modelReport struct {
	Model      string `json:"model"`
	Rank       int    `json:"rank"`
	Parameters int    `json:"parameters"`
}

func (a *app) describeFile(in input) error {
	r, err := reportTensor[float64](a, in)
	if errors.Is(err, tensor.ErrMemory) && isRegular(in.path) { // it may fit, or be mapped, in its own precision
		if single, singleErr := reportTensor[float32](a, in); singleErr == nil && single.Type == "float32" {
			r, err = single, nil
		}
	}
	var variables []tensorio.Variable
	if (err != nil || r.Var != "") && isRegular(in.path) {
		variables, _ = tensorio.Variables(in.path) // any error is that of the tensor too
	}
	for _, v := range variables {
		r.Variables = append(r.Variables, variableReport{v.Name, append([]int{}, v.Shape...), v.Type})
	}
	if in.variable == "" && slices.ContainsFunc(variables, func(v tensorio.Variable) bool { return v.Name == "A" }) {
		if m, err := tensorio.ReadModel(in.path); err == nil {
			r.Shape, r.tensorReport, r.modelReport = m.Shape(), nil, &modelReport{m.Kind.String(), m.Rank(), m.Parameters()}
			return a.print(r, r.rows)
		}
	}
	if err != nil {
		isErr := func(target error) bool { return errors.Is(err, target) }
		fileIsSound := slices.ContainsFunc([]error{tensorio.ErrVar, tensor.ErrShape, tensor.ErrMemory, errors.ErrUnsupported}, isErr)
		if in.variable != "" || len(variables) == 0 || !fileIsSound {
			return err
		}
		a.warnf("%v", err)
	}
	return a.print(r, r.rows)
}

// isRegular tells a file that can be read twice from a pipe.
func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func reportTensor[T tensor.Float](a *app, in input) (fileReport, error) {
	file, err := read[T](a, in)
	if err != nil {
		return fileReport{}, err
	}
	defer file.Close()
	e := extentOf(file.Tensor.Data())
	return fileReport{Shape: file.Tensor.Shape(), tensorReport: &tensorReport{
		Format: file.Format, Var: file.Var, Type: file.Type, Min: finite(e.low), Max: finite(e.high),
		Missing: e.missing, Infinite: e.infinite, Header: file.Header, Labels: file.Labels,
	}}, nil
}

func (r fileReport) rows(t *table) {
	if len(r.Variables) > 0 {
		t.row("variable", "shape", "type")
		for _, v := range r.Variables {
			sizes := strings.ReplaceAll(strings.Trim(fmt.Sprint(v.Shape), "[]"), " ", "×")
			if sizes == "" {
				sizes = "scalar"
			}
			t.row(v.Name, sizes, v.Type)
		}
		if r.Shape != (tensor.Shape{}) {
			t.row()
		}
	}
	if r.modelReport != nil {
		t.row("shape", r.Shape.String())
		fitReport{Model: r.Model, Rank: r.Rank, Shape: r.Shape, Parameters: r.Parameters}.modelRows(t, false)
	}
	if r.tensorReport == nil {
		return
	}
	t.row("format", r.Format)
	if r.Var != "" {
		t.row("variable", r.Var)
	}
	t.row("shape", r.Shape.String())
	t.row("type", r.Type)
	if r.Min != nil {
		t.row("range", fmt.Sprintf("%.7g to %.7g", *r.Min, *r.Max))
	}
	t.row("missing", share(r.Missing, r.Shape.Len()))
	if r.Infinite > 0 {
		t.row("infinite", strconv.Itoa(r.Infinite))
	}
	for _, mode := range tensor.Modes {
		if labels := r.Labels[mode]; labels != nil {
			t.row(modeName(tensorio.Metadata{Header: r.Header}, mode),
				few(len(labels), func(k int) string { return labels[k] }))
		}
	}
}

// extent holds the range of some values' finite ones, and counts the others.
type extent struct {
	low, high         float64
	missing, infinite int
}

func extentOf[T tensor.Float](values []T) extent {
	e := extent{low: math.Inf(1), high: math.Inf(-1)}
	for _, v := range values {
		switch v := float64(v); {
		case v != v:
			e.missing++
		case v-v != 0:
			e.infinite++
		default:
			e.low, e.high = min(e.low, v), max(e.high, v)
		}
	}
	return e
}

// modeName returns the column of a table that a mode came from, or else the mode's number.
func modeName(meta tensorio.Metadata, mode tensor.Mode) string {
	if int(mode) < len(meta.Header) && meta.Header[mode] != "" {
		return meta.Header[mode]
	}
	return fmt.Sprintf("mode %d", mode)
}

// label returns a table's label for an index of a mode, or else the index.
func label(meta tensorio.Metadata, mode tensor.Mode, k int) string {
	if k < len(meta.Labels[mode]) {
		return meta.Labels[mode][k]
	}
	return strconv.Itoa(k)
}
