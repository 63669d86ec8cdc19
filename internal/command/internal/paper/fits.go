package paper

import (
	"fmt"

	"github.com/tripledecomp/triple/kernels"
	"github.com/tripledecomp/triple/mals"
	"github.com/tripledecomp/triple/tensor"
)

const otherWeek = "The flows are those of the week from 22 December 2003; the paper's are from 8 December. "

// fitRanks adds Algorithm 1 and the method Auto at each rank, and returns the models of the latter.
func (r *run) fitRanks(x *tensor.Dense[float64], ranks []int, sweeps int,
	printed map[int]float64) (map[int]*tensor.Model[float64], error) {
	r.Note += fmt.Sprintf("Each fit has one random start and at most %d sweeps.", sweeps)
	models := map[int]*tensor.Model[float64]{}
	for _, rank := range ranks {
		for _, method := range []mals.Method{mals.Paper, mals.Auto} {
			options := r.solver(method, tensor.Triple, rank)
			options.Iterations = sweeps
			fit, err := mals.Fit(r.ctx, x, options)
			if err != nil {
				return nil, err
			}
			if method == mals.Auto {
				models[rank] = fit.Model
				r.add(rankCase(rank), "auto", fit.Model, fit.RelativeError)
				continue
			}
			row := r.add(rankCase(rank), "Algorithm 1", fit.Model, fit.RelativeError)
			if figure, ok := printed[rank]; ok {
				row.Paper = &figure
			}
		}
	}
	return models, nil
}

func upTo(n int) (ranks []int) {
	for rank := range n {
		ranks = append(ranks, rank+1)
	}
	return ranks
}

func (r *run) abileneFit() error {
	r.Title, r.Note = "Abilene flows, 11×11×2016 (section 5.1)", otherWeek
	flows, err := r.flows()
	if err != nil {
		return err
	}
	x, _ := tensor.FromSlice(flows, 2016, 11, 11)
	_, err = r.fitRanks(x.Permute(1, 2, 0), upTo(11), 500, map[int]float64{5: 0.078, 7: 0.040, 11: 0})
	return err
}

func (r *run) abileneSlotsFit() error {
	r.Title = "Abilene flows, 121×96×21 (section 5.1)"
	r.Note = otherWeek + "The week is cut into 21 spells of 8 hours. The paper gives a curve and no figure. "
	flows, err := r.flows()
	if err != nil {
		return err
	}
	x, _ := tensor.FromSlice(flows, 21, 96, 121)
	_, err = r.fitRanks(x.Permute(2, 1, 0), []int{1, 2, 3, 5, 7, 10, 15, 20, 25, 30}, 60, nil)
	return err
}

func (r *run) orlFit() error {
	r.Title = "ORL faces, 112×92×10 (section 5.2)"
	r.Note = "The paper does not name its person; number 6 gives its figures. "
	x, err := r.faces()
	if err != nil {
		return err
	}
	models, err := r.fitRanks(x, append(upTo(8), 10, 12, 14, 16), 300, map[int]float64{4: 0.1003, 10: 0.0496, 16: 0.0204})
	if err != nil {
		return err
	}
	engine, err := kernels.NewEngine[float64](r.options.Engine)
	if err != nil {
		return err
	}
	r.show("original", x)
	for _, rank := range []int{4, 10, 16} {
		y := tensor.New[float64](x.Shape())
		if err := engine.Expand(r.ctx, y, models[rank]); err != nil {
			return err
		}
		r.show(rankCase(rank), y)
	}
	return nil
}
