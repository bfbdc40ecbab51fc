package stack

import (
	"context"
	"math/cmplx"
	"math/rand/v2"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Stack is a slice or a volume that has been surveyed.
type Stack struct {
	*Layers
	// Survey is that of one layer, which stands for all.
	Survey *survey.Survey
	// Echo is the part of the frequencies along z that is missing from planes, or nil.
	Echo *AsymmetricEcho

	// middle has the middle of each plane's k-space. It is empty for a layer that is encoded along z, which has a cube instead.
	middle middle
	cube   cube
	// energies is that of each layer, and phaseStep the mean turn of the phase from one to the next. One layer has neither.
	energies  []float64
	phaseStep float64
}

// New surveys layers. dynamic says that their contrasts are frames in the order of time.
func New(ctx context.Context, layers *Layers, dynamic bool) (s *Stack, err error) {
	s = &Stack{Layers: layers}
	if layers.LiveContrasts() == nil {
		return nil, survey.ErrNoSignal
	}
	if layers.Layer().Depth == 1 {
		s.middle = newMiddle(layers.Acquisition)
	}
	overview, err := s.overview(ctx)
	if err != nil {
		return nil, err
	}
	if s.Survey, err = survey.New(overview, dynamic); err != nil {
		return nil, err
	}
	if layers.Layer().Depth > 1 {
		s.findCube()
	}
	return s, nil
}

// overview returns the only layer, or else a mosaic that takes each sample from a layer at random.
// That is sampled as every layer is, and has the mean of their noise and detail.
func (s *Stack) overview(ctx context.Context) (*acquisition.Acquisition, error) {
	depth := s.Layers.Layers()
	if depth == 1 {
		return s.Read(ctx, 0, 1)
	}
	mosaic := s.WithLayers(1)
	for _, c := range mosaic.Parts() {
		c.Layers[0] = make([]complex64, s.Coils*c.Samples.Len())
	}
	var previous *acquisition.Acquisition
	var turn complex128
	random, live, lines := rand.New(rand.NewPCG(1, 1)), 0, newLineProbe(s.Acquisition)
	for z := range depth {
		layer, err := s.Read(ctx, z, z+1)
		if err != nil {
			return nil, err
		}
		lines.add(layer, z)
		if s.energies = append(s.energies, real(s.middle.product(layer, layer))); previous != nil {
			turn += s.middle.product(previous, layer)
		}
		if previous = layer; s.energies[z] == 0 && s.middle.hasSamples() {
			continue
		}
		// The nth layer that is not empty replaces every nth sample, which gives each the same chance.
		live++
		first, from := random.IntN(live), layer.Parts()
		for i, c := range mosaic.Parts() {
			parallel.For(s.Coils, func(coil int) {
				to, own := c.Coil(0, coil), from[i].Coil(0, coil)
				for j := first; j < len(to); j += live {
					to[j] = own[j]
				}
			})
		}
	}
	s.phaseStep = cmplx.Phase(turn)
	s.Echo = lines.findAsymmetry(s.phaseStep)
	return mosaic, nil
}

// middle is the part of a plane's k-space that calibration may use.
type middle struct {
	// outline is an acquisition of it, on a small grid and without values.
	outline *acquisition.Acquisition
	// samples lists, for each of its Parts, where its samples are stored in the whole plane.
	samples [][]int32
}

func newMiddle(a *acquisition.Acquisition) middle {
	grid := acquisition.Shape{Depth: 1, Height: min(a.Grid.Height, tuning.MiddleSide), Width: min(a.Grid.Width, tuning.MiddleSide)}
	m := middle{outline: a.WithLayers(1)}
	m.outline.Grid, m.outline.Crop = grid, grid
	for _, c := range m.outline.Parts() {
		samples, table := c.Samples.Within(grid)
		c.Layers = nil
		*c = *c.Select(samples)
		c.Samples, c.Layers, m.samples = table, make([][]complex64, 1), append(m.samples, samples)
	}
	return m
}

func (m middle) hasSamples() bool {
	for _, c := range m.outline.Contrasts {
		if c.MeasuredBy(1) != nil {
			return true
		}
	}
	return false
}

// product returns Σ conj(a)·b over the measured samples in the middle of two planes.
func (m middle) product(a, b *acquisition.Acquisition) (sum complex128) {
	sums := make([]complex128, len(a.Contrasts)*a.Coils)
	parallel.For(len(sums), func(i int) {
		contrast, coil := i/a.Coils, i%a.Coils
		first, second, samples := a.Contrasts[contrast].Coil(0, coil), b.Contrasts[contrast].Coil(0, coil), m.samples[contrast]
		var own complex128
		for _, k := range m.outline.Contrasts[contrast].Measured[coil] {
			own += cmplx.Conj(complex128(first[samples[k]])) * complex128(second[samples[k]])
		}
		sums[i] = own
	})
	for _, own := range sums {
		sum += own
	}
	return sum
}
