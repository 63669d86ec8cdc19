package command

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

// withContainers moves the test to a folder of its own, with a copy of the containers that tensorio is tested on.
func withContainers(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("../../tensor/tensorio/testdata/containers")))
	t.Chdir(dir)
}

func TestContainersAreListedPickedAndCompleted(t *testing.T) {
	withContainers(t)
	for _, c := range []struct{ file, format, name string }{
		{"code-user-block.h5", "hdf5", "run/x"}, {"v73.mat.gz", "mat", "s.counts"},
		{"code-coordinates.nc", "netcdf", "height"}, {"short.nc.gz", "netcdf", "g/v"},
	} {
		if listed := ask(t, "info "+c.file).Variables; !slices.Contains(listed, struct{ Name string }{c.name}) {
			t.Errorf("%s lists %v, without %s", c.file, listed, c.name)
		}
		if r := ask(t, "info "+c.file+" --var "+c.name); r.Format != c.format || r.Shape != [3]int{4, 3, 5} {
			t.Errorf("%s of %s is %v in the format %s", c.name, c.file, r.Shape, r.Format)
		}
		lines := []string{"convert " + c.file + " --var=", "fit x.npy --mask " + c.file + " --mask-var="}
		for _, flag := range []string{"--mask", "--skip", "--truth", "--operator"} {
			lines = append(lines, "recover x.npy "+flag+" "+c.file+" "+flag+"-var=")
		}
		for _, line := range lines {
			stdout, _ := succeed(t, "__complete "+line)
			wantWords(t, stdout, c.name+"\n")
		}
	}
	if stdout, _ := succeed(t, "__complete info v73.mat.gz --var="); strings.Contains(stdout, "note") {
		t.Errorf("a text is offered: %s", stdout)
	}
}

func TestInfoListsTheArraysBesideOneThatItCannotRead(t *testing.T) {
	withContainers(t)
	stdout, _ := succeed(t, "info refused.h5")
	wantWords(t, stdout, "virtual", "complex float64")
	code, _, stderr := tdbench(t, "info", "refused.h5", "--var", "virtual")
	if wantWords(t, stderr, "virtual data sets"); code != exitFailed {
		t.Errorf("exit %d", code)
	}
}

func TestAFileOfAnInputFolderIsNotWrittenOver(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("in", 0o777))
	const table = "1,2\n3,\n"
	for _, name := range []string{"in/a.csv", "in/b.csv"} {
		must(t, os.WriteFile(name, []byte(table), 0o666))
	}
	for _, line := range []string{"convert in in/a.csv", "recover in/ --out in/a.csv"} {
		if code, _, _ := tdbench(t, strings.Fields(line)...); code != exitUsage || contents(t, "in/a.csv") != table {
			t.Errorf("%s: exit %d, and the table is %q", line, code, contents(t, "in/a.csv"))
		}
	}
	for _, line := range []string{"convert in in/x.npy", "convert in in/y.npy", "convert in in/x.npy"} {
		succeed(t, line)
	}
}

// TestAnInputIsUnmappedBeforeItIsReplaced holds to what Windows requires, by a look at Linux's list of mappings.
func TestAnInputIsUnmappedBeforeItIsReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "replaced.npy")
	x := tabulate(tensor.Shape{110, 100, 100}, func(i, j, t int) float64 { return float64(10000*i + 100*j + t) }) // two slabs
	store(t, path, x)
	succeed(t, "convert "+path+" "+path)
	if d := distance(fetch(t, path), x); d != 0 {
		t.Errorf("converting the file to itself changed it by %v", d)
	}
	if (input{path: path, out: func() string { return path }}).options().Map {
		t.Error("an input that is also --out would be mapped")
	}

	file, err := tensorio.Read[float64](path, input{path: path}.options())
	must(t, err)
	defer file.Close()
	isMapped := func() bool {
		maps, _ := os.ReadFile("/proc/self/maps")
		return strings.Contains(string(maps), filepath.Base(path))
	}
	if !isMapped() {
		t.Skip("this system lists no mappings")
	}
	if must(t, rewrite(path, file)); isMapped() {
		t.Error("the file was replaced while it was mapped")
	}
}
