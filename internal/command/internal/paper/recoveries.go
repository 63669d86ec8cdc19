package paper

import (
	"path/filepath"
	"strings"

	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/recovery"
	"github.com/tripledecomp/triple/tensor"
)

// The paper's figures for the triple, CP and Tucker models.
var (
	table1 = [3][7]float64{
		{0.1496, 0.1020, 0.0850, 0.0766, 0.0712, 0.0675, 0.0667},
		{0.1496, 0.1127, 0.1067, 0.1021, 0.0984, 0.0940, 0.0908},
		{0.1496, 0.1127, 0.1054, 0.0993, 0.0950, 0.0894, 0.0851},
	}
	mcgillFigures = [3]float64{0.1076, 0.1921, 0.1901}
)

var kinds = [3]tensor.Kind{tensor.Triple, tensor.CP, tensor.Tucker}

// fill adds the error of a recovery of x from its observed entries, and returns the row and the tensor.
func (r *run) fill(name, method string, x, observed *tensor.Dense[float64],
	options mals.Options) (*Row, *tensor.Dense[float64], error) {
	result, err := recovery.Fill(r.ctx, observed, recovery.Options{Solver: options})
	if err != nil {
		return nil, nil, err
	}
	return r.add(name, method, result.Model, distance(result.Tensor, x)), result.Tensor, nil
}

// fillAuto adds and shows the recovery that tunes itself.
func (r *run) fillAuto(name string, x, observed *tensor.Dense[float64]) error {
	_, y, err := r.fill(name, "auto", x, observed, r.solver(mals.Auto, tensor.Triple, 0))
	r.show("auto", y)
	return err
}

func (r *run) orlRecovery() error {
	r.Title = "ORL faces with half of the entries hidden (section 7.1, Table 1)"
	r.Note = "Algorithm 2 with each model. The paper's hidden entries are not known. As there, the error is over the " +
		"whole tensor, whose observed half is exact. Auto is this module's default, which chooses its own rank."
	x, err := r.faces()
	if err != nil {
		return err
	}
	observed := r.hideHalf(x)
	r.show("original", x)
	r.show("observed", observed)
	for _, rank := range upTo(7) {
		for _, kind := range kinds {
			row, y, err := r.fill(rankCase(rank), kindNames[kind], x, observed, r.solver(mals.Paper, kind, rank))
			if err != nil {
				return err
			}
			if row.Paper = new(table1[kind][rank-1]); rank == 7 {
				r.show(kindNames[kind]+", r = 7", y)
			}
		}
	}
	return r.fillAuto("no rank given", x, observed)
}

func (r *run) mcgillRecovery() error {
	r.Title = "McGill pictures, 150×200×3, with half of the entries hidden (section 7.2)"
	r.Note = "Algorithm 2 with each model at r = 7, and this module's default. The pictures are not known to be the " +
		"paper's. It shows three and gives one figure for each model; those stand beside the grapes, which come close."
	for _, path := range r.files {
		x, err := photograph(path)
		if err != nil {
			return err
		}
		name, observed := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), r.hideHalf(x)
		r.show(name, x)
		r.show("observed", observed)
		for _, kind := range kinds {
			row, y, err := r.fill(name, kindNames[kind], x, observed, r.solver(mals.Paper, kind, 7))
			if err != nil {
				return err
			}
			if strings.HasPrefix(name, "grape") {
				row.Paper = new(mcgillFigures[kind])
			}
			r.show(kindNames[kind]+", r = 7", y)
		}
		if err := r.fillAuto(name, x, observed); err != nil {
			return err
		}
	}
	return nil
}
