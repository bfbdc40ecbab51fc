package focus

// exchangedRows are tried on either side of the centre, where a row in the wrong place does most harm.
const exchangedRows = 3

// exchange returns the share by which the image changes if two neighbouring rows change places, for the pair with which
// that lowers the cost most. It is zero if none does, as is so for every sound image. No slope leads to such a change.
func (s *search) exchange() (change float64) {
	s.setGiven()
	least, first := s.cost.of(s.image)-leastGain, s.magnitude()
	for y := s.height/2 - exchangedRows; y < s.height/2+exchangedRows; y++ {
		s.swapRows(y)
		s.setGiven()
		if cost := s.cost.of(s.image); cost < least {
			least, change = cost, s.changeFrom(first)
		}
		s.swapRows(y)
	}
	return change
}

// swapRows exchanges a row of the given spectrum with the next.
func (s *search) swapRows(y int) {
	for _, part := range [2][]float32{s.given.Re, s.given.Im} {
		row, next := part[y*s.width:][:s.width], part[(y+1)*s.width:]
		for x := range row {
			row[x], next[x] = next[x], row[x]
		}
	}
}
