package operator

import (
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// Haar is the three detail bands of a one-level undecimated Haar transform of
// a real image, with filters ±½ along each axis and periodic edges. Its output
// is three images: the detail along x, along y, and along both. Entry (y, x) of
// each belongs to the 2×2 block whose upper left pixel that is. It is safe for
// concurrent use.
type Haar[T Float] struct {
	height, width                      int
	apply, adjoint, weighted, diagonal *sweep[T]
	ones                               []T
}

// NewHaar returns the transform of a height×width image.
func NewHaar[T Float](height, width int) (*Haar[T], error) {
	if err := checkImageSize(height, width); err != nil {
		return nil, err
	}
	h := &Haar[T]{height: height, width: width, ones: make([]T, width)}
	vec.AddConstant(h.ones, 1)
	h.apply = newSweep(height, 0, h.applyStrip)
	h.adjoint = newSweep(height, 7*h.pitch(), func(s strip[T]) { h.synthesise(s, false) })
	h.weighted = newSweep(height, 7*h.pitch(), func(s strip[T]) { h.synthesise(s, true) })
	h.diagonal = newSweep(height, width+1, h.diagonalStrip)
	return h, nil
}

// pitch is the distance between rows of scratch space, which keeps each aligned.
func (h *Haar[T]) pitch() int { return tile.Count(h.width) * tile.Lanes }

// Dims returns three times the number of pixels, and that number.
func (h *Haar[T]) Dims() (rows, cols int) { return 3 * h.height * h.width, h.height * h.width }

// row returns row y of each band.
func (h *Haar[T]) row(bands []T, y int) (row [3][]T) {
	for b := range row {
		row[b] = bands[(b*h.height+y)*h.width:][:h.width]
	}
	return row
}

// analyse sets one row of each band.
func (h *Haar[T]) analyse(dst [3][]T, x []T, y int) {
	last := h.width - 1
	above, below := x[y*h.width:], x[(y+1)%h.height*h.width:]
	vec.HaarBands(dst[0][:last], dst[1], dst[2], above, above[1:], below, below[1:])
	vec.HaarBands(dst[0][last:], dst[1][last:], dst[2][last:], above[last:], above, below[last:], below)
}

// Apply sets dst to the detail bands of x.
func (h *Haar[T]) Apply(dst, x []T) {
	checkLengths(h, dst, x)
	h.apply.run(dst, x, nil, 1)
}

func (h *Haar[T]) applyStrip(s strip[T]) {
	for y := s.first; y < s.end; y++ {
		h.analyse(h.row(s.dst, y), s.x, y)
	}
}

// Adjoint sets dst to the image that the bands y give.
func (h *Haar[T]) Adjoint(dst, y []T) {
	checkLengths(h, y, dst)
	clear(dst)
	h.adjoint.run(dst, y, nil, 1)
}

// AddWeightedNormal adds Aᵀ·diag(weights)·A·x to dst, for each image in x.
func (h *Haar[T]) AddWeightedNormal(dst, x, weights []T) {
	h.weighted.run(dst, x, weights, checkWeightedLengths(h, dst, x, weights))
}

// synthesise adds the adjoint of some bands to a strip. They are s.x itself or,
// if weighted, the weighted bands of the image s.x, made a row at a time.
func (h *Haar[T]) synthesise(s strip[T], weighted bool) {
	var rows [7][]T
	for i := range rows {
		rows[i] = s.scratch[i*h.pitch():][:h.width]
	}
	left, right, carryLeft, carryRight := rows[0], rows[1], rows[2], rows[3]
	bands, weights := [3][]T(rows[4:]), [3][]T{h.ones, h.ones, h.ones}
	// The row above the strip only provides the first carries.
	for i := s.first - 1; i < s.end; i++ {
		y := (i + h.height) % h.height
		if weighted {
			h.analyse(bands, s.x, y)
			weights = h.row(s.weights, y)
		} else {
			bands = h.row(s.x, y)
		}
		vec.HaarCorners(left, right, carryLeft, carryRight, bands[0], bands[1], bands[2], weights[0], weights[1], weights[2])
		if i >= s.first {
			dst := s.dst[y*h.width:][:h.width]
			dst[0] += left[0] + right[h.width-1]
			vec.AddScaledPair(dst[1:], 1, left[1:], right)
		}
	}
}

// AddNormalDiagonal adds to each pixel a sixteenth of the weights of the four blocks that it is part of.
func (h *Haar[T]) AddNormalDiagonal(dst, weights []T) {
	if weights == nil {
		checkNormalLengths(h, dst, dst)
		vec.AddConstant(dst, 3.0/4)
		return
	}
	checkLengths(h, weights, dst)
	h.diagonal.run(dst, nil, weights, 1)
}

func (h *Haar[T]) diagonalStrip(s strip[T]) {
	for y := s.first; y < s.end; y++ {
		clear(s.scratch)
		above, level := h.row(s.weights, (y+h.height-1)%h.height), h.row(s.weights, y)
		for b := range above {
			vec.AddScaledPair(s.scratch[1:], 1, above[b], level[b])
		}
		s.scratch[0] = s.scratch[h.width]
		vec.AddScaledPair(s.dst[y*h.width:][:h.width], 1.0/16, s.scratch, s.scratch[1:])
	}
}

// Concurrent returns true.
func (h *Haar[T]) Concurrent() bool { return true }
