package survey

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri/internal/encoding"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Border is the part of each plane's k-space that a scan was padded with, or that lies beyond the reach of its trajectory.
// The prior would fill it with detail beyond the scan's resolution.
type Border struct {
	// Padding has as its normal operator the filter that keeps only the border. It is nil if there is none.
	Padding operator.Normaler[float32]
	// Band is the share of k-space inside it, or one for a trajectory.
	Band float64
	// Kept is the share of that detail which stays in the output: none on a grid.
	Kept float64
}

// Border returns that of the samplings of some contrasts together. A scan that is encoded along z has none.
func (s *Survey) Border(contrasts ...[]*Sampling) (b Border, err error) {
	if s.Layer().Depth > 1 {
		return Border{Band: 1}, nil
	}
	h, w := s.Grid.Height, s.Grid.Width
	var lists [][]int32
	for _, one := range slices.Compact(slices.Concat(contrasts...)) {
		switch {
		case one == nil:
		case s.OnGrid():
			lists = append(lists, one.Samples.Cells)
		default:
			lists = append(lists, vec.Marked(one.Samples.Mask()))
		}
	}
	rows := coveredRows(h, w, lists)
	covered := count(rows)
	if b.Band = float64(covered) / float64(h*w); b.Band > 1-tuning.LeastPadding {
		return Border{Band: 1}, nil
	}
	mask := slices.Repeat([]bool{true}, h*w)
	for y, r := range rows {
		clear(mask[y*w+r.from : y*w+r.to])
	}
	if !s.OnGrid() && covered > 0 {
		filled := min(float64(len(lists[0]))/float64(covered), 1)
		b.Band, b.Kept = 1, tuning.BeyondSparse+(tuning.BeyondFull-tuning.BeyondSparse)*math.Pow(filled, 4)
	}
	filter, err := encoding.Fourier(s.Acquisition, &acquisition.Table{Grid: s.Layer(), Cells: vec.Marked(mask)}, nil)
	b.Padding = filter
	return b, err
}

// span is the half-open range [from, to).
type span struct{ from, to int }

// coveredRows returns the columns of each row that lie in the convex hull of the sorted positions
// and their mirror images. The mirror keeps the missing side of a partial Fourier scan inside.
func coveredRows(h, w int, lists [][]int32) []span {
	// reach[h/2+ky] is the largest kx at ky. The smallest is −reach[h/2−ky].
	reach := slices.Repeat([]float64{math.Inf(-1)}, h/2*2+1)
	down, across := span{h, 0}, span{w, 0}
	for _, positions := range lists {
		for len(positions) > 0 {
			y := int(positions[0]) / w
			count, _ := slices.BinarySearch(positions, int32((y+1)*w))
			first, last := int(positions[0])-y*w, int(positions[count-1])-y*w
			reach[y] = max(reach[y], float64(last-w/2))
			reach[h/2*2-y] = max(reach[h/2*2-y], float64(w/2-first))
			down, across = span{min(down.from, y), max(down.to, y+1)}, span{min(across.from, first), max(across.to, last+1)}
			positions = positions[count:]
		}
	}
	makeConcave(reach)
	down, across = down.mirrored(h), across.mirrored(w)
	rows := make([]span, h)
	for y := down.from; y < down.to; y++ {
		const slack = 1e-6
		from, to := math.Ceil(float64(w/2)-reach[h/2*2-y]-slack), math.Floor(float64(w/2)+reach[y]+slack)+1
		if from, to = max(from, float64(across.from)), min(to, float64(across.to)); from < to {
			rows[y] = span{int(from), int(to)}
		}
	}
	return rows
}

// mirrored returns all of an axis of length n, unless s is symmetric already, as far as an even length can be.
func (s span) mirrored(n int) span {
	if lean := s.from + s.to - 1 - n/2*2; lean >= -1 && lean <= 1 {
		return s
	}
	return span{0, n}
}

// makeConcave raises values to the least concave function above them, between the first and last that are finite.
func makeConcave(values []float64) {
	var corners []int
	between := func(a, b, i int) float64 { return values[a] + (values[b]-values[a])*float64(i-a)/float64(b-a) }
	for i, v := range values {
		if math.IsInf(v, -1) {
			continue
		}
		for n := len(corners); n >= 2 && values[corners[n-1]] <= between(corners[n-2], i, corners[n-1]); n-- {
			corners = corners[:n-1]
		}
		corners = append(corners, i)
	}
	for k := 1; k < len(corners); k++ {
		for i := corners[k-1] + 1; i < corners[k]; i++ {
			values[i] = between(corners[k-1], corners[k], i)
		}
	}
}

// FullySampled reports whether every coil measured all of Cartesian k-space, but for padding and a few stray samples.
func (s *Survey) FullySampled() bool {
	if !s.OnGrid() {
		return false
	}
	grid := s.Layer()
	for _, c := range s.Contrasts {
		for coil, list := range c.Measured {
			if list == nil || coil > 0 && acquisition.SameList(list, c.Measured[coil-1]) {
				continue
			}
			inside := grid.Voxels()
			if grid.Depth == 1 {
				inside = count(coveredRows(grid.Height, grid.Width, [][]int32{c.Samples.Select(list).Cells}))
			}
			if float64(len(list)) < 0.98*float64(inside) {
				return false
			}
		}
	}
	return true
}

// count returns the number of cells in some rows.
func count(rows []span) (cells int) {
	for _, r := range rows {
		cells += r.to - r.from
	}
	return cells
}
