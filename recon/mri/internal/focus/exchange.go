package focus

import "slices"

// exchangedRows are tried on either side of the centre, where a row in the wrong place does most harm.
const exchangedRows = 6

// exchange returns the share by which the image changes if neighbouring rows change places wherever that lowers the cost.
// For a sound image it does nowhere. No slope leads to such a change.
func (s *search) exchange() (change float64) {
	least, swapped := s.firstCost, []int{}
	for y := s.height/2 - exchangedRows; y < s.height/2+exchangedRows; y++ {
		s.swapRows(y)
		if cost := s.try(); cost >= least {
			s.swapRows(y)
		} else if least, swapped = cost, append(swapped, y); least < s.firstCost-leastGain {
			change = s.change()
		}
	}
	for _, y := range slices.Backward(swapped) {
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
