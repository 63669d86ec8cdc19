package fuzz

import (
	"os"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/internal/backend"
	"github.com/tripledecomp/triple/internal/backend/usable"
	"github.com/tripledecomp/triple/kernels"
)

// TestExpectedBackend keeps a CI run from passing on a machine that lacks the back end that it is there to exercise.
func TestExpectedBackend(t *testing.T) {
	want := os.Getenv("TRIPLE_EXPECT_BACKEND")
	if want == "" {
		t.Skip("set TRIPLE_EXPECT_BACKEND to the back end that this CPU must get")
	}
	t.Setenv("TRIPLE_BACKEND", "")
	e, err := kernels.NewEngine[float64](kernels.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if e.Backend() != want {
		t.Errorf("the default back end is %s, want %s; this machine runs %v", e.Backend(), want, kernels.Backends())
	}
}

// TestTablesAreComplete also runs Peak, which has no result to check.
func TestTablesAreComplete(t *testing.T) {
	for _, pair := range usable.Pairs() {
		checkTable(t, pair.Float64)
		checkTable(t, pair.Float32)
	}
}

func checkTable[T backend.Float](t *testing.T, table *backend.Table[T]) {
	full := isGrid(table.Whole, table.Rows, table.Vectors) && isGrid(table.Solve, table.Rows, table.Vectors) &&
		isGrid(table.Dots, table.Rows, table.Vectors) && len(table.Update) == table.Rows &&
		(table.Lanes == 1 || isGrid(table.Ragged, table.Rows, table.Vectors))
	if !full {
		t.Errorf("%s %T lacks a kernel for some tile up to %d×%d", table.Name, T(0), table.Rows, table.Vectors)
	}
	table.Peak(3)
}

func isGrid[K any](grid [][]K, rows, cols int) bool {
	return len(grid) == rows && !slices.ContainsFunc(grid, func(row []K) bool { return len(row) != cols })
}
