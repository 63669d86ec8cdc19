package bench

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

// The kinds of case.
const (
	gemm      = "gemm"
	gram      = "gram"
	solve     = "solve"
	expand    = "expand"
	equations = "equations"
	sweep     = "sweep"
	fill      = "fill"
	cp        = "cp"
)

// Cases returns the names of the standard cases. Any other sizes may be given in the same forms:
//
//	gemm/MxNxK             an M×K by K×N product
//	gram/KxN               AᵀA for a K×N matrix
//	solve/MxN              the Cholesky factorisation of an N×N matrix, and M right-hand sides
//	expand/N1xN2xN3/rR     the tensor of a triple model
//	equations/N1xN2xN3/rR  the normal equations of its three factors
//	sweep/N1xN2xN3/rR      a sweep of Algorithm 1
//	fill/N1xN2xN3/rR       a sweep of Algorithm 2, with half of the entries hidden
//	cp/N1xN2xN3/rR         a sweep of Algorithm 1 on a CP model
func Cases() []string {
	return []string{
		"gemm/256x256x256", "gemm/1024x1024x1024", "gemm/65536x64x256",
		"gram/2016x49", "gram/4096x256",
		"solve/2016x49", "solve/121x625",
		"expand/112x92x10/r7", "expand/128x128x128/r8",
		"equations/112x92x10/r7", "equations/128x128x128/r8",
		"sweep/11x11x2016/r7", "sweep/112x92x10/r7", "sweep/112x92x10/r16",
		"sweep/121x96x21/r25", "sweep/150x200x3/r7", "sweep/256x256x256/r8",
		"fill/112x92x10/r7", "fill/256x256x256/r8",
		"cp/112x92x10/r49", "cp/256x256x256/r64",
	}
}

// problem is a case taken apart.
type problem struct {
	kind string
	size tensor.Shape // the last is 1 where the case has only two
	rank int          // 0 for a case on matrices
}

func (p problem) String() string {
	name := fmt.Sprintf("%s/%dx%d", p.kind, p.size[0], p.size[1])
	if p.kind != gram && p.kind != solve {
		name += fmt.Sprintf("x%d", p.size[2])
	}
	if p.rank > 0 {
		name += fmt.Sprintf("/r%d", p.rank)
	}
	return name
}

func parseCase(name string) (problem, error) {
	kind, rest, _ := strings.Cut(name, "/")
	p, form := problem{kind: kind, size: tensor.Shape{1, 1, 1}}, "N1xN2xN3/rR"
	numbers := []*int{&p.size[0], &p.size[1], &p.size[2], &p.rank}
	switch kind {
	case gemm:
		form, numbers = "MxNxK", numbers[:3]
	case gram:
		form, numbers = "KxN", numbers[:2]
	case solve:
		form, numbers = "MxN", numbers[:2]
	case expand, equations, sweep, fill, cp:
	default:
		return p, fmt.Errorf("%w: there is no case %q; the kinds are %s", mals.ErrOption, name,
			"gemm, gram, solve, expand, equations, sweep, fill and cp")
	}
	fields := strings.Split(strings.Replace(rest, "/r", "x", 1), "x")
	for i := range min(len(fields), len(numbers)) {
		n, _ := strconv.Atoi(fields[i])
		*numbers[i] = max(n, 1) // whatever was not a positive number no longer spells the name
	}
	if len(fields) != len(numbers) || p.String() != name {
		return p, fmt.Errorf("%w: there is no case %q; the form is %s/%s, with positive sizes",
			mals.ErrOption, name, kind, form)
	}
	if p.model() == tensor.Triple && p.rank > p.size.Mid() {
		return p, fmt.Errorf("%w: in the case %s the rank can be %d at most", mals.ErrOption, name, p.size.Mid())
	}
	return p, nil
}

// selectCases resolves the patterns of [Options.Cases].
func selectCases(patterns []string) (selected []problem, err error) {
	for _, pattern := range patterns {
		pattern = strings.Trim(strings.ReplaceAll(strings.ToLower(pattern), "×", "x"), "/ ")
		names := slices.DeleteFunc(Cases(), func(name string) bool {
			return pattern != "all" && !strings.Contains("/"+name+"/", "/"+pattern+"/")
		})
		if len(names) == 0 {
			names = []string{pattern}
		}
		for _, name := range names {
			p, err := parseCase(name)
			if err != nil {
				return nil, err
			}
			if !slices.Contains(selected, p) {
				selected = append(selected, p)
			}
		}
	}
	return selected, nil
}

func (p problem) model() tensor.Kind {
	if p.kind == cp {
		return tensor.CP
	}
	return tensor.Triple
}

// dimensions returns the sizes and the columns of a factor, as floats so that their products cannot overflow.
func (p problem) dimensions() (a, b, c, columns float64) {
	if columns = float64(p.rank); p.model() == tensor.Triple {
		columns *= columns
	}
	return float64(p.size[0]), float64(p.size[1]), float64(p.size[2]), columns
}

// largeWork is the multiply-adds above which the slower back ends would take the standard benchmark past a minute.
const largeWork = 2e7

// large reports whether the case's main product takes more than largeWork.
func (p problem) large() bool {
	a, b, c, columns := p.dimensions()
	if p.kind == gram || p.kind == solve {
		c = b
	}
	return a*b*c*max(columns, 1) > largeWork
}

// elements returns about the most values that one back end holds for the case, its inputs included.
func (p problem) elements() float64 {
	a, b, c, columns := p.dimensions()
	switch p.kind {
	case gemm:
		return a*b + b*c + a*c
	case gram, solve:
		return 2*a*b + 4*b*b
	}
	tensors := 2.0
	if p.kind == fill {
		tensors = 4
	}
	return tensors*a*b*c + 2*a*b*c/max(a, b, c)*columns + 8*columns*(columns+a+b+c)
}
