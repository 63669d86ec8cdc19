package gonumblas_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/mat"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/kernels/gonumblas"
)

func ExampleUse() {
	if err := gonumblas.Use(kernels.Options{}); err != nil {
		log.Fatal(err)
	}

	a := mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6})
	var product mat.Dense
	product.Mul(a, a.T())
	fmt.Println(mat.Formatted(&product))
	// Output:
	// ⎡14  32⎤
	// ⎣32  77⎦
}

func ExampleUse32() {
	if err := gonumblas.Use32(kernels.Options{}); err != nil {
		log.Fatal(err)
	}

	a := blas32.General{Rows: 2, Cols: 3, Stride: 3, Data: []float32{1, 2, 3, 4, 5, 6}}
	product := blas32.General{Rows: 2, Cols: 2, Stride: 2, Data: make([]float32, 4)}
	blas32.Gemm(blas.NoTrans, blas.Trans, 1, a, a, 0, product)
	fmt.Println(product.Data)
	// Output: [14 32 32 77]
}
