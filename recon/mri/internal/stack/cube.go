package stack

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/density"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// cube is the samples near the kz axis, from which a volume that is encoded along z is calibrated.
type cube struct {
	// data is (coil, sample), of which indices are the ones in use.
	data    []complex64
	indices []int32
	k       [3][]float64
	weights []float32
	// sides are those of the box around the middle of k-space that they fill.
	sides    [3]int
	contrast int
}

// findCube takes the reference scan, or else the first contrast that fills enough of the centre, and tells the survey.
func (s *Stack) findCube() {
	coil := s.Survey.Noise.Live[0]
	if s.Reference != nil {
		s.cube = newCube(s.Reference, coil, -1)
	}
	for _, contrast := range s.LiveContrasts() {
		if !s.cube.usable() {
			s.cube = newCube(&s.Contrasts[contrast], coil, contrast)
		}
	}
	if s.Survey.Region = s.cube.region(s.Grid.Height, s.Grid.Width); !s.cube.usable() {
		s.Survey.Obstacle = "too little of the centre of k-space was measured to calibrate from"
	}
}

// newCube returns the largest box around the centre that a coil's samples fill, by their density weights.
func newCube(of *acquisition.Contrast, coil, contrast int) cube {
	data, shape := of.Layers[0], of.Samples.Grid.Sides()
	all := cube{data: data, contrast: contrast}
	box := func(side int) [3]int { return [3]int{min(side, shape[0]), min(side, shape[1]), min(side, shape[2])} }
	for _, j := range of.Measured[coil] {
		if k := of.Samples.Locate(j); max(k[1], -k[1], k[2], -k[2]) < tuning.GriddedCentre/2+tuning.CentreMargin {
			all.add(j, k)
		}
	}
	widest := box(tuning.GriddedCentre + 2*tuning.CentreMargin)
	all.weights = density.VolumeWeights([3]int{shape[0], widest[1], widest[2]}, all.k)
	// within sums the weights by the side of the least even box that holds them.
	var within [tuning.GriddedCentre + 1]float64
	needs := func(axis, i int) int { return 2*int(math.Abs(all.k[axis][i]+0.5)) + 2 }
	for i, weight := range all.weights {
		if side := max(needs(0, i), needs(1, i), needs(2, i)); side < len(within) {
			within[side] += float64(weight)
		}
	}
	side, filled := 0, 0.0
	for next := 2; next <= tuning.GriddedCentre; next += 2 {
		b := box(next)
		if filled += within[next]; filled >= tuning.CentreFill*float64(b[0]*b[1]*b[2]) {
			side = next
		}
	}
	c := cube{data: data, contrast: contrast, sides: box(side)}
	for i, j := range all.indices {
		if max(needs(1, i), needs(2, i)) <= side+2*tuning.CentreMargin-2 {
			c.add(j, [3]float64{all.k[0][i], all.k[1][i], all.k[2][i]})
			c.weights = append(c.weights, all.weights[i])
		}
	}
	return c
}

func (c *cube) add(index int32, k [3]float64) {
	c.indices = append(c.indices, index)
	for axis := range k {
		c.k[axis] = append(c.k[axis], k[axis])
	}
}

func (c *cube) region(height, width int) coil.Region {
	return coil.Region{Top: height/2 - c.sides[1]/2, Left: width/2 - c.sides[2]/2, Height: c.sides[1], Width: c.sides[2]}
}

func (c *cube) usable() bool { return coil.Region{Height: c.sides[1], Width: c.sides[2]}.Usable() }

// grid returns each coil's planes in k-space, as split parts, on a grid that is small but for z. Where kz is sampled sparsely it
// takes the planes that differ least from their neighbours. Zeros there would blend the two ends of an object that leaves the volume.
func (c *cube) grid(ctx context.Context, coils int, shape [3]int, gain float64) ([][]float32, error) {
	factors := make([]float32, len(c.weights))
	for i, weight := range c.weights {
		factors[i] = float32(math.Sqrt(float64(weight)))
	}
	forward, err := operator.NewNonUniformVolumeFourier(shape[0], shape[1], shape[2], c.k[0], c.k[1], c.k[2], factors)
	if err != nil {
		return nil, err
	}
	problem := recon.Problem[float32]{Parts: 2, Sharing: recon.Separate}
	if shape[0] > 1 {
		if problem.Transform, err = operator.NewAxisDifference[float32](shape[:], 0); err != nil {
			return nil, err
		}
		problem.Prior, problem.StartTheta = recon.Gaussian{}, []float32{1 / tuning.CentreSmoothness}
	}
	for samples := range slices.Chunk(c.data, len(c.data)/coils) {
		data := make([]float32, 2*len(c.indices))
		for i, j := range c.indices {
			scale := gain * float64(factors[i])
			data[i], data[len(c.indices)+i] = float32(scale*float64(real(samples[j]))), float32(scale*float64(imag(samples[j])))
		}
		problem.Measurements = append(problem.Measurements, recon.Measurement[float32]{Forward: forward, Data: data})
	}
	solution, err := recon.Solve(ctx, problem, recon.Settings{MaxIterations: 1, MaxCGSteps: tuning.CentreSteps, Preconditioning: recon.PreconditionNone})
	if err != nil {
		return nil, err
	}
	plan, err := fft.NewPlan[float32](shape[:], 1, 2)
	for i := 0; err == nil && i < coils; i++ {
		x := solution.X[i]
		plan.Forward(x[:len(x)/2], x[len(x)/2:])
	}
	return solution.X, err
}

// fill grids the samples, and sums their planes into the thick slices of a calibration that has its sizes.
func (c *cube) fill(ctx context.Context, out *coil.VolumeCalibration) error {
	if !c.usable() {
		return nil
	}
	// The small grid is larger than the part that is kept, as its edges wrap.
	shape := [3]int{out.Depth, min(c.sides[1]+2*tuning.CentreMargin, out.Height), min(c.sides[2]+2*tuning.CentreMargin, out.Width)}
	var peak float64
	for _, value := range c.data {
		peak = max(peak, math.Abs(float64(real(value))), math.Abs(float64(imag(value))))
	}
	spectra, err := c.grid(ctx, out.Coils, shape, 1/peak)
	if err != nil {
		return err
	}
	area := c.sides[1] * c.sides[2]
	out.Region, out.Data = c.region(out.Height, out.Width), make([]complex64, out.Coils*out.Slices*area)
	for i, slice := range slices.Collect(slices.Chunk(out.Data, area)) {
		spectrum, weights := spectra[i/out.Slices], make([]float64, out.Depth)
		for z := range weights {
			weights[z] = max(1-math.Abs(slicePosition(out, z)-float64(i%out.Slices)), 0)
		}
		floats.Scale(peak/floats.Norm(weights, 2), weights) // which leaves the noise as it was
		for z, weight := range weights {
			for j := 0; weight > 0 && j < area; j++ {
				y, x := shape[1]/2-c.sides[1]/2+j/c.sides[2], shape[2]/2-c.sides[2]/2+j%c.sides[2]
				at := (z*shape[1]+y)*shape[2] + x
				slice[j] += complex(float32(weight*float64(spectrum[at])), float32(weight*float64(spectrum[len(spectrum)/2+at])))
			}
		}
	}
	return nil
}
