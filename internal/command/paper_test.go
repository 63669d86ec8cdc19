package command

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/tripledecomp/triple/internal/command/internal/paper"
	"github.com/tripledecomp/triple/internal/publicdata"
	"github.com/tripledecomp/triple/tensor"
)

func TestPaperRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		args  []string
		code  int
		words []string
	}{
		{nil, exitUsage, []string{"--data", "orl/s6", "McGill", "Abilene", "http"}},
		{[]string{"--data", ".", "--out", "results"}, exitFailed, []string{"orl/s6", "McGill", "Abilene", "http"}},
		{[]string{"--data", ".", "--out", "absent/results"}, exitFailed, []string{"absent"}},
		{[]string{"--data", ".", "--only", "table-9"}, exitUsage, []string{"--only", "link-loads"}},
	} {
		code, stdout, stderr := tdbench(t, append([]string{"paper"}, c.args...)...)
		if left, _ := os.ReadDir("."); code != c.code || stdout != "" || len(left) > 0 {
			t.Errorf("%v: exit code %d, output %q, files %v", c.args, code, stdout, left)
		}
		wantWords(t, stderr, c.words...)
	}
}

func TestPaperSavesEveryLayout(t *testing.T) {
	rows := []paper.Row{
		{Case: "r = 1", Method: "triple", Rank: 1, Parameters: 10, RelativeError: 0.5, Paper: new(0.25)},
		{Case: "r = 2", Method: "triple", Rank: 2, Parameters: 40, RelativeError: 0.125},
		{Case: "a|b", Method: "auto", Rank: 7, Parameters: 490, RelativeError: 0.0625},
	}
	picture := func(slices int) []paper.Picture {
		return []paper.Picture{{Caption: "original", Tensor: tensor.New[float64](tensor.Shape{4, 5, slices})}}
	}
	report := &paper.Report{Experiments: []paper.Experiment{
		{Name: "curves", Rows: rows, Pictures: picture(2)},
		{Name: "bars", Rows: rows[2:], Pictures: picture(3)},
		{Name: "equal-size", Rows: rows},
	}}
	f := paperFlags{out: t.TempDir(), format: "svg"}
	must(t, f.save(report))
	for name, words := range map[string][]string{
		"tables.md":           {"| r = 1 | 0.5000 [0.2500] |  |", `| a\|b |  | 0.0625 (rank 7) |`},
		"curves.svg":          {"rank r", "relative error", "triple", "figures"},
		"bars.svg":            {"a|b", "relative error"},
		"equal-size.svg":      {"parameters"},
		"curves-pictures.svg": {"original"},
		"bars-pictures.svg":   {"original"},
	} {
		wantWords(t, contents(t, filepath.Join(f.out, name)), words...)
	}
	var saved paper.Report
	must(t, json.Unmarshal([]byte(contents(t, filepath.Join(f.out, "results.json"))), &saved))
	if !reflect.DeepEqual(saved.Experiments[0].Rows, rows) {
		t.Errorf("the saved rows are %v", saved.Experiments[0].Rows)
	}
}

func TestPaperRunsOnThePublicData(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes some seconds")
	}
	out := filepath.Join(t.TempDir(), "results")
	code, stdout, stderr := tdbench(t, "paper", "--data", publicdata.Path(t), "--only", "abilene-fit", "--out", out,
		"--json")
	var report paper.Report
	if err := json.Unmarshal([]byte(stdout), &report); code != 0 || err != nil {
		t.Fatalf("exit code %d, %v: %s", code, err, stderr)
	}
	if rows := report.Experiments[0].Rows; len(rows) != 22 || rows[13].Rank != 7 || rows[13].RelativeError > 0.046 {
		t.Errorf("the rows are %v", rows)
	}
	wantWords(t, contents(t, filepath.Join(out, "abilene-fit.png")), "PNG")
}
