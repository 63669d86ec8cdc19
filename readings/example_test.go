package readings_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/tripledecomp/triple/readings"
)

func Example() {
	table, err := readings.Read("testdata/tanks.csv", readings.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := table.Fill(context.Background(), readings.Options{})
	if err != nil {
		log.Fatal(err)
	}
	out := filepath.Join(os.TempDir(), "filled-tanks.csv")
	defer os.Remove(out)
	if err := result.Write(out); err != nil {
		log.Fatal(err)
	}
	fmt.Println(table.Time, table.By, table.Values)
	fmt.Println(result.Filled, "cells filled, and", result.RowsAdded, "row added")
	// Output:
	// [date] [tank] [level temperature]
	// 4 cells filled, and 1 row added
}
