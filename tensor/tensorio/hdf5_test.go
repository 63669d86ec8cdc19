package tensorio

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

// lists checks the sizes and the types of some of a file's variables, and returns the number of all.
func lists(t *testing.T, path string, want map[string]string) int {
	t.Helper()
	variables, got := must(Variables(path)), map[string]string{}
	for _, v := range variables {
		if _, asked := want[v.Name]; asked {
			got[v.Name] = fmt.Sprint(v.Shape, " ", v.Type)
		}
	}
	if !maps.Equal(got, want) {
		t.Errorf("%s lists %q, want %q", path, got, want)
	}
	return len(variables)
}

func TestHDF5Names(t *testing.T) {
	for _, path := range written(t, "containers/names-*") {
		last := fmt.Sprintf("many/%040d", 149)
		if n := lists(t, path, map[string]string{
			"run/x": "[4 3 5] uint8", last: "[4 3 5] uint8", "soft": "[4 3 5] uint8", "flags": "[3 5] bool",
			"note": "[] text", "broken": "[] a broken link", "outside": "[] an external link",
		}); n != 156 {
			t.Errorf("%s has %d variables, want 156", path, n)
		}
		for _, name := range []string{"", "run", "/run/x", "soft", last} {
			reads(t, path, ReadOptions{Var: name}, build(usual, code))
		}
		refuses(t, path, ReadOptions{Var: "outside"}, "external link")
		refuses(t, path, ReadOptions{Var: "x"}, "names none", "more that tdbench info lists")
	}
}

func TestHDF5IndexInPages(t *testing.T) {
	marked := map[int]float64{3: 1, 132_000: 2, 149_999: 3}
	reads(t, container(t, "paged.h5"), ReadOptions{}, build(tensor.Shape{150_000, 1, 1}, func(i, _, _ int) float64 { return marked[i] }))
}

func TestHDF5NamesTheFeatureThatItLacks(t *testing.T) {
	path := container(t, "refused.h5")
	for name, feature := range map[string]string{
		"long": "float128", "scaleoffset": "scaleoffset", "zstd": "zstd", "external": "external storage", "virtual": "virtual",
	} {
		if err := refuses(t, path, ReadOptions{Var: name}, feature, "h5py"); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%v is not ErrUnsupported", err)
		}
	}
	refuses(t, path, ReadOptions{Var: "complex"}, "real part")
}

func TestHDF5IsNotTakenAtItsWord(t *testing.T) {
	whole, tree, fixed := containerBytes(t, "code-old-contiguous"), containerBytes(t, "deep-old"), containerBytes(t, "code-fixed")
	sizes := raw[uint64](little, 4, 3, 5, 4, 3, 5) // and their limits
	root := bytes.Index(tree, []byte("TREE\x01\x01"))
	const firstChild = 24 + 8 + 4*8 // after the node's head and a key
	for word, content := range map[string][]byte{
		"another number of bytes": bytes.Replace(whole, sizes, raw[uint64](little, 4, 3, 1<<40, 4, 3, 1<<40), 1),
		"its own limit":           bytes.Replace(whole, sizes, raw[uint64](little, 5, 3, 4, 4, 3, 5), 1),
		"cycle":                   patched(tree, root+firstChild, raw(little, uint64(root))),
		"chunk fails its checks":  patched(fixed, len(fixed)-9, []byte("x")),
		"index fails its checks":  patched(fixed, bytes.Index(fixed, []byte("FADB"))+20, []byte("x")),
	} {
		refuses(t, save(t, "x.h5", content), ReadOptions{}, "damaged", word)
	}
}

func TestContiguousHDF5IsMapped(t *testing.T) {
	want := build(tensor.Shape{20, 30, 40}, func(_, _, t int) float64 { return float64(t) })
	if f := reads(t, save(t, "x.h5", containerBytes(t, "mapped.h5")), ReadOptions{Map: true}, want); !f.Mapped {
		t.Error("the array was copied")
	}
	reads(t, container(t, "mapped.h5"), ReadOptions{Map: true}, want) // in gzip
}

func TestMAT73(t *testing.T) {
	path := container(t, "v73.mat")
	lists(t, path, map[string]string{
		"x": "[4 3 5] float64", "s.counts": "[4 3 5] uint16", "s.note": "[1 4] text", "flags": "[3 5] bool",
		"none": "[0 0] empty", "cells": "[1 2] cell", "sparse": "[2 3] sparse float64", "toolbox": "[4 3 5] float64",
	})
	for _, name := range []string{"x", "s", "s.counts", "toolbox"} {
		reads(t, path, ReadOptions{Var: name}, build(usual, code))
	}
	reads(t, path, ReadOptions{Var: "sparse"}, values(2, 3, 1, 0, 0, 6, 5, 0, 7))
	refuses(t, path, ReadOptions{Var: "z"}, "real part")
	refuses(t, path, ReadOptions{Var: "s.note"}, "is text")
	refuses(t, path, ReadOptions{}, "--var", "toolbox")
}
