package command

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

func TestFitLeavesOutGapsOfEveryKind(t *testing.T) {
	x := workspace(t)
	store(t, "marked.npy", withGaps(x, -999.9))
	store(t, "mask.npy", withGaps(tabulate(x.Shape(), func(_, _, _ int) float64 { return 1 }), 0))
	for _, input := range []string{"gaps.npy", "marked.npy --missing -999.9", "marked.npy --mask mask.npy",
		"marked.npy --missing -999.9 --precision 32"} {
		r := ask(t, "fit --gaps --rank 2 --out m.npz "+input)
		model := fetchModel(t, "m.npz")
		if got := distance(withGaps(model, 0), withGaps(x, 0)); !near(got, r.RelativeError, 1e-6) || distance(model, x) > 0.03 {
			t.Errorf("%s: error %v, reported %v, and %v on all entries", input, got, r.RelativeError, distance(model, x))
		}
	}
}

func TestFitWarnsOfASliceWithNothingObserved(t *testing.T) {
	x := workspace(t)
	store(t, "slice.npy", tabulate(x.Shape(), func(i, j, t int) float64 {
		if j == 4 {
			return math.NaN()
		}
		return x.At(i, j, t)
	}))
	stdout, stderr := succeed(t, "fit slice.npy --gaps --rank 2")
	wantWords(t, stderr, "[:,4,:]")
	wantWords(t, stdout, "gaps", "80 ")
}

func TestNonnegativeReachesTheModel(t *testing.T) {
	workspace(t)
	for _, kind := range []string{"triple", "cp", "tucker"} {
		r := ask(t, "fit x.npy --rank 2 --nonnegative --out m.npz --model "+kind)
		m, err := tensorio.ReadModel("m.npz")
		must(t, err)
		if least := slices.Min(slices.Concat(m.Blocks()...)); least < 0 || r.RelativeError >= 1 {
			t.Errorf("%s: the least entry is %v, and the error %v", kind, least, r.RelativeError)
		}
	}
}

func TestRanksWithGapsScoresHeldOutEntries(t *testing.T) {
	workspace(t)
	store(t, "large.npy", withGaps(sample(tensor.Shape{12, 4, 30}, 0.3), math.NaN()))
	stdout, _ := succeed(t, "ranks large.npy --gaps --max-rank 2 --json --plot p.svg")
	wantWords(t, strings.Join(strings.Fields(stdout), ""), `"tucker_ranks":null`, `"lower_bound":null`, `"upper_bound":null`)
	wantWords(t, contents(t, "p.svg"), "held out")
	fits := ask(t, "ranks large.npy --gaps --iters 100").Fits
	best := slices.MinFunc(fits, func(a, b reply) int { return int(math.Copysign(1, *a.ValidationError-*b.ValidationError)) })
	if len(fits) != 12 || best.Rank != 2 {
		t.Errorf("%d ranks, of which %d is the best", len(fits), best.Rank)
	}
	if ask(t, "ranks x.npy --max-rank 1").Fits[0].ValidationError != nil {
		t.Error("nothing was held out")
	}
}

func TestFlagsThatCannotBeHonouredAreRefused(t *testing.T) {
	workspace(t)
	for line, words := range map[string]string{
		"fit x.npy --rank 2 --method mals --nonnegative":     "no constraint",
		"ranks gaps.npy --method mals --gaps":                "Algorithm 2",
		"fit x.npy --rank 2 --missing 0":                     "--gaps",
		"ranks gaps.npy --gaps --tucker-tol 0.1":             "every entry",
		"fit x.npy --rank 2 --gaps --mask-var m":             "needs --mask",
		"fit x.npy --rank 2 --gaps --mask m.npz --out m.npz": "--mask",
	} {
		store(t, "m.npz", sample(tensor.Shape{8, 9, 10}, 0))
		if code, _, stderr := tdbench(t, strings.Fields(line)...); code != 2 || !strings.Contains(stderr, words) {
			t.Errorf("%s: exit %d: %s", line, code, stderr)
		}
	}
}
