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
	unfolded  = "unfolded"

	// These go through gonum, with package gonumblas as its BLAS.
	gemv  = "gemv"
	gemvt = "gemvt"
	potrf = "potrf"
	getrf = "getrf"
	geqrf = "geqrf"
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
//	unfolded/N1xN2xN3/mM   the Gram matrix of a tensor's unfolding along mode M, which is 0, 1 or 2
//	gemv/MxN, gemvt/MxN    an M×N matrix, or its transpose, times a vector, through package gonumblas
//	potrf/N                gonum's Cholesky factorisation of an N×N matrix on that BLAS, in float64 only
//	getrf/N, geqrf/N       its LU and QR factorisations likewise
func Cases() []string {
	return []string{
		"gemm/256x256x256", "gemm/1024x1024x1024", "gemm/65536x64x256",
		"gemm/4x4x4", "gemm/16x16x16", "gemm/49x49x49",
		"gemm/1000x1x1000", "gemm/1x1000x1000", "gemm/20000x4x400",
		"gram/2016x49", "gram/4096x256",
		"solve/2016x49", "solve/121x625",
		"expand/112x92x10/r7", "expand/128x128x128/r8",
		"equations/112x92x10/r7", "equations/128x128x128/r8",
		"sweep/11x11x2016/r7", "sweep/112x92x10/r7", "sweep/112x92x10/r16",
		"sweep/121x96x21/r25", "sweep/150x200x3/r7", "sweep/256x256x256/r8",
		"fill/112x92x10/r7", "fill/256x256x256/r8",
		"cp/112x92x10/r49", "cp/256x256x256/r64",
		"unfolded/112x92x10/m0", "unfolded/112x92x10/m1", "unfolded/112x92x10/m2",
		"unfolded/256x256x256/m0", "unfolded/256x256x256/m1", "unfolded/256x256x256/m2",
		"gemv/300x300", "gemvt/300x300",
		"potrf/100", "potrf/1000", "getrf/100", "getrf/1000", "geqrf/1000",
	}
}

// problem is a case taken apart.
type problem struct {
	kind string
	size tensor.Shape // filled up with 1 where the case has fewer than three
	rank int          // 0 for a case without a model
	mode tensor.Mode  // of an unfolding
}

// sizes returns the number of sizes in the case's name.
func (p problem) sizes() int {
	switch p.kind {
	case potrf, getrf, geqrf:
		return 1
	case gram, solve, gemv, gemvt:
		return 2
	}
	return 3
}

// factorisation reports whether the case is one of gonum's LAPACK, which has float64 only.
func (p problem) factorisation() bool { return p.sizes() == 1 }

// adapted reports whether the case reaches the kernels through package gonumblas.
func (p problem) adapted() bool { return p.factorisation() || p.kind == gemv || p.kind == gemvt }

func (p problem) String() string {
	name := fmt.Sprintf("%s/%d", p.kind, p.size[0])
	for _, n := range p.size[1:p.sizes()] {
		name += fmt.Sprintf("x%d", n)
	}
	if p.kind == unfolded {
		name += fmt.Sprintf("/m%d", p.mode)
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
	case solve, gemv, gemvt:
		form, numbers = "MxN", numbers[:2]
	case potrf, getrf, geqrf:
		form, numbers = "N", numbers[:1]
	case unfolded:
		var mode string
		form, numbers = "N1xN2xN3/m0, m1 or m2", numbers[:3]
		rest, mode, _ = strings.Cut(rest, "/m")
		p.mode = tensor.Mode(max(slices.Index([]string{"0", "1", "2"}, mode), 0))
	case expand, equations, sweep, fill, cp:
	default:
		return p, fmt.Errorf("%w: there is no case %q; the kinds are %s", mals.ErrOption, name,
			"gemm, gram, solve, expand, equations, sweep, fill, cp, unfolded, gemv, gemvt, potrf, getrf and geqrf")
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
	switch p.kind {
	case gram, solve:
		c = b
	case potrf, getrf, geqrf:
		b, c = a, a
	case unfolded:
		columns = float64(p.size[p.mode])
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
	case gemv, gemvt:
		return a*b + 2*(a+b)
	case potrf, getrf, geqrf:
		return 3 * a * a
	case unfolded:
		n := float64(p.size[p.mode])
		return a*b*c + 2*n*n
	}
	tensors := 2.0
	if p.kind == fill {
		tensors = 4
	}
	return tensors*a*b*c + 2*a*b*c/max(a, b, c)*columns + 8*columns*(columns+a+b+c)
}

// traffic returns the values that one operation cannot avoid touching, and how often it must at least pass over them.
func (p problem) traffic() (values, passes float64) {
	// A partial contraction serves two updates at most, so the three of a sweep take one and a half passes.
	const sweepPasses = 1.5
	a, b, c, _ := p.dimensions()
	switch p.kind {
	case gemm:
		return a*b + b*c + a*c, 1
	case gram:
		return a*b + b*b, 1
	case solve:
		return 2*a*b + b*b/2, 1
	case potrf, getrf, geqrf:
		return 2 * a * a, 1 // the matrix is copied first
	case equations:
		return a * b * c, sweepPasses
	case sweep, cp:
		others := a * b * c / max(a, b, c) // a mode longer than this may be compressed to it
		return min(a*b*c, others*others), sweepPasses
	case fill:
		return a * b * c, 2 // it is read and written
	}
	return a * b * c, 1
}
