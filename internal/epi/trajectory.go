package epi

import (
	"math"
	"math/cmplx"
	"slices"
)

// An Echo is a run of the samples of a trajectory that keep to one line of a grid.
type Echo struct {
	// First and End bound its samples. Row is counted from the centre of k-space.
	First, End, Row int
}

// FindEchoes divides a trajectory of n samples into lines, given each sample's position along them and across them in
// steps of the grid. It returns nil unless most samples lie on evenly spaced lines that are read in both directions.
func FindEchoes(n int, at func(sample int) (along, across float64)) []Echo {
	if echoes, bothWays := findLines(n, at); bothWays {
		return echoes
	}
	return nil
}

// FindLines is [FindEchoes] for lines of any direction, such as those of an EPI that were turned round. It returns nil if they have gaps.
func FindLines(n int, at func(sample int) (along, across float64)) []Echo {
	const longestStep = 1.5
	echoes, _ := findLines(n, at)
	for _, e := range echoes {
		last, _ := at(e.First)
		for i := e.First + 1; i < e.End; i++ {
			along, _ := at(i)
			if math.Abs(along-last) > longestStep {
				return nil
			}
			last = along
		}
	}
	return echoes
}

func findLines(n int, at func(sample int) (along, across float64)) (echoes []Echo, bothWays bool) {
	// Samples further than this from a line were taken during a blip.
	const probes, tolerance, fewestSamples = 64, 0.1, 8
	var sum complex128
	for i := range probes {
		_, across := at(i * 1_000_003 % n)
		sum += cmplx.Rect(1.0/probes, 2*math.Pi*across)
	}
	if cmplx.Abs(sum) < 0.6 {
		return nil, false
	}
	// Lines that straddle the centre go to the rows below, as those of an even grid do.
	offset := cmplx.Phase(sum) / (2 * math.Pi)
	if offset < -0.4 {
		offset++
	}
	var counts [2]int // of the samples that are read forwards and backwards
	var end int
	for first := 0; first < n; first = max(end, first+1) {
		start, across := at(first)
		row, last := math.Round(across-offset), start
		for end = first; end < n; end++ {
			along, across := at(end)
			if math.Abs(across-offset-row) > tolerance || (along-last)*(last-start) < 0 {
				break
			}
			last = along
		}
		if end-first >= fewestSamples && start*last < 0 && math.Abs(last-start) >= fewestSamples {
			if echoes = append(echoes, Echo{first, end, int(row)}); last > start {
				counts[0] += end - first
			} else {
				counts[1] += end - first
			}
		}
	}
	if len(echoes) < FewestLines || 10*(counts[0]+counts[1]) < 6*n {
		return nil, false
	}
	return echoes, 5*slices.Min(counts[:]) >= counts[0]+counts[1]
}

// Zigzags reports whether a trajectory swings to and fro along one axis while it creeps along the other.
func Zigzags(n int, at func(sample int) (along, across float64)) bool {
	var turns, rising [2]int
	var heading, last [2]float64
	last[0], last[1] = at(0)
	for i := 1; i < n; i++ {
		var now [2]float64
		now[0], now[1] = at(i)
		for axis := range now {
			if step := now[axis] - last[axis]; math.Abs(step) > 1e-3 {
				if step*heading[axis] < 0 {
					turns[axis]++
				}
				if heading[axis] = step; step > 0 {
					rising[axis]++
				}
			}
		}
		last = now
	}
	return turns[0] >= 2*FewestLines && 4*turns[1] < turns[0] && 3*rising[0] > n && 3*rising[0] < 2*n
}
