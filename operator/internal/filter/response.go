package filter

import (
	"cmp"
	"slices"

	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// constantAlong reports whether no response changes with a step of (dy, dx).
func (s *Spec[T]) constantAlong(dy, dx int) bool {
	for _, response := range s.responses {
		for y := dy; y < s.GridHeight; y++ {
			for i := y*s.GridWidth + dx; i < (y+1)*s.GridWidth; i++ {
				if response[i] != response[i-dy*s.GridWidth-dx] {
					return false
				}
			}
		}
	}
	return true
}

// arrange scrambles a response, and folds in the scale of the transforms.
func (f *Filter[T]) arrange(response []T, width int, rows []int) []T {
	n := f.first.Len()
	if f.second == nil {
		weights, stride := simd.Make[T](n*tile.Lanes), width
		if f.turned {
			stride = 1
		}
		for i := range n {
			row := weights[f.first.CentredRow(i)*tile.Lanes:][:tile.Lanes]
			for l := range row {
				row[l] = response[i*stride] / T(n)
			}
		}
		return weights
	}
	weights, scale := simd.Make[T](f.frequencies.Len()*width), 1/T(n*width)
	columns := tile.NewOrder(width, f.second.CentredRow)
	for first := 0; first < len(rows); first += tile.Lanes {
		lanes := tile.NewOrder(min(tile.Lanes, len(rows)-first), func(lane int) int { return rows[first+lane] })
		tile.LoadRows(tile.Block[T]{Re: weights[first*width:]}.In(columns), tile.Rows[T]{Block: tile.Block[T]{Re: response}, Order: lanes, Stride: width}, tile.Lanes)
	}
	vec.Scale(weights, scale, weights)
	return weights
}

// fold moves the lower half of each response onto its mirror image. A real image has
// conjugate values there, so the real part of the result stays, for half the second transforms.
func (s *Spec[T]) fold() {
	h, w := s.GridHeight, s.GridWidth
	for _, response := range s.responses {
		for y := h/2 + 1; y < h; y++ {
			row, mirror := response[y*w:][:w], response[(h/2*2-y)*w:][:w]
			for x, v := range row {
				mirror[(w/2*2-x)%w] += v
			}
			clear(row)
		}
	}
}

// chooseFrequencies sets f.frequencies, and returns the rows of the responses that they stand for.
func (f *Filter[T]) chooseFrequencies(spec *Spec[T]) (rows []int) {
	for y := range spec.GridHeight {
		if slices.ContainsFunc(spec.responses, func(response []T) bool {
			return slices.ContainsFunc(response[y*spec.GridWidth:][:spec.GridWidth], func(v T) bool { return v != 0 })
		}) {
			rows = append(rows, y)
		}
	}
	slices.SortFunc(rows, func(a, b int) int { return cmp.Compare(f.first.CentredRow(a), f.first.CentredRow(b)) })
	f.gaps = len(rows) < spec.GridHeight
	f.frequencies = tile.NewOrder(max(tile.Count(len(rows)), 1)*tile.Lanes, func(i int) int {
		if i >= len(rows) {
			return spec.GridHeight
		}
		return f.first.CentredRow(rows[i])
	})
	return rows
}
