package als

// RankSearch says which ranks [SelectRank] tries.
type RankSearch struct {
	// Ranks are the rising candidates.
	Ranks []int
	// Gain is the share by which a rank must lower the loss to be preferred to a smaller one.
	Gain float64
	// Patience ends the search after so many ranks in a row with no such gain. Zero never does.
	Patience int
	// Enough, if positive, ends the search at a loss that is at most this.
	Enough float64
	// Bisect then halves the gap to the candidate before, for the least rank whose loss is enough.
	Bisect bool
	// Promising, unless it is nil, is asked after each rank whether to go on. Best is the least loss before it.
	Promising func(rank int, loss, best float64) bool
}

// RisingRanks returns the ranks from first to last, each higher than the one before by 1 and by a share of it.
func RisingRanks(first, last int, share float64) (ranks []int) {
	for rank := first; rank < last; rank += 1 + int(share*float64(rank)) {
		ranks = append(ranks, rank)
	}
	return append(ranks, last)
}

// SelectRank fits rising ranks, and returns the preferred fit. If a fit fails, it returns the preferred one before it,
// or else a zero V, with the error.
func SelectRank[V any](s RankSearch, fit func(rank int) (value V, loss float64, err error)) (best V, err error) {
	var least float64
	misses := 0
	for i, rank := range s.Ranks {
		value, loss, err := fit(rank)
		if err != nil {
			return best, err
		}
		if s.Enough > 0 && loss <= s.Enough {
			if s.Bisect && i > 0 {
				return bisect(s.Ranks[i-1], rank, value, s.Enough, fit)
			}
			return value, nil
		}
		promising := i == 0 || s.Promising == nil || s.Promising(rank, loss, least)
		misses++
		if i == 0 || loss < (1-s.Gain)*least {
			best, least, misses = value, loss, 0
		}
		if !promising || s.Patience > 0 && misses >= s.Patience {
			break
		}
	}
	return best, nil
}

// bisect narrows the gap between a rank whose loss was too high and one whose fit, best, was enough.
func bisect[V any](missed, reached int, best V, enough float64, fit func(int) (V, float64, error)) (V, error) {
	for reached-missed > 1 {
		rank := (missed + reached) / 2
		value, loss, err := fit(rank)
		switch {
		case err != nil:
			return best, err
		case loss <= enough:
			best, reached = value, rank
		default:
			missed = rank
		}
	}
	return best, nil
}
