// Package backend defines what a back end supplies, a [Table] of micro-kernels, block sizes and cost constants, and
// holds the portable one.
//
// Micro-kernels check nothing. Sizes and strides count elements, not bytes. A kernel touches exactly the entries that
// its comment names, never skips a zero multiplier, and gives the same bits for the same values at any alignment.
package backend

// Float is the element type of a table.
type Float interface{ float32 | float64 }

// Product computes C ← alpha·A·B + beta·C on a column of tiles. The function is made for one tile height, rows, and
// one number of vectors across the tile.
//
// A is (tiles·rows)×k with entry [i,p] at a[i·rowA+p·colA]. B is k×n with entry [p,j] at b[p·rowB+j]. C is
// (tiles·rows)×n with entry [i,j] at c[i·rowC+j]. Both tiles and k are at least 1. Each sum runs over p in order from
// zero, so an entry's bits do not depend on the tile that holds it. With beta = 0, C is not read.
//
// Ahead and pace are a hint, which a back end may ignore: prefetch from ahead on, moving pace bytes for each of the
// tiles·k steps. Nothing is read there, so the run may pass the end of its buffer.
type Product[T Float] func(tiles, n, k int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T, ahead *T, pace int)

// Dots computes C ← alpha·A·Bᵀ + beta·C on a column of tiles, as inner products of contiguous rows. The function is made
// for one tile of rows×cols entries.
//
// A is (tiles·rows)×k with entry [i,p] at a[i·rowA+p]. B is cols×k with entry [j,p] at b[j·rowB+p]. C has entry [i,j]
// at c[i·rowC+j·colC]. Both tiles and k are at least 1. The order of a sum depends on k alone, so an entry's bits do
// not depend on the tile that holds it. With beta = 0, C is not read.
type Dots[T Float] func(tiles, k int, a *T, rowA int, b *T, rowB int, c *T, rowC, colC int, alpha, beta T)

// Update computes the rank-k update C ← alpha·A·B + beta·C one whole row after another. The function is made for one k.
//
// A is m×k, B is k×n and C is m×n, laid out as for a [Product], with any m and n from 1. Each sum runs over p in order,
// so an entry's bits do not depend on its place. With beta = 0, C is not read.
type Update[T Float] func(m, n int, a *T, rowA, colA int, b *T, rowB int, c *T, rowC int, alpha, beta T)

// Solve is the inner step of the Cholesky factorisation and of both triangular solves. The function is made for one
// tile height, rows, and one number of whole vectors. It finds rows k to k+rows−1 of the solution of L·X = B in place,
// given the k ≥ 0 rows before them. For i from 0 to rows−1:
//
//	X[k+i,:] ← (X[k+i,:] − Σ_{p<k+i} A[i,p]·X[p,:]) · A[i,k+i]
//
// A holds those rows of L, with the reciprocals of the diagonal, and has entry [i,p] at a[i·rowA+p·colA]. X has entry
// [p,j] at x[p·rowX+j]. Any stride may be negative, which turns the same step into back substitution.
type Solve[T Float] func(k int, a *T, rowA, colA int, x *T, rowX int)

// Table is one back end in one precision.
type Table[T Float] struct {
	Name string
	// Lanes is the number of elements in a vector, a power of two. The main tile is Rows high and Vectors·Lanes wide.
	Lanes, Rows, Vectors int
	// Group is the number of columns that Transpose moves at a time.
	Group int
	// Tuning holds the rules for block sizes, and the cost constants.
	Tuning

	// Whole[rows-1][vectors-1] needs n = vectors·Lanes. Ragged[rows-1][vectors-1] takes an n that ends inside the
	// last vector: (vectors−1)·Lanes < n < vectors·Lanes. Symmetric updates run these on the tiles of one triangle.
	Whole, Ragged [][]Product[T]
	// Dots[rows-1][cols-1] has up to Rows rows and up to Vectors columns, since each entry takes a register.
	Dots [][]Dots[T]
	// Update[k-1] has a k of up to Rows.
	Update []Update[T]
	// Solve[rows-1][vectors-1] works on vectors·Lanes columns.
	Solve [][]Solve[T]

	// Copy packs a block: dst[i·rowDst+j] ← alpha·src[i·rowSrc+j] for i < rows and j < cols, both at least 1.
	Copy func(rows, cols int, dst *T, rowDst int, src *T, rowSrc int, alpha T)
	// Transpose packs a strip: dst[j·rowDst+i] ← alpha·src[i·rowSrc+j] for i < Lanes and j < cols, a positive
	// multiple of Group.
	Transpose func(cols int, dst *T, rowDst int, src *T, rowSrc int, alpha T)
	// Fold is the butterfly of a cosine transform, on each of at least 1 rows of n ≥ 2·Lanes entries. For 2j < n it sets
	// dst[n−1−j] ← src[j] − src[n−1−j], and then dst[j] ← src[j] + src[n−1−j]. Dst and src may not overlap.
	Fold func(rows, n int, dst *T, rowDst int, src *T, rowSrc int)

	// The vector kernels take any n ≥ 1.

	// Axpby computes y ← alpha·x + beta·y. It reads y even if beta is 0, and x may be y.
	Axpby func(n int, alpha T, x *T, beta T, y *T)
	// Dot returns Σ x·y.
	Dot func(n int, x, y *T) T
	// Distance returns Σ (x−y)².
	Distance func(n int, x, y *T) T
	// Blend is the masked update of Algorithm 2. Where observed is false it sets x ← alpha·model + beta·x, and where
	// it is true x keeps its bits. It returns Σ (x−model)² over the observed entries.
	Blend func(n int, alpha T, model *T, beta T, x *T, observed *bool) T
	// Entrywise has a kernel for each operation.
	Entrywise [Operations]Entrywise[T]

	// Peak runs n ≥ 1 rounds of Rows·Vectors independent vector multiply-adds on registers, to be timed.
	Peak func(n int)
}

// Pair is one back end in both precisions.
type Pair struct {
	Float64 *Table[float64]
	Float32 *Table[float32]
}

// Name returns the back end's name.
func (p Pair) Name() string { return p.Float64.Name }

// Of returns the table of p for elements of type T.
func Of[T Float](p Pair) *Table[T] {
	if table, ok := any(p.Float64).(*Table[T]); ok {
		return table
	}
	return any(p.Float32).(*Table[T])
}
