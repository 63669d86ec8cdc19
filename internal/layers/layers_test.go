package layers

import (
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	root   = "../.."
	module = "github.com/tripledecomp/triple/"
)

// layers lists the folders from the bottom up. A package belongs to the longest folder that holds it, and may import
// only from its own layer and those below.
var layers = [][]string{
	{"parallel", "internal/aligned", "internal/precision", "internal/backend", "internal/atomicfile", "internal/publicdata"},
	{"internal/sentinel"},
	{"tensor", "cluster", "internal/collective", "internal/memory", "internal/reference"},
	{"kernels/amd64", "kernels/arm64"},
	{"kernels", "internal/backend/usable"},
	{"internal/als"},
	{"mals"},
	{"recovery"},
	{"readings", "bench", "fuzz"},
	{"internal/command"},
	{"cmd/tdbench", "mpi", "internal/layers"},
}

func layerOf(pkg string) (int, bool) {
	for ; pkg != "."; pkg = path.Dir(pkg) {
		if layer := slices.IndexFunc(layers, func(folders []string) bool { return slices.Contains(folders, pkg) }); layer >= 0 {
			return layer, true
		}
	}
	return 0, false
}

// eachImport visits every import of one of the module's packages, or of "C". It reads the files themselves, so that
// every build tag is covered.
func eachImport(t *testing.T, visit func(file, imported string)) {
	t.Helper()
	files := 0
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (name == "internal/tools" || strings.ContainsAny(entry.Name()[:1], "._")):
			return fs.SkipDir
		case path.Ext(name) != ".go":
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		files++
		if _, ok := layerOf(path.Dir(name)); !ok {
			t.Errorf("%s is in no layer", name)
		}
		for _, spec := range file.Imports {
			if imported, ours := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module); ours || imported == "C" {
				visit(name, imported)
			}
		}
		return nil
	})
	if err != nil || files == 0 {
		t.Fatalf("read %d files: %v", files, err)
	}
}

// Tests may import upwards.
func TestImportsPointDown(t *testing.T) {
	eachImport(t, func(file, imported string) {
		own, _ := layerOf(path.Dir(file))
		if layer, _ := layerOf(imported); layer > own && !strings.HasSuffix(file, "_test.go") || imported == "C" && !strings.HasPrefix(file, "mpi/") {
			t.Errorf("%s must not import %s", file, imported)
		}
	})
}

// The README's program must print what its comment says.
func TestReadmeProgram(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the go command")
	}
	readme, err := os.ReadFile(filepath.Join(root, "README.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, program, _ := strings.Cut(strings.ReplaceAll(string(readme), "\r\n", "\n"), "```go\n")
	program, _, _ = strings.Cut(program, "```")
	_, want, _ := strings.Cut(program, "// prints ")
	want, _, _ = strings.Cut(want, "\n")

	source := filepath.Join(t.TempDir(), "main.go")
	if err := os.WriteFile(source, []byte(program), 0o666); err != nil {
		t.Fatal(err)
	}
	run := exec.CommandContext(t.Context(), "go", "run", source)
	run.Stderr = os.Stderr
	got, err := run.Output()
	if err != nil || want == "" || strings.TrimSpace(string(got)) != want {
		t.Errorf("it printed %q, not %q: %v", got, want, err)
	}
}

// A private package lives under the one folder that uses it, so the top internal/ holds only what several share.
func TestTopInternalHoldsOnlySharedPackages(t *testing.T) {
	users := map[string]map[string]bool{}
	eachImport(t, func(file, imported string) {
		if strings.HasPrefix(imported, "internal/") {
			if users[imported] == nil {
				users[imported] = map[string]bool{}
			}
			folder, _, _ := strings.Cut(file, "/")
			users[imported][folder] = true
		}
	})
	for pkg, folders := range users {
		if len(folders) == 1 && !folders["internal"] {
			t.Errorf("only %v uses %s; move it there", slices.Collect(maps.Keys(folders)), pkg)
		}
	}
}
