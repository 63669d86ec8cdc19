package als

import (
	"errors"
	"slices"
	"testing"

	"github.com/tripledecomp/triple/tensor"
)

func TestSelectRank(t *testing.T) {
	losses := []float64{0, 9, 5, 4.9, 3, 2.99, 2.98, 2.97, 1, 0.5}
	all := RisingRanks(1, 9, 0)
	for name, c := range map[string]struct {
		search RankSearch
		tried  []int
		want   int
	}{
		"all":       {RankSearch{Ranks: all}, all, 9},
		"patience":  {RankSearch{Ranks: all, Gain: 0.05, Patience: 2}, all[:6], 4},
		"enough":    {RankSearch{Ranks: all, Enough: 3}, all[:4], 4},
		"bisection": {RankSearch{Ranks: []int{1, 8, 9}, Enough: 4.9, Bisect: true}, []int{1, 8, 4, 2, 3}, 3},
		"hopeless":  {RankSearch{Ranks: all, Promising: func(_ int, loss, best float64) bool { return loss < 0.9*best }}, all[:3], 3},
	} {
		var tried []int
		got, err := SelectRank(c.search, func(rank int) (int, float64, error) {
			tried = append(tried, rank)
			return rank, losses[rank], nil
		})
		if got != c.want || err != nil || !slices.Equal(tried, c.tried) {
			t.Errorf("%s: chose %d after %v, want %d after %v: %v", name, got, tried, c.want, c.tried, err)
		}
	}
	if got, want := RisingRanks(2, 13, 0.25), []int{2, 3, 4, 6, 8, 11, 13}; !slices.Equal(got, want) {
		t.Errorf("the ranks are %v, want %v", got, want)
	}
}

func TestBestOfKeepsAndOffersTheBest(t *testing.T) {
	relative, interrupted := []float64{0.5, 0.2, 0.4, 0.3, 0.1}, errors.New("interrupted")
	model := func(start int) func() *tensor.Model[float64] {
		return func() *tensor.Model[float64] {
			return tensor.NewModel[float64](tensor.CP, tensor.Shape{1, 1, 1}, start+1)
		}
	}
	var starts, offered []int
	best, err := BestOf(len(relative), func(p Progress) {
		starts, offered = append(starts, p.Start), append(offered, p.Model().Rank()-1)
	}, func(start int, progress func(Progress)) (c *Candidate[int], err error) {
		progress(Progress{RelativeError: relative[start], Model: model(start)})
		if start == 3 {
			err = interrupted
		}
		return &Candidate[int]{Value: start, Error: relative[start], Model: model(start)}, err
	})
	if best.Value != 1 || err != interrupted || !slices.Equal(starts, []int{0, 1, 2, 3}) || !slices.Equal(offered, []int{0, 1, 1, 1}) {
		t.Errorf("the best is %d, of the starts %v that offered %v: %v", best.Value, starts, offered, err)
	}
}
