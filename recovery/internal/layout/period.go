package layout

import "math"

const (
	// minCycles is the fewest repeats in which a period is sought.
	minCycles = 3
	// minPeriod leaves out the alternations that rounding and dithering make.
	minPeriod = 4
	// The variance ratio that a period must reach among all lengths, and among the few multiples of a known one.
	minRatio, minRatioOfFew = 8, 3
	// maxHarmonic is the highest harmonic that may be stronger than its cycle, as two rush hours make 12 h stronger than 24.
	maxHarmonic = 4
	// A cycle with less than maxRippleShare may be a ripple, as of an hourly job, of which a day has up to maxRipples.
	maxRippleShare, maxRipples = 0.1, 24
)

// cycle is an analysis of variance by phase, as in epoch folding (Schwarzenberg-Czerny, "On the advantage of using
// analysis of variance for period search", 1989), of a series less its moving average over one period.
type cycle struct {
	period int
	// variance is that within a period, and repeating the part of it that each phase has in common.
	variance, repeating float64
	// pairs counts those that are a whole number of periods apart, and cycles the periods in the series.
	pairs, cycles float64
}

// cycleOf reads both variances from the correlogram, as its peaks above its own moving average.
func (c correlogram) cycleOf(period int) cycle {
	peak := func(lag int) float64 {
		first, last := lag-period/2, lag+period/2
		return c.mean(lag, lag+1) - (c.mean(first, first+period)+c.mean(last+1-period, last+1))/2
	}
	y := cycle{period: period, variance: peak(0), cycles: float64(c.lags()) / float64(period)}
	for lag := period; lag+period/2 < c.lags(); lag += period {
		_, pairs := c.sums(lag, lag+1)
		y.repeating += pairs * peak(lag)
		y.pairs += pairs
	}
	y.repeating /= max(y.pairs, 1)
	return y
}

// beyond returns the cycle without what a shorter one explains.
func (y cycle) beyond(shorter cycle) cycle {
	y.variance -= shorter.repeating
	y.repeating -= shorter.repeating
	return y
}

// share returns the part of the variance that repeats, or 0 if the pairs are too few to tell.
func (y cycle) share() float64 {
	const minVariance = 1e-4 // of a standardised series: what is left below it is the error of the moving average
	share := y.repeating / y.variance
	if !(y.variance > minVariance && share*math.Sqrt(y.pairs) > minStandardErrors) {
		return 0
	}
	return min(share, 1)
}

// strength returns the variance between phases over that which chance would give, less 1. The multiples of a period
// have its share, and less strength.
func (y cycle) strength() float64 { return (y.cycles - 1) * y.share() }

// exceeds reports whether the strength, over the share that does not repeat, is above a ratio.
func (y cycle) exceeds(ratio float64) bool { return y.strength() > ratio*(1-y.share()) }

// periods returns the main cycle, if there is one, and any cycle of those.
func (c correlogram) periods() []int {
	var best cycle
	for period := minPeriod; period <= c.lags()/minCycles; period++ {
		if y := c.cycleOf(period); y.exceeds(minRatio) && y.strength() > best.strength() {
			best = y
		}
	}
	if best.period == 0 {
		return nil
	}
	for {
		whole := c.bestMultiple(best.period, 2, maxHarmonic)
		if whole.period == 0 && best.share() < maxRippleShare {
			whole = c.bestMultiple(best.period, allDays+1, maxRipples)
		}
		if whole.period == 0 {
			return c.withLongerCycle(c.refine(best.period))
		}
		best = c.cycleOf(whole.period)
	}
}

// refine returns the period near the given one at which most repeats. A few long cycles leave it open within a step or
// two, and then one that divides the series or the seconds of a day is taken.
func (c correlogram) refine(period int) int {
	const reachDivisor, secondsOfDay, preference = 50, 86400, 1.02
	best, most := period, 0.0
	for p := period - period/reachDivisor; p <= period+period/reachDivisor; p++ {
		repeating := c.cycleOf(p).repeating
		if c.lags()%p == 0 || secondsOfDay%p == 0 {
			repeating *= preference
		}
		if repeating > most {
			best, most = p, repeating
		}
	}
	return best
}

// withLongerCycle returns a period, and after it the multiple up to a week that adds most, if any does.
func (c correlogram) withLongerCycle(period int) []int {
	if longer := c.bestMultiple(period, 2, allDays); longer.period > 0 {
		return []int{period, longer.period}
	}
	return []int{period}
}

// bestMultiple returns what the best multiple of a period, by a factor from first to last, adds to it. That is the
// zero cycle if none adds more than chance would.
func (c correlogram) bestMultiple(period, first, last int) (best cycle) {
	shorter := c.cycleOf(period)
	for multiple := first * period; multiple <= min(last*period, c.lags()/minCycles); multiple += period {
		if y := c.cycleOf(multiple).beyond(shorter); y.exceeds(minRatioOfFew) && y.strength() > best.strength() {
			best = y
		}
	}
	return best
}

// week returns the stronger of the two weekly cycles, were the axis days. It is the zero cycle if there is none.
func (c correlogram) week() (best cycle) {
	const minShare = 0.15 // far above that of a picture's texture
	for _, days := range []int{workingDays, allDays} {
		if days > c.lags()/minCycles {
			break
		}
		if y := c.cycleOf(days); y.share() > minShare && y.strength() > best.strength() {
			best = y
		}
	}
	return best
}
