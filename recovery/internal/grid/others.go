package grid

// Others returns the positions below n that are not among some distinct ones, in ascending order.
func Others(n int, positions []int32) []int32 {
	taken := make([]bool, n)
	for _, at := range positions {
		taken[at] = true
	}
	others := make([]int32, 0, n-len(positions))
	for at, is := range taken {
		if !is {
			others = append(others, int32(at))
		}
	}
	return others
}
