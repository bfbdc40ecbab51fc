package repair

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/cg"
	"github.com/jointmri/jointmri/internal/density"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/operator"
)

// backgroundSide returns the side of the preview in which the background is found. A cube must be coarser to be quick.
func (m *mender) backgroundSide() int {
	if m.rank == 3 {
		return 20
	}
	return previewSide
}

// fromBackground returns the values at the holes, (coil, hole), that make the most of the image empty,
// or nil if the object leaves too little background to tell. It needs no second coil.
func (m *mender) fromBackground(contrast int, holes []offset) [][]complex64 {
	side := m.backgroundSide()
	n := m.withSide(side).cells()
	// unseen has a "coil" for each hole: what can be added to k-space there without changing the measured samples.
	seen := m.contrastSource(contrast)
	unseen := source{seen.grid, len(holes), func(h, index int) complex64 {
		if index == seen.index(holes[h]) {
			return 1
		}
		return 0
	}}
	if m.scan.Trajectory != nil {
		seen, unseen = m.regridded(contrast, holes)
	}
	measured, free := seen.preview(side), unseen.preview(side)
	if measured.gain == 0 {
		return nil
	}
	// The problem is written in real numbers: rows are (pixel, part), and the columns of waves (hole, part).
	waves, images := mat.NewDense(2*n, 2*len(holes), nil), mat.NewDense(2*n, seen.coils, nil)
	weights := make([]float64, n)
	for i := range weights {
		for h := range holes {
			wave := complex128(free.images[h*n+i]) / complex(free.gain, 0)
			copy(waves.RawRowView(2 * i)[2*h:], []float64{real(wave), -imag(wave)})
			copy(waves.RawRowView(2*i + 1)[2*h:], []float64{imag(wave), real(wave)})
		}
		for c := range seen.coils {
			images.Set(2*i, c, float64(real(measured.images[c*n+i])))
			images.Set(2*i+1, c, float64(imag(measured.images[c*n+i])))
		}
		// The search starts from the corners, as the inside of a uniform object could be made empty too.
		position := vector{}.plus(1/float64(side), measured.offset(i).vector())
		weights[i] = math.Pow(2*position.dot(position), 4)
	}

	// Reweighted least squares minimises Σ log(power + floor), for a floor that falls.
	var values, weighted, normal, right, filled mat.Dense
	powers := make([]float64, n)
	for floor := 1e-2; floor > 1e-6; floor *= 0.6 {
		weighted.Apply(func(i, _ int, v float64) float64 { return weights[i/2] * v }, waves)
		normal.Mul(weighted.T(), waves)
		right.Mul(weighted.T(), images)
		if values.Solve(&normal, &right) != nil {
			return nil
		}
		values.Scale(-1, &values)
		filled.Mul(waves, &values)
		filled.Add(images, &filled)
		for i := range powers {
			powers[i] = 0
			for _, v := range slices.Concat(filled.RawRowView(2*i), filled.RawRowView(2*i+1)) {
				powers[i] += v * v
			}
		}
		bright := brightLevel(powers)
		for i, p := range powers {
			weights[i] = 1 / (p/bright + floor)
		}
	}
	if !hasBackground(powers) {
		return nil
	}
	out := make([][]complex64, seen.coils)
	for c := range out {
		for _, o := range holes {
			v := seen.sample(c, seen.index(o))
			for h := range holes {
				v += unseen.sample(h, seen.index(o)) * complex64(complex(values.At(2*h, c)/measured.gain, values.At(2*h+1, c)/measured.gain))
			}
			out[c] = append(out[c], v)
		}
	}
	return out
}

// hasBackground reports whether enough pixels are empty to determine the centre of k-space.
func hasBackground(powers []float64) bool {
	level, empty := emptyLevel*emptyLevel*brightLevel(powers), 0.0
	for _, p := range powers {
		if p <= level {
			empty++
		}
	}
	return empty >= leastBackground*float64(len(powers))
}

// regridded returns the centre of a non-Cartesian scan by least squares, and the part of a unit sample at each hole that this would miss.
func (m *mender) regridded(contrast int, holes []offset) (seen, unseen source) {
	side := m.backgroundSide()
	small, reach := m.withSide(side), float32(side/2-2)
	n := small.cells()
	// The shift keeps noise out of the directions that the samples hardly see.
	const shift, steps, tolerance = 1e-3, 60, 1e-5
	cells, spectra := grid{small, make([]float64, n)}, make([]complex64, (m.scan.Coils+len(holes))*n)
	seen = source{cells, m.scan.Coils, func(coil, index int) complex64 { return spectra[coil*n+index] }}
	unseen = source{cells, len(holes), func(h, index int) complex64 { return spectra[(m.scan.Coils+h)*n+index] }}
	var samples []int
	for i, p := range m.points(contrast) {
		if max(p.Z, -p.Z, p.Y, -p.Y, p.X, -p.X) < reach && m.power[contrast][i] > 0 {
			samples = append(samples, i)
			cells.power[cells.index(vectorOf(p).cell())] = m.power[contrast][i]
		}
	}
	if most := 16 * n; m.rank == 3 && len(samples) > most {
		samples = scattered(samples, most)
	}
	peak := math.Sqrt(largest(cells.power))
	fourier, factors, err := small.weightedFourier(m.points(contrast), samples)
	if err != nil { // there are no samples
		return seen, unseen
	}
	data, right, image := make([]float32, 2*len(samples)), make([]float32, 2*n), make([]float32, 2*n)
	solve := func(into int, scale float64) {
		cg.Solve(image, right, fourier.Normal, shift, steps, tolerance)
		vec.Scale(image, float32(scale), image)
		vec.Interleave(spectra[into*n:][:n], image, image[n:])
	}
	for c := range m.scan.Coils {
		for j, i := range samples {
			v := complex128(m.at(contrast, c, i)) * complex(float64(factors[j])/peak, 0)
			data[j], data[len(samples)+j] = float32(real(v)), float32(imag(v))
		}
		fourier.Adjoint(right, data)
		solve(c, peak)
	}
	for h, o := range holes {
		cells.power[cells.index(o)] = peak * peak
		for i := range n {
			im, re := math.Sincos(2 * math.Pi * small.offset(i).vector().dot(o.vector()) / float64(side))
			right[i], right[n+i] = float32(re/math.Sqrt(float64(n))), float32(im/math.Sqrt(float64(n)))
		}
		solve(m.scan.Coils+h, shift) // 1 − (N + shift)⁻¹·N = shift·(N + shift)⁻¹
	}
	small.transform(fft.Forward, spectra)
	return seen, unseen
}

// weightedFourier returns the transform from the grid to some points, whose samples it multiplies by the factors:
// the roots of their density weights.
func (g geometry) weightedFourier(points []kspace.VolumePoint, samples []int) (f *operator.Fourier[float32], factors []float32, err error) {
	var k [3][]float64
	for _, i := range samples {
		for axis, v := range vectorOf(points[i]) {
			k[axis] = append(k[axis], v)
		}
	}
	d, h, w := g.size[0], g.size[1], g.size[2]
	if g.rank == 2 {
		for _, weight := range density.Weights(h, w, k[1], k[2]) {
			factors = append(factors, float32(math.Sqrt(weight)))
		}
		f, err = operator.NewNonUniformFourier(h, w, k[1], k[2], factors)
		return f, factors, err
	}
	for _, weight := range density.VolumeWeights(g.size, k) {
		factors = append(factors, float32(math.Sqrt(float64(weight))))
	}
	f, err = operator.NewNonUniformVolumeFourier(d, h, w, k[0], k[1], k[2], factors)
	return f, factors, err
}
