package vec

// Marked lists the true entries, without a branch that a random mask would mispredict.
func Marked(mask []bool) []int32 {
	n := 0
	for _, measured := range mask {
		if measured {
			n++
		}
	}
	positions := make([]int32, n+1)
	n = 0
	for i, measured := range mask {
		if positions[n] = int32(i); measured {
			n++
		}
	}
	return positions[:n]
}
