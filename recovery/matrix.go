package recovery

import (
	"context"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/recovery/internal/linear"
	"github.com/tripledecomp/triple/tensor"
)

// ErrInconsistent reports measurements that no tensor agrees with, or none within the bounds.
var ErrInconsistent = linear.ErrInconsistent

// Measured returns the operator for measurements of a tensor X by a dense matrix p of m rows, whose columns count
// entries with the first index fastest.
//
// If p has n1·n2·n3 columns, then p·vec(X) = d, one row or column of m values. If p has n1·n2 columns, it acts on each
// frontal slice: p·vec(X[:,:,t]) is column t of the m×n3 matrix d, whose columns may also come end to end as a vector.
//
// It copies p and d, and factors PPᵀ once, in float64 whatever T is. Rows that depend on others are accepted if their
// measurements agree to five digits, and otherwise give [ErrInconsistent]. The operator is safe for concurrent use.
func Measured[T tensor.Float](ctx context.Context, shape tensor.Shape, p, d tensor.Matrix[float64],
	engine kernels.Options) (Operator[T], error) {
	return asOperator(linear.NewDense[T](ctx, shape, p, d, engine))
}

// Sparse is a matrix whose entry [RowIndex[k], ColIndex[k]] is Values[k], and any other 0. Indices count from 0, may
// come in any order, and may repeat, in which case the values add up.
type Sparse struct {
	Rows, Cols         int
	RowIndex, ColIndex []int
	Values             []float64
}

// MeasuredSparse is [Measured] for a sparse matrix, which is never made dense.
//
// PPᵀ is factored in blocks, one for each group of rows that are linked by shared columns. Where a group has too many
// rows for that, each projection is found by conjugate gradients instead.
func MeasuredSparse[T tensor.Float](ctx context.Context, shape tensor.Shape, p Sparse, d tensor.Matrix[float64],
	engine kernels.Options) (Operator[T], error) {
	return asOperator(linear.NewSparse[T](ctx, shape, linear.Sparse(p), d, engine))
}

// asOperator keeps a nil pointer from becoming an interface that is not nil.
func asOperator[T tensor.Float](op *linear.Operator[T], err error) (Operator[T], error) {
	if err != nil {
		return nil, err
	}
	return op, nil
}
