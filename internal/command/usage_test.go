package command

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/tripledecomp/triple/tensor"
)

func TestRefusals(t *testing.T) {
	x := workspace(t)
	store(t, "inf.npy", withGaps(x, math.Inf(-1)))
	store(t, "void.npy", tabulate(x.Shape(), func(_, _, _ int) float64 { return math.NaN() }))
	store(t, "vast.npy", tabulate(x.Shape(), func(_, _, _ int) float64 { return 1e200 }))
	store(t, "small.npy", tensor.New[float64](tensor.Shape{2, 3, 4}))
	store(t, "x.npz", x)
	succeed(t, "fit x.npy --rank 2 --model cp --iters 2 --out keep.npz")
	must(t, os.WriteFile("cut.npy", []byte(contents(t, "x.npy")[:300]), 0o666))
	kept := contents(t, "keep.npz") + contents(t, "x.npz")
	const endless = " --method mals --tol 0 --iters 1000000000 "

	for _, c := range []struct {
		line string
		code int
		word string
	}{
		{"fti x.npy", 2, "fit"},
		{"fit", 2, "IN is missing"},
		{"fit x.npy y.npy --rank 2", 2, `"y.npy"`},
		{"fit x.npy --rnak 2", 2, "--rnak"},
		{"fit x.npy --out keep.npz", 2, "--rank"},
		{"fit x.npy --rank 0", 2, "--rank must be"},
		{"fit x.npy --rank 10 --out keep.npz", 2, "above 9"},
		{"fit x.npy --rank 2 --lambda 0", 2, "--lambda"},
		{"fit x.npy --rank 2 --lambda nan", 2, "--lambda"},
		{"fit x.npy --rank 2 --gamma 0", 2, "--gamma"},
		{"fit x.npy --rank 2 --gamma 2", 2, "--gamma"},
		{"fit x.npy --rank 2 --iters 0", 2, "--iters"},
		{"fit x.npy --rank 2 --starts 0", 2, "--starts"},
		{"fit x.npy --rank 2 --threads 0", 2, "--threads"},
		{"fit x.npy --rank 2 --tol -1", 2, "--tol"},
		{"fit x.npy --target-error 0", 2, "--target-error"},
		{"fit x.npy --rank 2 --precision 16", 2, "32 or 64"},
		{"fit x.npy --rank 2 --backend sse9", 2, "portable"},
		{"fit x.npy --rank 2 --reshape 8,90", 2, "--reshape"},
		{"fit x.npy --rank 2 --reshape 8,9,11", 1, "--reshape"},
		{"fit x.npy --rank 2 --out=", 2, "--out"},
		{"fit x.npy --rank 2 --checkpoint-every 0", 2, "--checkpoint-every"},
		{"fit x.npy --init keep.npz --model triple", 2, "cp"},
		{"fit x.npy --init keep.npz --rank 3", 2, "rank 2"},
		{"fit small.npy --init keep.npz", 1, "8×9×10"},
		{"fit x.npz --rank 2 --out ./x.npz", 2, "would be lost"},
		{"fit x.npy --rank 2" + endless + "--out absent/m.npz", 1, "absent"},
		{"fit x.npy --rank 2" + endless + "--out m.npy", 1, ".npz"},
		{"fit x.npy --rank 2" + endless + "--checkpoint absent/m.npz", 1, "absent"},
		{"fit x.npy --rank 2" + endless + "--plot m.pdf", 2, ".svg"},
		{"fit gaps.npy --rank 2 --reshape 9,8,10 --out keep.npz", 1, "tdbench recover gaps.npy --reshape 9,8,10"},
		{"fit inf.npy --rank 2 --out keep.npz", 1, "infinite"},
		{"fit cut.npy --rank 2 --out keep.npz", 1, "truncated"},
		{"ranks gaps.npy", 1, "tdbench recover gaps.npy"},
		{"expand keep.npz", 2, "--out"},
		{"expand keep.npz --out keep.npz", 2, "would be lost"},
		{"convert keep.npz keep.npz --var A", 2, "other arrays"},
		{"convert x.npy x.doc", 1, ".npy"},
		{"info nothing.npy", 1, "nothing.npy"},
		{"recover gaps.npy", 2, "--out"},
		{"recover gaps.npy --hide 1", 2, "--hide"},
		{"recover gaps.npy --min 2 --max 1 --out y.npy", 2, "--min"},
		{"recover gaps.npy --shape 8,9,10 --out y.npy", 2, "--operator"},
		{"recover gaps.npy --mask small.npy --out keep.npz", 1, "8×9"},
		{"recover gaps.npy --rank 2" + endless + "--truth small.npy", 1, "--truth"},
		{"recover gaps.npy --rank 2" + endless + "--out y.png", 1, "channels"},
		{"recover gaps.npy --truth x.npz --out x.npz", 2, "would be lost"},
		{"recover gaps.npy --out y.npz --model-out y.npz", 2, "would be lost"},
		{"recover gaps.npy --mask keep.npz --out y.npy", 1, "--mask-var"},
		{"recover inf.npy --out keep.npz", 1, "--missing inf"},
		{"recover void.npy --out keep.npz", 1, "observed"},
		{"recover vast.npy --precision 32 --out keep.npz", 1, "--precision 64"},
	} {
		code, stdout, stderr := tdbench(t, append(strings.Fields(c.line), "--json")...)
		if code != c.code || stdout != "" || !strings.Contains(stderr, c.word) {
			t.Errorf("%s: exit %d, want %d and %q:\n%s%s", c.line, code, c.code, c.word, stdout, stderr)
		}
	}
	if contents(t, "keep.npz")+contents(t, "x.npz") != kept {
		t.Error("an earlier file was changed")
	}
}

func TestTheLastOfTwoFlagsHolds(t *testing.T) {
	workspace(t)
	r := ask(t, "fit x.npy --rank 1 --rank 3 --reshape 2,2,180 --reshape 10,-1,8 --iters 1 "+
		"--out absent/m.npz --out m.npz")
	if r.Rank != 3 || r.Shape != [3]int{10, 9, 8} {
		t.Errorf("%+v", r)
	}
}

func TestHelpExamplesAreValid(t *testing.T) {
	for _, cmd := range new(app).commands() {
		stdout, _ := succeed(t, "help "+cmd.Name())
		wantWords(t, stdout, "Examples:", "  tdbench "+cmd.Name())
		for line := range strings.Lines(cmd.Example) {
			line, _, _ = strings.Cut(line, "#")
			if words := strings.Fields(line); len(words) > 1 && words[0] == "tdbench" {
				found, rest, err := new(app).rootCommand().Find(words[1:])
				must(t, err)
				if err := found.ParseFlags(rest); err != nil {
					t.Errorf("%s: %v", line, err)
				}
			}
		}
	}
}

func TestManualNamesEveryFlag(t *testing.T) {
	manual := contents(t, filepath.Join("..", "..", "docs", "tdbench.md"))
	benchmarks := contents(t, filepath.Join("..", "..", "docs", "benchmarks.md"))
	words := strings.FieldsFunc(manual+benchmarks, func(r rune) bool { return r != '-' && (r < 'a' || r > 'z') })
	for _, cmd := range new(app).commands() {
		wantWords(t, manual, "`"+cmd.Name())
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if !slices.Contains(words, "--"+f.Name) {
				t.Errorf("%s --%s is not in the manual", cmd.Name(), f.Name)
			}
		})
	}
}

func TestVersionAndCompletion(t *testing.T) {
	defer func(old string) { version = old }(version)
	version = "v1.2.3"
	workspace(t)
	succeed(t, "convert x.npy x.mat")
	for line, want := range map[string]string{
		"--version":                    "tdbench version v1.2.3",
		"completion bash":              "__start_tdbench",
		"__complete fit --model=":      "triple\ncp\ntucker\n",
		"__complete recover --method=": "auto\nmals\n",
		"__complete expand --backend=": "portable\n",
		"__complete ranks --plot=":     "png\nsvg\n",
		"__complete info x.mat --var=": "X\n",
	} {
		stdout, _ := succeed(t, line)
		wantWords(t, stdout, want)
	}
}

func TestAPictureThatLosesItsValuesIsWarnedOf(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		low, high float64
		warned    bool
	}{{0, 1, true}, {-90, 100, true}, {0, 1e6, true}, {-5, 260, false}, {0, 4000, false}, {0, 0, false}} {
		store(t, "x.npy", tabulate(tensor.Shape{4, 5, 1}, func(i, j, _ int) float64 {
			return c.low + (c.high-c.low)*float64(i*j)/12
		}))
		succeed(t, "fit x.npy --rank 4 --out m.npz")
		for line, picture := range map[string]bool{
			"convert x.npy y.PNG": true, "recover x.npy --out y/": true, "expand m.npz --out z.png": true,
			"convert x.npy y.npy": false,
		} {
			if _, stderr := succeed(t, line); strings.Contains(stderr, "rescaled") != (c.warned && picture) {
				t.Errorf("%s, from %v to %v: %q", line, c.low, c.high, stderr)
			}
		}
	}
}
