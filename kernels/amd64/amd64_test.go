package amd64

import (
	"os"
	"regexp"
	"testing"
)

// Registers 16 to 31, masks and ZMM need an EVEX prefix, which a CPU with only AVX2 cannot decode.
func TestAVX2NeedsNoAVX512(t *testing.T) {
	text, err := os.ReadFile("avx2.s")
	if err != nil {
		t.Fatal(err)
	}
	if found := regexp.MustCompile(`\b([XY](1[6-9]|[23]\d)|Z\d+|K[0-7])\b|AVX512`).Find(text); found != nil {
		t.Errorf("avx2.s holds %s", found)
	}
}

func TestTilesSkipAnAlphaOfOne(t *testing.T) {
	for _, file := range []string{"avx2.s", "avx512.s"} {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		tiles := regexp.MustCompile(`TEXT .*(Whole|Ragged)`).FindAll(text, -1)
		skips := regexp.MustCompile(`JEQ +scaled\n.*alpha.*\n(\tVMUL.*\n)+\nscaled:`).FindAll(text, -1)
		if len(skips) != len(tiles) {
			t.Errorf("%d of the %d tiles in %s can skip their scaling", len(skips), len(tiles), file)
		}
	}
}
