package atomicfile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func writes(text string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}
}

func holds(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %.20q, want %q; error %v", path, got, want, err)
	}
}

func count(t *testing.T, dir string, want int) {
	t.Helper()
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != want {
		t.Errorf("%s holds %v, want %d names; error %v", dir, entries, want, err)
	}
}

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func TestEarlierOutputSurvives(t *testing.T) {
	dir, failure := t.TempDir(), errors.New("failure")
	path := filepath.Join(dir, "out")
	check(t, Check(path))
	count(t, dir, 0)
	check(t, Write(path, writes("earlier")))
	err := Write(path, func(w io.Writer) error {
		check(t, writes(strings.Repeat("x", 1<<20))(w))
		holds(t, path, "earlier") // what a kill would leave
		if f, _ := createUnnamed(dir); f != nil {
			f.Close()
			count(t, dir, 1)
		}
		return failure
	})
	if !errors.Is(err, failure) {
		t.Errorf("error %v", err)
	}
	holds(t, path, "earlier")
	check(t, Write(path, writes("later")))
	holds(t, path, "later")
	count(t, dir, 1)
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	locked := filepath.Join(dir, "locked")
	check(t, os.WriteFile(locked, nil, 0o444))
	for path, word := range map[string]string{"": "empty", dir: "is a folder", dir + "/new/": "is a folder",
		locked: "read-only", filepath.Join(dir, "gone", "x"): "gone is absent"} {
		for _, err := range []error{Check(path), Write(path, writes("x"))} {
			if err == nil || !strings.Contains(err.Error(), word) ||
				errors.Is(err, fs.ErrNotExist) != (word == "gone is absent") {
				t.Errorf("%q: error %v, want %q", path, err, word)
			}
		}
	}
}

func TestLinksAndPermissionsAreKept(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links need a privilege, and there are no permission bits")
	}
	dir := t.TempDir()
	link, target := filepath.Join(dir, "link"), filepath.Join(dir, "target")
	check(t, os.Symlink("target", link), Write(link, writes("first")),
		os.Chmod(target, 0o600), Write(link, writes("second")))
	holds(t, target, "second")
	if info, err := os.Stat(target); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the target is %v; error %v", info, err)
	}
}

func TestFolder(t *testing.T) {
	dir, failure := t.TempDir(), errors.New("failure")
	path := filepath.Join(dir, "out")
	ours := func(name string) bool { return len(name) == 1 }
	put := func(text string, names ...string) error {
		return WriteFolder(path+"/", ours, names, func(k int, w io.Writer) error {
			if names[k] == "!" {
				return failure
			}
			return writes(text)(w)
		})
	}
	check(t, CheckFolder(path, ours), put("earlier", "a", "b"))
	if err := put("later", "a", "!"); !errors.Is(err, failure) {
		t.Errorf("error %v", err)
	}
	holds(t, filepath.Join(path, "a"), "earlier")
	check(t, put("later", "a"))
	holds(t, filepath.Join(path, "a"), "later")
	count(t, path, 1)
	count(t, dir, 1)

	if exchangeInSteps(filepath.Join(dir, "gone"), path) == nil {
		t.Error("an absent folder took the output's place")
	}
	holds(t, filepath.Join(path, "a"), "later")
	check(t, exchangeInSteps(t.TempDir(), path))
	count(t, path, 0)
	count(t, dir, 1)
}

func TestAFileThatCannotBeRenamedOverIsCopiedInto(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	check(t, Write(path, writes("earlier")))
	earlier, err := os.Stat(path)
	check(t, err)
	finishing := func(text string) func(string) (string, bool, error) {
		return func(dir string) (string, bool, error) { return finish(dir, path, earlier, writes(text)) }
	}
	for _, text := range []string{"a longer text", "short", ""} {
		check(t, replace(path, earlier, func(_, _ string) error { return errors.New("busy") }, finishing(text)))
		holds(t, path, text)
		count(t, dir, 1)
	}
	vanish := func(_, to string) error { return errors.Join(os.Remove(to), errors.New("gone")) }
	err = replace(path, earlier, vanish, finishing("result"))
	if err == nil {
		t.Fatal("no error")
	}
	_, kept, _ := strings.Cut(err.Error(), "kept as ")
	holds(t, kept, "result")
}

func TestWriteByNameKeepsTheEarlierFileUntilAllIsWell(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "out")
	check(t, Write(path, writes("earlier")))
	for _, failure := range []error{errors.New("a part failed"), nil} {
		err := WriteByName(path, func(name string) error {
			check(t, os.WriteFile(name, []byte("later"), 0))
			holds(t, path, "earlier")
			return failure
		})
		if !errors.Is(err, failure) {
			t.Errorf("the error is %v, not %v", err, failure)
		}
		count(t, dir, 1)
	}
	holds(t, path, "later")
}
