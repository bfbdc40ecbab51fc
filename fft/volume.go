package fft

import (
	"errors"
	"fmt"
	"math"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/pool"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// halo is the number of rows and columns by which a plane of the grid repeats itself, so that no sample's taps wrap.
const halo = vec.StencilRow - 1

// NonUniformVolumePlan is [NonUniformPlan] in three dimensions, with a relative error below 5e-5.
//
// It never holds the oversampled grid, which is eight times the volume. It transforms along z, and
// then takes one plane at a time through the other two transforms, and keeps only those that a sample can span.
// It is safe for concurrent use, and a transform runs on the caller's goroutine.
type NonUniformVolumePlan[T Float] struct {
	z, y, x paddedAxis[T]
	// samples are sorted by the first plane that they touch. Those of plane i begin at starts[i].
	samples    []vec.Point
	taps       *vec.Taps[T]
	starts     []int
	workspaces pool.Pool[volumeWorkspace[T]]
}

// paddedAxis transforms between the positions of the image and the frequencies of the finer grid.
type paddedAxis[T Float] struct {
	spreadAxis[T]
	transform *tile.Transform[T]
	// positions and frequencies are rows of the tile; wrapped is frequencies and then the halo.
	positions, frequencies, wrapped, natural tile.Order
}

type volumeWorkspace[T Float] struct {
	// spectrum is (kz, y, x), and rows is (y, kx).
	spectrum, rows tile.Block[T]
	// stencil has the planes (ky, kx) in hand. Each takes the place of the one kernelWidth before it.
	stencil vec.Stencil[T]
	workspace[T]
}

// NewNonUniformVolumePlan plans the transform of a depth×height×width image at
// the frequencies (kz[i], ky[i], kx[i]), in cycles per field of view.
func NewNonUniformVolumePlan[T Float](depth, height, width int, kz, ky, kx []float64) (*NonUniformVolumePlan[T], error) {
	if _, err := limit.Elements(depth, height, width); err != nil || min(depth, height, width) < 1 || max(depth, height, width) > limit.Side {
		return nil, fmt.Errorf("fft: cannot transform a %d×%d×%d image", depth, height, width)
	}
	if len(kz) != len(ky) || len(kz) != len(kx) || len(kz) == 0 || len(kz) > limit.InMemory {
		return nil, fmt.Errorf("fft: %d frequencies in z, %d in y and %d in x do not make points", len(kz), len(ky), len(kx))
	}
	for i := range kz {
		if sum := kz[i] + ky[i] + kx[i]; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil, errors.New("fft: a frequency is NaN or Inf")
		}
	}
	p := &NonUniformVolumePlan[T]{z: newPaddedAxis[T](depth), y: newPaddedAxis[T](height), x: newPaddedAxis[T](width)}
	p.placeSamples(kz, ky, kx)
	p.workspaces.New = p.newWorkspace
	return p, nil
}

func newPaddedAxis[T Float](length int) paddedAxis[T] {
	a := paddedAxis[T]{spreadAxis: newSpreadAxis[T](length, nil)}
	vec.Scale(a.correction, T(1/math.Sqrt(float64(a.grid))), a.correction)
	a.transform, a.natural = tile.NewTransform[T](a.grid), tile.Natural(a.grid+halo)
	a.positions = tile.NewOrder(length, func(i int) int { return (i - length/2 + a.grid) % a.grid })
	a.wrapped = tile.NewOrder(a.grid+halo, func(i int) int { return a.transform.CentredRow(i % a.grid) })
	a.frequencies = tile.NewOrder(a.grid, a.transform.CentredRow)
	return a
}

// locate returns the first grid point that a frequency touches, and how far past the kernel's start that lies, from 0 to 1.
func (a *paddedAxis[T]) locate(k float64) (first int, offset float64) {
	turns := k / float64(a.length)
	start := (turns-math.RoundToEven(turns))*float64(a.grid) + float64(a.grid/2) - kernelWidth/2
	whole := math.Ceil(start)
	if first = int(whole); first < 0 {
		first += a.grid
	}
	return first, whole - start
}

// placeSamples sorts the samples by plane and then by squares within it, which keeps their taps in the first cache.
func (p *NonUniformVolumePlan[T]) placeSamples(kz, ky, kx []float64) {
	const side, chunk = 4, 4096
	across := (p.x.grid + side - 1) / side
	squares := across * ((p.y.grid + side - 1) / side)
	each := func(body func(i int)) {
		parallel.For((len(kz)+chunk-1)/chunk, func(c int) {
			for i := c * chunk; i < min((c+1)*chunk, len(kz)); i++ {
				body(i)
			}
		})
	}
	places, next := make([]int32, len(kz)), make([]int32, p.z.grid*squares+1)
	each(func(i int) {
		z, _ := p.z.locate(kz[i])
		y, _ := p.y.locate(ky[i])
		x, _ := p.x.locate(kx[i])
		places[i] = int32(z*squares + y/side*across + x/side)
	})
	for _, square := range places {
		next[square+1]++
	}
	for square := range next {
		if square > 0 {
			next[square] += next[square-1]
		}
		if square%squares == 0 {
			p.starts = append(p.starts, int(next[square]))
		}
	}
	for i, square := range places {
		places[i] = next[square]
		next[square]++
	}
	p.taps, p.samples = vec.NewTaps[T](kernel), vec.MakePoints(len(kz))
	each(func(i int) {
		_, offsetZ := p.z.locate(kz[i])
		y, offsetY := p.y.locate(ky[i])
		x, offsetX := p.x.locate(kx[i])
		p.samples[places[i]] = vec.NewPoint(i, y*p.pitch()+x, [3]float64{offsetZ, offsetY, offsetX})
	})
}

// pitch is the distance between rows of the grid, and spacing that between planes of the
// spectrum. An odd number of cache lines keeps a column out of one cache set.
func (p *NonUniformVolumePlan[T]) pitch() int { return (tile.Count(p.x.grid+halo) | 1) * tile.Lanes }

func (p *NonUniformVolumePlan[T]) spacing() int {
	return (tile.Count(p.y.length*p.x.length) | 1) * tile.Lanes
}

// planeSize leaves a gap, which keeps equal rows of the planes out of one cache set too.
func (p *NonUniformVolumePlan[T]) planeSize() int {
	return (tile.Count((p.y.grid+halo)*p.pitch()) | 1) * tile.Lanes
}

// planes counts those that the samples touch. The last few stand for the first.
func (p *NonUniformVolumePlan[T]) planes() int { return p.z.grid + kernelWidth - 1 }

// plane returns where plane z of the grid lies while it is in hand.
func (p *NonUniformVolumePlan[T]) plane(w *volumeWorkspace[T], z int) tile.Block[T] {
	return tile.Split(w.stencil.Grid[z%kernelWidth*2*p.planeSize():][:2*p.planeSize()])
}

// aim turns the stencil to the planes from first on, and returns the samples that begin there.
func (p *NonUniformVolumePlan[T]) aim(w *volumeWorkspace[T], first int) []vec.Point {
	if first < 0 || first >= p.z.grid {
		return nil
	}
	for tap := range kernelWidth {
		start := (first + tap) % kernelWidth * 2 * p.planeSize()
		w.stencil.Planes[tap] = [2]int{start, start + p.planeSize()}
	}
	return p.samples[p.starts[first]:p.starts[first+1]]
}

func (p *NonUniformVolumePlan[T]) newWorkspace() *volumeWorkspace[T] {
	block := func(n int) tile.Block[T] { return tile.NewBlock[T](tile.Count(n)) }
	scratch := max(p.z.transform.ScratchRows(), p.y.transform.ScratchRows(), p.x.transform.ScratchRows())
	return &volumeWorkspace[T]{
		spectrum: tile.Split(simd.Make[T](2 * p.planes() * p.spacing())), rows: block(p.y.length * p.pitch()),
		stencil:   vec.Stencil[T]{Taps: p.taps, Grid: simd.Make[T](2 * kernelWidth * p.planeSize()), Pitch: p.pitch()},
		workspace: workspace[T]{tile.NewBlock[T](max(p.z.grid, p.y.grid, p.x.grid)), tile.NewBlock[T](scratch)},
	}
}

func (p *NonUniformVolumePlan[T]) begin(samplesRe, samplesIm, imageRe, imageIm []T) *volumeWorkspace[T] {
	samples, voxels := len(p.samples), p.z.length*p.y.length*p.x.length
	if len(samplesRe) != samples || len(samplesIm) != samples || len(imageRe) != voxels || len(imageIm) != voxels {
		panic(fmt.Sprintf("fft: the plan is for %d samples and %d voxels", samples, voxels))
	}
	return p.workspaces.Get()
}

// Forward sets the samples from the image. It panics if a slice has the wrong length.
func (p *NonUniformVolumePlan[T]) Forward(samplesRe, samplesIm, imageRe, imageIm []T) {
	w := p.begin(samplesRe, samplesIm, imageRe, imageIm)
	defer p.workspaces.Put(w)
	z, y, x, pixels := &p.z, &p.y, &p.x, p.y.length*p.x.length
	p.correct(w.spectrum, p.spacing(), tile.Block[T]{Re: imageRe, Im: imageIm}, pixels)
	z.columns(w, w.spectrum, z.frequencies, w.spectrum, z.positions, pixels, p.spacing(), false)
	for plane := range p.planes() {
		if p.touched(plane) {
			x.rows(w, w.rows, x.wrapped, p.pitch(), w.spectrum.From(plane%z.grid*p.spacing()), x.positions, x.length, y.length, false)
			y.columns(w, p.plane(w, plane), y.wrapped, w.rows, y.positions, x.grid+halo, p.pitch(), false)
			w.stencil.Interpolate(samplesRe, samplesIm, p.aim(w, plane+1-kernelWidth))
		}
	}
}

// Adjoint sets the image from the samples, by the Hermitian adjoint of Forward.
func (p *NonUniformVolumePlan[T]) Adjoint(imageRe, imageIm, samplesRe, samplesIm []T) {
	w := p.begin(samplesRe, samplesIm, imageRe, imageIm)
	defer p.workspaces.Put(w)
	z, y, x, pixels := &p.z, &p.y, &p.x, p.y.length*p.x.length
	clear(w.stencil.Grid)
	for plane := range p.planes() {
		grid, spectrum := p.plane(w, plane), w.spectrum.From(plane*p.spacing()).Rows(0, tile.Count(pixels))
		if !p.touched(plane) {
			spectrum.Clear()
			continue
		}
		w.stencil.Spread(samplesRe, samplesIm, p.aim(w, plane))
		p.foldHalo(grid.Re)
		p.foldHalo(grid.Im)
		y.columns(w, w.rows, y.positions, grid, y.frequencies, x.grid, p.pitch(), true)
		grid.Clear()
		x.rows(w, spectrum, x.positions, x.length, w.rows, x.frequencies, p.pitch(), y.length, true)
	}
	for _, part := range [][]T{w.spectrum.Re, w.spectrum.Im} {
		vec.AddScaled(part[:(kernelWidth-1)*p.spacing()], part, 1, part[z.grid*p.spacing():])
	}
	z.columns(w, w.spectrum, z.positions, w.spectrum, z.frequencies, pixels, p.spacing(), true)
	p.correct(tile.Block[T]{Re: imageRe, Im: imageIm}, pixels, w.spectrum, p.spacing())
}

func (p *NonUniformVolumePlan[T]) touched(plane int) bool {
	return p.starts[max(plane+1-kernelWidth, 0)] < p.starts[min(plane+1, p.z.grid)]
}

// correct copies a volume, and undoes the kernel's roll-off. The planes of each lie the given distance apart.
func (p *NonUniformVolumePlan[T]) correct(dst tile.Block[T], dstSpacing int, src tile.Block[T], srcSpacing int) {
	width := p.x.length
	for z, alongZ := range p.z.correction {
		for y, alongY := range p.y.correction {
			to, from := dst.From(z*dstSpacing+y*width), src.From(z*srcSpacing+y*width)
			vec.Scale(to.Re[:width], alongZ*alongY, from.Re)
			vec.Scale(to.Im[:width], alongZ*alongY, from.Im)
			vec.ComplexWeigh(to.Re[:width], to.Im, p.x.correction)
		}
	}
}

func (p *NonUniformVolumePlan[T]) foldHalo(plane []T) {
	pitch := p.pitch()
	vec.AddScaled(plane[:halo*pitch], plane, 1, plane[p.y.grid*pitch:])
	for y := range p.y.grid {
		for x := y * pitch; x < y*pitch+halo; x++ {
			plane[x] += plane[x+p.x.grid]
		}
	}
}

// run transforms the workspace's tile: from positions to frequencies, or back.
func (a *paddedAxis[T]) run(w *volumeWorkspace[T], back bool) {
	if back {
		a.transform.Unscramble(w.tile.Swapped(), w.scratch)
	} else {
		a.transform.Scramble(w.tile, w.scratch)
	}
}

// columns transforms count columns of src into those of dst. in and out say which rows of the tile theirs are.
func (a *paddedAxis[T]) columns(w *volumeWorkspace[T], dst tile.Block[T], out tile.Order, src tile.Block[T], in tile.Order, count, stride int, back bool) {
	work := w.tile.Rows(0, a.grid)
	for column := 0; column < count; column += tile.Lanes {
		width := min(tile.Lanes, count-column)
		if !back || width < tile.Lanes {
			work.Clear()
		}
		tile.Copy(work.In(in), tile.Rows[T]{Block: src.From(column), Order: a.natural.Prefix(in.Len()), Stride: stride}, width, 1)
		a.run(w, back)
		tile.Copy(tile.Rows[T]{Block: dst.From(column), Order: a.natural.Prefix(out.Len()), Stride: stride}, work.In(out), width, 1)
	}
}

// rows is columns for count rows.
func (a *paddedAxis[T]) rows(w *volumeWorkspace[T], dst tile.Block[T], out tile.Order, dstStride int, src tile.Block[T], in tile.Order, srcStride, count int, back bool) {
	work := w.tile.Rows(0, a.grid)
	for first := 0; first < count; first += tile.Lanes {
		lanes := tile.FirstRows(count - first)
		if !back || lanes.Len() < tile.Lanes {
			work.Clear()
		}
		tile.LoadRows(work.In(in), tile.Rows[T]{Block: src.From(first * srcStride), Order: lanes, Stride: srcStride}, tile.Lanes)
		a.run(w, back)
		tile.StoreRows(tile.Rows[T]{Block: dst.From(first * dstStride), Order: lanes, Stride: dstStride}, work.In(out), tile.Lanes)
	}
}
