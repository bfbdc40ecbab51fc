package operator

import (
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// timedRows is a scan of whole rows that each have one time, as EPI is. Its segments differ only along y, and so share the transform along x.
type timedRows[T Float] struct {
	// places has the row of the grid for each that was measured.
	places       []int
	down, across *fft.Plan[T]
}

// findRows returns nil unless all rows are whole, and have one time and one factor.
func (o *OffResonance[T]) findRows() *timedRows[T] {
	f, r := o.fourier.onePlane(), &timedRows[T]{}
	if f.gridded == nil || f.depth > 1 || f.samples%f.width != 0 {
		return nil
	}
	for first := 0; first < f.samples; first += f.width {
		row := int(f.gridded.positions[first]) / f.width
		for x, at := range f.gridded.positions[first:][:f.width] {
			if int(at) != row*f.width+x || o.times[first+x] != o.times[first] || f.power(first+x) != f.power(first) {
				return nil
			}
		}
		r.places = append(r.places, row)
	}
	var err error
	if r.down, err = fft.NewPlan[T]([]int{o.fourier.depth, f.height, f.width}, 1); err == nil {
		r.across, err = fft.NewPlan[T]([]int{o.fourier.depth * len(r.places), f.width}, 1)
	}
	if err != nil {
		return nil
	}
	return r
}

// eachRow visits the measured rows of all planes, with their weight at a node, and where they start among the samples and on the grid.
func (o *OffResonance[T]) eachRow(node int, visit func(weight T, sample, cell int)) {
	f := o.fourier
	for z := range f.depth {
		for k, row := range o.rows.places {
			weight := o.field.weights[node][k*f.width]
			if f.factors != nil {
				weight *= f.factors[k*f.width]
			}
			visit(weight, z*len(o.times)+k*f.width, (z*f.height+row)*f.width)
		}
	}
}

// sampleRows is sample without the carrier.
func (o *OffResonance[T]) sampleRows(dst, image tile.Block[T], s *coilScratch[T]) {
	width := o.fourier.width
	dst.Clear()
	for l, turn := range o.field.turns {
		vec.ComplexMul(s.image.Re, s.image.Im, turn.Re, turn.Im, image.Re, image.Im)
		o.rows.down.Forward(s.image.Re, s.image.Im)
		o.eachRow(l, func(weight T, sample, cell int) {
			vec.ComplexAddScaled(dst.Re[sample:][:width], dst.Im[sample:], weight, 0, s.image.Re[cell:], s.image.Im[cell:])
		})
	}
	o.rows.across.Forward(dst.Re, dst.Im)
}

// zeroFillRows adds the adjoint of sampleRows to the image, and spoils the samples.
func (o *OffResonance[T]) zeroFillRows(image, samples tile.Block[T], s *coilScratch[T]) {
	width := o.fourier.width
	o.rows.across.Inverse(samples.Re, samples.Im)
	for l, turn := range o.field.turns {
		s.image.Clear()
		o.eachRow(l, func(weight T, sample, cell int) {
			vec.ComplexAddScaled(s.image.Re[cell:][:width], s.image.Im[cell:], weight, 0, samples.Re[sample:], samples.Im[sample:])
		})
		o.rows.down.Inverse(s.image.Re, s.image.Im)
		vec.ComplexAddConjMul(image.Re, image.Im, turn.Re, turn.Im, s.image.Re, s.image.Im)
	}
}
