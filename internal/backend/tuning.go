package backend

// Tuning is what the drivers know of a back end's speed. It decides how work is cut, and so the order of sums: other
// values give other bits, within the same error bound.
type Tuning struct {
	Blocking Blocking
	Narrow   Narrow
	Gram     Gram
	Sharing  Sharing
	Tiling   Tiling
	Cycles   Cycles
}

// Fraction is a part of a cache. It is exact, so that block sizes do not depend on rounding.
type Fraction struct{ Numerator, Denominator int }

// Of returns that part of n, rounded down.
func (f Fraction) Of(n int) int { return n * f.Numerator / f.Denominator }

// Blocking gives the block sizes of a product from the sizes of the caches. The names are those of BLIS: the main tile
// is MR×NR, a packed block of A is MC×KC, and one of B is KC×NC.
type Blocking struct {
	AssumedL1, AssumedL2 int // bytes, where the CPU does not tell
	LeastL2, MostL2      int // bounds on the bytes of L2 that one core counts on

	PanelOfL1       Fraction // what a KC×NR panel of B may take
	LeastKC, MostKC int
	StreamingL2     int // the bytes from which L2 feeds B fast enough that no panel has to stay in L1
	StreamingKC     int // KC with such an L2

	AOfL2, BOfL2 Fraction // what a block of A and a block of B may take
	LeastTiles   int      // MC is at least so many MR, and NC so many NR

	StreamPanels int // a tall A passes once over a B of up to so many panels that takes no more than a block of A
	StreamSteps  int // if a pass has at least so many steps
}

// Narrow says which products leave the main tile for the kernels Dots and Update.
type Narrow struct {
	Tiny int // up to so many rows and steps, a product of one panel goes straight to the main tile

	DotVectorShare int // Dots takes a result whose narrow side is 1, or fills at most one part in so many of a vector
	DotSteps       int // and then needs so many steps of k for each entry of that side
	DotRows        int // and, if it must pack the narrow operand, so many entries along the other side

	EdgeVectorShare int // Dots also takes a small product's last columns, if they fill at most one part in so many of a vector
	EdgeSide        int // and the product has so many rows, and so many steps beyond those that DotSteps asks for

	UpdateRows   int // Update takes a result with at most so many rows, and only one if B stays in L2
	UpdateRank   int // or a product with at most so many steps
	UpdateLength int // if the rows have at least so many entries

	// A matrix of up to SpacedL2s times L2 is read as SpacedRows long streams, which must not be more than MR. Dots
	// does so only with rows of at least SpacedLength entries.
	SpacedL2s, SpacedRows, SpacedLength int

	Run int // the most entries of a row that either kernel takes in one call
}

// Gram says how a Gram matrix of order n is computed.
type Gram struct {
	DotVectors int // Dots takes an n of up to so many vectors
	DotSteps   int // if the contiguous fibres are at least so many times n long

	ChunkOfL2  Fraction // what the packed rows may take for a block of the result, which is up to KC a side
	LeastDepth int      // the fewest of those rows, unless KC is less
	LeastSlab  int      // a slab of a tensor with fewer entries is packed entry by entry

	TasksInPart int // a part of the sum with a matrix of its own has the work of at least so many tasks
	MostParts   int
}

// Sharing says when work goes to several threads. Work is counted in vector multiply-adds.
type Sharing struct {
	LeastTask   int // the least work in a task
	LeastShared int // the least work in a job that is shared
}

// Tiling sizes the tiles in which a tensor is contracted and a model is expanded.
type Tiling struct {
	RowsOfL2              Fraction // what a tile's rows may take, and so may a block of the tensor that is packed for it
	LeastPanels, MostCols int      // bounds on a tile's columns: the first in units of NR
	UncutWidth            int      // an inner mode up to this long is never cut to fit the cache
	ExpansionRows         int      // the rows of a block of the model that is formed at a time

	// A tensor of at least InPlaceL2s times L2 is read in place, if a tile has at most InPlaceRows rows and the tensor's
	// runs have at least InPlaceRun entries. A product then takes as many runs at a time as fill RowsOfL2, or
	// AdjacentOfL2 if they follow one another, and no fewer than about InPlaceSteps.
	InPlaceL2s, InPlaceRows, InPlaceRun, InPlaceSteps int
	AdjacentOfL2                                      Fraction

	Overhead  float64 // the fixed cost of a tile, in vectors of one of its rows
	Imbalance float64 // the weight of the time for which one of two threads would wait for the other
}

// Cycles is the cost model by which the drivers choose among routes. Only the order of its estimates matters.
type Cycles struct {
	// A product takes max(sums/MaddsPerCycle, StepLatency·tiles) for each step of k, and the other three once.
	MaddsPerCycle float64 // vector multiply-adds
	StepLatency   float64 // one step of a tile that has too few sums to fill the pipes
	Store         float64 // for each vector of the result
	KernelCall    float64 // for each panel
	ProductCall   float64 // for the driver

	DotCall      int     // a call of Dot, without its vectors
	ExpansionRun float64 // handing one run of a model's entries to a vector kernel

	SpilledBytesPerCycle float64 // the speed of data that does not stay in L2
	PagedEntry           float64 // for each entry of a tensor that is read from disk out of order

	// Reading a tensor in place.
	StreamedVector  float64 // for each vector, the wait that prefetching does not hide
	ScatteredVector float64 // more if its runs lie apart

	// Packing a tensor.
	CopyVector      float64 // for each vector
	CopyRun         float64 // for each contiguous run
	TransposeVector float64 // more for each vector that is transposed
	FarVector       float64 // more again if the rows of its strip lie far apart
	NarrowEntry     float64 // more for each entry of a transposition that is narrower than a vector
	GatherEntry     float64 // all told, for each entry of a tile that has no contiguous run
}

// DefaultTuning returns the values of every back end so far. They suit a core with two FMA pipes and an L2 of its own.
func DefaultTuning() Tuning {
	return Tuning{
		Blocking: Blocking{
			AssumedL1:    64 << 10, // arm64 tells only on macOS, and these two are at its low end
			AssumedL2:    512 << 10,
			LeastL2:      256 << 10,      // less would give blocks too small to repay their packing
			MostL2:       2 << 20,        // a larger one is likely to serve several cores
			PanelOfL1:    Fraction{2, 3}, // the rest is for the rows of A and the tile of C
			LeastKC:      128,            // enough steps to repay loading and storing the tile
			MostKC:       256,            // a deeper block of A would have few rows
			StreamingL2:  1 << 20,
			StreamingKC:  512,            // deeper calls pass over C less often
			AOfL2:        Fraction{1, 4}, // it must stay there while B and C pass through
			BOfL2:        Fraction{2, 1}, // it may spill to L3, since panels are prefetched
			LeastTiles:   4,              // so that whatever is packed is used several times
			StreamPanels: 8,              // with more, the wait for A is a small part of its use
			StreamSteps:  64,             // enough to repay a call for each tile
		},
		Narrow: Narrow{
			Tiny:            16,   // no other kernel could save more than choosing it costs
			DotVectorShare:  2,    // the main tile would leave half of its lanes idle
			DotSteps:        16,   // enough to repay adding up the lanes of each entry
			DotRows:         8,    // up to a tile of rows, the packing alone takes as long as the main tile
			EdgeVectorShare: 4,    // with more columns, adding up their lanes takes what is saved
			EdgeSide:        32,   // enough to repay packing those columns, and a second pass over A
			UpdateRows:      4,    // it loads B again for each row, so from here on the main tile wins
			UpdateRank:      2,    // the same for each step
			UpdateLength:    64,   // a shorter row does not repay loading its multipliers
			SpacedL2s:       16,   // about what a core gets of L3; from memory, more streams are faster
			SpacedRows:      4,    // on Zen 5 a tenth faster from L3 than eight
			SpacedLength:    128,  // enough to repay a call for each tile
			Run:             2048, // long enough for the hardware to prefetch, while the short operand stays in cache
		},
		Gram: Gram{
			DotVectors:  4,              // a larger n uses each entry often enough to repay its transposition
			DotSteps:    8,              // enough to repay adding up the lanes of each entry
			ChunkOfL2:   Fraction{1, 4}, // as much again is being prefetched
			LeastDepth:  128,            // enough steps to repay loading and storing the tile
			LeastSlab:   64,             // fewer do not repay the calls of Transpose
			TasksInPart: 20,             // as much as a job that is shared, beside which adding its matrix is free
			MostParts:   16,             // they are added on one thread
		},
		Sharing: Sharing{
			LeastTask:   20_000,  // a few microseconds, beside which taking a task is free
			LeastShared: 200_000, // handing a job and its data to a core with another cache takes tens of microseconds
		},
		Tiling: Tiling{
			RowsOfL2:      Fraction{1, 4}, // half for the two, and half for the cores and the sums
			LeastPanels:   20,             // a ragged last panel then wastes a twentieth at most
			MostCols:      1024,           // leaves enough tiles to share
			UncutWidth:    256,            // the small products on a narrower piece would be mostly overhead
			ExpansionRows: 64,             // the block is still in cache when it is used
			InPlaceL2s:    16,             // about what a core gets of L3
			InPlaceRows:   100,            // with more, packing is a small part of a pass
			InPlaceRun:    32,             // a shorter one does not repay a call for each tile
			InPlaceSteps:  32,             // enough to repay loading and storing the tile
			AdjacentOfL2:  Fraction{1, 8}, // several tiles share a call there, so a shallower block costs little
			Overhead:      1.5,
			Imbalance:     0.3, // a discount, since tiles must not depend on whether there is a second thread
		},
		Cycles: Cycles{
			MaddsPerCycle:        2,   // two pipes
			StepLatency:          4.5, // an FMA takes four or five cycles
			Store:                1.5,
			KernelCall:           30,
			ProductCall:          50,
			DotCall:              30,
			ExpansionRun:         40,
			SpilledBytesPerCycle: 6,
			PagedEntry:           20, // far above any cost of packing, so that the order on disk decides
			StreamedVector:       1.5,
			ScatteredVector:      3, // each run begins on another page, and fewer are taken at a time
			CopyVector:           2, // a load and a store
			CopyRun:              16,
			TransposeVector:      1,
			FarVector:            1,
			NarrowEntry:          2, // scalar code
			GatherEntry:          4, // scalar code, with a new cache line for most entries
		},
	}
}
