package texture

import "math"

// sparedPeriods is how many of the lowest frequencies are not shrunk, each way. The taper spreads a constant over them.
const sparedPeriods = 2

// shrinkSpectra applies the garrote to the complex coefficients of windows that lie side by side in a matrix. Their
// rows and columns are in the order of a [frame].
func shrinkSpectra(spectra []float32, side int, threshold float32) {
	half, width := side/2, len(spectra)/side
	limit := 2 * threshold * threshold // for a cosine and a sine together
	for k := range half {
		spared := 0
		if k < sparedPeriods {
			spared = sparedPeriods
		}
		for first := 0; first < width; first += side {
			cosines, sines := spectra[k*width+first:][:side], spectra[(half+k)*width+first:][:side]
			if k > 0 {
				shrinkComplexRow(cosines, sines, spared, limit)
				continue
			}
			shrinkRealRow(cosines, spared, limit)
			shrinkRealRow(sines, 0, limit) // the highest frequency
		}
	}
}

// shrinkRealRow shrinks a row of a spectrum whose wave down the window has no sine, but for some low frequencies.
func shrinkRealRow(row []float32, spared int, limit float32) {
	half := len(row) / 2
	if spared == 0 {
		row[0] *= garrote(row[0], row[0], limit)
	}
	row[half] *= garrote(row[half], row[half], limit)
	for l := max(spared, 1); l < half; l++ {
		shrinkPair(&row[l], &row[half+l], limit)
	}
}

// shrinkComplexRow is [shrinkRealRow] for the two rows that have a cosine and a sine down the window. The four products
// of cosines and sines make two plane waves, which slant opposite ways.
func shrinkComplexRow(cosines, sines []float32, spared int, limit float32) {
	half := len(cosines) / 2
	if spared == 0 {
		shrinkPair(&cosines[0], &sines[0], limit)
	}
	shrinkPair(&cosines[half], &sines[half], limit)
	cc, cs, sc, ss := cosines[:half], cosines[half:][:half], sines[:half], sines[half:][:half]
	for l := max(spared, 1); l < half; l++ {
		a, b := cc[l]-ss[l], cs[l]+sc[l] // each is √2 times a coefficient in an orthonormal basis
		c, d := cc[l]+ss[l], cs[l]-sc[l]
		rising, falling := garrote(a, b, 2*limit)/2, garrote(c, d, 2*limit)/2
		a, b, c, d = rising*a, rising*b, falling*c, falling*d
		cc[l], cs[l], sc[l], ss[l] = a+c, b+d, b-d, c-a
	}
}

func shrinkPair(cosine, sine *float32, limit float32) {
	gain := garrote(*cosine, *sine, limit)
	*cosine *= gain
	*sine *= gain
}

// garrote returns max(1 − limit/(a² + b²), 0), the gain of the non-negative garrote (Gao, "Wavelet shrinkage denoising
// using the non-negative garrote", 1998). It has no branch, which would be mispredicted all the time.
func garrote(a, b, limit float32) float32 {
	const sign, tiny = 1 << 31, 1e-30
	energy := a*a + b*b
	excess := energy - limit
	size := math.Float32frombits(math.Float32bits(excess) &^ sign)
	return (excess + size) / (2*energy + tiny)
}
