// Package filter applies Σ Sᴴ·Fᴴ·diag(w)·F·S, summed over coils, where S is a coil's
// sensitivity, F the DFT and w a real response. That is the normal operator of
// every Fourier model, and most of the time of a reconstruction.
//
// It is a convolution, so the shifts that centre the DFT cancel and the
// frequencies may stay scrambled: the response is put in that order once. Maps
// and response are applied while a tile is in cache. A response that varies
// along one axis only, as a mask of whole lines does, needs no transform along the other.
//
// A volume is filtered plane by plane, after a transform along z if its response varies along that.
package filter

import (
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
)

// Spec describes a Filter.
type Spec[T simd.Float] struct {
	Height, Width int
	// GridHeight and GridWidth are the size of the DFT. The image is padded with zeros to it.
	GridHeight, GridWidth int
	// Depth, if not zero, makes the image a volume. With a GridDepth of zero the DFT leaves
	// out z, and each plane has the same response.
	Depth, GridDepth int
	// Responses makes them, centred and with the size of the grid. For a volume that waits until the filter is first applied, as they are large.
	Responses func() [][]T
	// Coils gives the index of each coil's response.
	Coils []int
	// Maps is (set, coil, real or imaginary, z, y, x). Nil stands for one coil with a map of ones.
	Maps []T
	// Real, which goes without Maps, takes a real image and gives the real part of the result.
	Real bool

	responses [][]T
}

// Filter is safe for concurrent use.
type Filter[T simd.Float] struct {
	layout[T]
	coils, sets int
	maps        packed[T]
	// first runs along the tiles of the layout. second runs across them, and is nil if not needed.
	first, second *tile.Transform[T]
	// frequencies are the rows of the first transform where some response is not zero,
	// which alone go through the second. A spare row fills them up to whole tiles.
	frequencies tile.Order
	gaps, real  bool
	// pitch is the number of rows from one tile of a spectrum to the next, or for a volume of numbers between its planes.
	pitch int
	// across, if not nil, filters each plane of a volume after the first transform, which is along z.
	across func() *Filter[T]
	// depths are the rows of that transform, by centred frequency.
	depths tile.Order
	// weights holds each coil's response, as tiles of the last transform.
	weights [][]T
	// runs may be shared with other filters of the same shape.
	runs *pool.Pool[run[T]]
}

// New returns the filter. It may overwrite the responses, and does not keep the maps.
func New[T simd.Float](spec Spec[T]) *Filter[T] {
	f := &Filter[T]{coils: len(spec.Coils), sets: 1, real: spec.Real}
	if spec.GridDepth > 0 {
		f.planVolume(spec)
	} else {
		f.planPlanes(spec)
	}
	if spec.Maps != nil {
		f.packMaps(spec.Maps)
	}
	f.runs = &pool.Pool[run[T]]{New: f.newRun}
	return f
}

// With returns the filter of a spec without maps, with those of f.
func (f *Filter[T]) With(spec Spec[T]) *Filter[T] {
	other := New(spec)
	if other.turned == f.turned && other.length == f.length && other.tiles() == f.tiles() {
		other.sets, other.maps = f.sets, f.maps
		if other.hasScratchOf(f) {
			other.runs = f.runs
		}
	} else {
		other.packMaps(f.Maps())
	}
	return other
}

func (f *Filter[T]) packMaps(maps []T) {
	size := 2 * f.pixels()
	f.sets = len(maps) / size / f.coils
	f.maps = newPacked[T](f.sets*f.coils, f.tiles(), f.length)
	parallel.For(f.sets*f.coils, func(i int) {
		for t := range f.tiles() {
			f.pack(f.maps.tile(i, t), tile.Split(maps[i*size:][:size]), t)
		}
	})
}

func (f *Filter[T]) planPlanes(spec Spec[T]) {
	spec.responses = spec.Responses()
	f.layout = layout[T]{length: spec.Height, count: spec.Width, planes: max(spec.Depth, 1)}
	switch {
	case spec.constantAlong(0, 1):
		f.first = tile.NewTransform[T](spec.GridHeight)
	case spec.constantAlong(1, 0):
		f.length, f.count, f.turned = spec.Width, spec.Height, true
		f.first = tile.NewTransform[T](spec.GridWidth)
	default:
		f.first, f.second = tile.NewTransform[T](spec.GridHeight), tile.NewTransform[T](spec.GridWidth)
	}
	f.natural = tile.Natural(f.length)
	// An odd number of squares keeps a column of them out of one cache set.
	f.pitch = (f.planeTiles() | 1) * tile.Lanes
	var rows []int
	if f.second != nil {
		if spec.Real {
			spec.fold()
		}
		rows = f.chooseFrequencies(&spec)
	}

	arranged := make([][]T, len(spec.responses))
	parallel.For(len(arranged), func(i int) { arranged[i] = f.arrange(spec.responses[i], spec.GridWidth, rows) })
	for _, response := range spec.Coils {
		f.weights = append(f.weights, arranged[response])
	}
}

// hasScratchOf reports whether a filter with the layout of another needs the same scratch space.
func (f *Filter[T]) hasScratchOf(other *Filter[T]) bool {
	if f.across != nil && other.across != nil {
		return f.first.Len() == other.first.Len()
	}
	return f.across == nil && other.across == nil && f.first.Len() == other.first.Len() && (f.second == nil) == (other.second == nil) &&
		(f.second == nil || f.second.Len() == other.second.Len() && f.frequencies.Len() == other.frequencies.Len())
}

// borrow returns the state for one call, which goes back to runs.
func (f *Filter[T]) borrow() *run[T] {
	r := f.runs.Get()
	r.Filter = f
	return r
}

// Apply filters x, which is (set, real or imaginary, z, y, x), into dst. It uses
// all cores, and gives the same bits with any number of them.
func (f *Filter[T]) Apply(dst, x []T) {
	r := f.borrow()
	r.apply(dst, x)
	f.runs.Put(r)
}
