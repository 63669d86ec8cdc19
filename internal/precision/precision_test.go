package precision

import (
	"math"
	"testing"
)

func TestEpsilonIsTheStepAfterOne(t *testing.T) {
	if Epsilon[float32]() != float64(math.Nextafter32(1, 2))-1 || Epsilon[float64]() != math.Nextafter(1, 2)-1 {
		t.Errorf("got %g and %g", Epsilon[float32](), Epsilon[float64]())
	}
}
