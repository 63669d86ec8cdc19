// Command leaveout serves bench/parts.py. It fills given.npy in a folder by the self-tuning recovery, but for the gaps
// that skip.npy marks. It writes that fill to whole.npy and the one without each part to PART.npy, and prints the parts.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"path/filepath"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/autofill"
	"github.com/tripledecomp/triple/tensor"
	"github.com/tripledecomp/triple/tensor/tensorio"
)

func main() {
	seed, threads := flag.Uint64("seed", 0, "the recovery's seed"), flag.Int("threads", 1, "the threads to use")
	flag.Parse()
	options := autofill.Options{Min: math.Inf(-1), Max: math.Inf(1), Seed: *seed, Engine: kernels.Options{Threads: *threads}}
	if err := run(flag.Arg(0), options); err != nil {
		log.Fatal(err)
	}
}

func run(folder string, options autofill.Options) error {
	path := func(name string) string { return filepath.Join(folder, name+".npy") }
	given, err := tensorio.Read[float64](path("given"), tensorio.ReadOptions{})
	if err != nil {
		return err
	}
	skip, err := tensorio.Read[float64](path("skip"), tensorio.ReadOptions{})
	if err != nil {
		return err
	}
	x := given.Tensor
	options.Skip = tensor.MaskOf(skip.Tensor)
	for at, v := range skip.Tensor.RowMajor().Data() {
		options.Skip.Observed[at] = v != 0
	}
	fill := func(name string, without ...string) error {
		dst := x.Clone()
		options.Without = without
		if _, err := autofill.Fill(context.Background(), dst, x, tensor.MaskOf(x), options); err != nil {
			return err
		}
		return tensorio.Write(path(name), dst, tensorio.Metadata{})
	}
	if err := fill("whole"); err != nil {
		return err
	}
	for _, part := range autofill.Parts() {
		if err := fill(part, part); err != nil {
			return err
		}
		fmt.Println(part)
	}
	return nil
}
