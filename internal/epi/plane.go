package epi

import (
	"cmp"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
)

// A Plane is the Cartesian k-space of one image, seen as lines along its readout.
type Plane struct {
	// Data is (coil, y, x), and each coil starts CoilStride after the one before.
	Data              []complex64
	Coils, CoilStride int
	// Rows is the number of lines, and Width the length of each.
	Rows, Width int
	// Transposed says that the lines run along y.
	Transposed bool
}

// A Line is a row of a Plane, counted from its first, and its direction.
type Line struct {
	Row      int
	Backward bool
}

// Index returns where a sample lies among those of one coil.
func (p Plane) Index(row, x int) int {
	if p.Transposed {
		return x*p.Rows + row
	}
	return row*p.Width + x
}

// Central returns up to so many of some ascending lines: those about the centre.
func (p Plane) Central(lines []Line, most int) []Line {
	centre, _ := slices.BinarySearchFunc(lines, p.Rows/2, func(l Line, row int) int { return cmp.Compare(l.Row, row) })
	first := max(min(centre-most/2, len(lines)-most), 0)
	return lines[first:min(first+most, len(lines))]
}

// Profiles returns those of some lines, from up to so many of their central samples. Coils lists those to take, or is nil for all.
func (p Plane) Profiles(lines []Line, width int, coils []int) *Lines {
	count := p.Coils
	if coils != nil {
		count = len(coils)
	}
	l := NewLines(len(lines), count, min(width, p.Width))
	for i, line := range lines {
		l.Rows[i], l.Backward[i] = line.Row-p.Rows/2, line.Backward
		for c := range count {
			coil := c
			if coils != nil {
				coil = coils[c]
			}
			re, im := l.Coil(i, c)
			from := p.Data[coil*p.CoilStride+p.Index(line.Row, p.Width/2-l.Width/2):]
			if !p.Transposed {
				vec.Deinterleave(re, im, from[:l.Width])
				continue
			}
			for x := range re {
				re[x], im[x] = real(from[x*p.Rows]), imag(from[x*p.Rows])
			}
		}
	}
	l.ToProfiles()
	return l
}

// Correct takes a phase out of some lines. Samples that are exactly zero, and so were not measured, stay so.
func (p Plane) Correct(lines []Line, phase Phase) {
	const batch = 8 // lines that stay in the cache
	stride := p.Index(0, 1)
	for some := range slices.Chunk(lines, batch) {
		l := p.Profiles(some, p.Width, nil)
		l.Correct(phase)
		l.ToSamples()
		for i, line := range some {
			for coil := range p.Coils {
				re, im := l.Coil(i, coil)
				to := p.Data[coil*p.CoilStride+p.Index(line.Row, 0):]
				for x := range re {
					if to[x*stride] != 0 {
						to[x*stride] = complex(re[x], im[x])
					}
				}
			}
		}
	}
}

// Measured lists the lines whose central sample is not zero in every coil, all as forward.
func (p Plane) Measured() (lines []Line) {
	for row := range p.Rows {
		for coil := range p.Coils {
			// A spike that was left out is not a whole line.
			if at := p.Data[coil*p.CoilStride:]; at[p.Index(row, p.Width/2)] != 0 || at[p.Index(row, max(p.Width/2-1, 0))] != 0 {
				lines = append(lines, Line{Row: row})
				break
			}
		}
	}
	return lines
}

// The central part of k-space from which a phase is fitted. A phase has only two numbers, which more would not improve.
const (
	FitLines, FitWidth = 64, 48
	ReferenceLines     = 24
)
