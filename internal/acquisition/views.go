package acquisition

import (
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// OfScan returns the acquisition of a valid slice.
func OfScan(s *kspace.Scan) *Acquisition {
	if s.Multiband > 1 {
		return ofGroup(s)
	}
	a := OfVolume(asVolume(s))
	a.CropByMargins = s.CropByMargins
	return a
}

func asVolume(s *kspace.Scan) *kspace.Volume {
	v := &kspace.Volume{
		Coils: s.Coils, Depth: 1, Height: s.Height, Width: s.Width, Contrasts: s.Contrasts, Data: s.Data, Mask: s.Mask,
		Times: s.Times, Shots: s.Shots, Noise: s.Noise, Calibration: s.Calibration, CropHeight: s.CropHeight, CropWidth: s.CropWidth,
	}
	if s.Trajectory != nil {
		v.Trajectory = make([]kspace.VolumePoint, len(s.Trajectory))
	}
	for i, p := range s.Trajectory {
		v.Trajectory[i] = kspace.VolumePoint{X: p.X, Y: p.Y}
	}
	return v
}

// OfVolume returns the acquisition of a valid volume, which has one layer.
func OfVolume(v *kspace.Volume) *Acquisition {
	grid, n := Shape{v.Depth, v.Height, v.Width}, v.Samples()
	a := &Acquisition{
		Grid: grid, Crop: Shape{v.CropDepth, v.CropHeight, v.CropWidth}.Or(grid),
		Coils: v.Coils, Contrasts: make([]Contrast, v.NumContrasts()), Noise: v.Noise,
	}
	for i := range a.Contrasts {
		c := &a.Contrasts[i]
		c.Samples = &Table{Grid: grid, Points: runOf(v.Trajectory, i, n), Times: runOf(v.Times, i, n), Shots: runOf(v.Shots, i, n)}
		c.Layers = [][]complex64{runOf(v.Data, i, v.Coils*n)}
		c.findMeasured(v.Coils, runOf(v.Mask, i, v.Coils*n))
	}
	a.ShareEqualSamples()
	if v.Calibration != nil {
		a.Reference = &Contrast{Samples: &Table{Grid: grid}, Layers: [][]complex64{v.Calibration}}
		a.Reference.findMeasured(v.Coils, nil)
	}
	return a
}

// runOf returns run i of n values, or all values if they are no more than one run, which every contrast then shares.
func runOf[V complex64 | bool | kspace.VolumePoint | float32 | int32](values []V, i, n int) []V {
	if len(values) <= n {
		return values
	}
	return values[i*n:][:n]
}

// ContrastScan returns one contrast of the first layer as a slice, for the functions that take one. It has no reference scan.
//
// A layer that is encoded along z has no such form. Its samples are then laid on a trajectory in
// the plane, each at its true distance from the centre, which serves to estimate the noise.
func (a *Acquisition) ContrastScan(contrast int) *kspace.Scan {
	c, grid := &a.Contrasts[contrast], a.Layer()
	if grid.Depth > 1 && c.Samples.OnGrid() {
		c = c.Select(c.MeasuredBy(1))
	}
	scan := &kspace.Scan{Coils: a.Coils, Height: grid.Height, Width: grid.Width, Noise: a.Noise}
	if grid.Depth == 1 && c.Samples.OnGrid() {
		scan.Data, scan.Mask = c.onGrid(0), c.mask(grid.Voxels(), c.Samples.Cell)
		return scan
	}
	scan.Data, scan.Mask = c.Layers[0], c.mask(c.Samples.Len(), func(sample int32) int32 { return sample })
	scan.Trajectory = make([]kspace.Point, c.Samples.Len())
	stretch := float64(grid.Width) / float64(grid.Depth)
	for i := range scan.Trajectory {
		k := c.Samples.Locate(int32(i))
		if z, x := stretch*k[0], k[2]; z != 0 {
			k[2] = math.Copysign(math.Sqrt(x*x+z*z), x)
		}
		scan.Trajectory[i] = kspace.Point{X: float32(k[2]), Y: float32(k[1])}
	}
	return scan
}

// CalibrationScan is ContrastScan with the reference scan, if the layer is a plane.
func (a *Acquisition) CalibrationScan(contrast int) *kspace.Scan {
	scan := a.ContrastScan(contrast)
	if a.Reference != nil && a.Layer().Depth == 1 {
		scan.Calibration = a.Reference.onGrid(0)
	}
	return scan
}

// Scan returns a layer that is a plane as a slice with all contrasts, in fresh memory. The contrasts must store equally many samples.
func (a *Acquisition) Scan(layer int) *kspace.Scan {
	scan := &kspace.Scan{Coils: a.Coils, Height: a.Grid.Height, Width: a.Grid.Width, Contrasts: len(a.Contrasts), Noise: a.Noise, CropByMargins: a.CropByMargins}
	if a.Crop.Pixels() != a.Grid.Pixels() {
		scan.CropHeight, scan.CropWidth = a.Crop.Height, a.Crop.Width
	}
	n, alike := a.Grid.Pixels(), true
	if !a.OnGrid() {
		n = a.Contrasts[0].Samples.Len()
	}
	for _, c := range a.Contrasts {
		first := &a.Contrasts[0]
		alike = alike && c.Samples == first.Samples && !slices.ContainsFunc(c.Measured, func(list []int32) bool { return !SameList(list, first.Measured[0]) })
	}
	scan.Data = make([]complex64, len(a.Contrasts)*a.Coils*n)
	for i, c := range a.Contrasts {
		place := c.Samples.Cell
		if !a.OnGrid() {
			place = func(sample int32) int32 { return sample }
		}
		for coil := range a.Coils {
			spread(scan.Data[(i*a.Coils+coil)*n:][:n], c.Coil(layer, coil), c.Samples.Cells)
			if !alike {
				scan.Mask = append(scan.Mask, marks(n, c.Measured[coil], place)...)
			}
		}
		if alike && i > 0 {
			continue
		} else if alike {
			scan.Mask = marks(n, c.Measured[0], place)
		}
		for _, p := range c.Samples.Points {
			scan.Trajectory = append(scan.Trajectory, kspace.Point{X: p.X, Y: p.Y})
		}
		scan.Times, scan.Shots = appendSpread(scan.Times, n, c.Samples.Times, c.Samples.Cells), appendSpread(scan.Shots, n, c.Samples.Shots, c.Samples.Cells)
	}
	if a.Reference != nil {
		scan.Calibration = make([]complex64, a.Coils*a.Grid.Pixels())
		for coil := range a.Coils {
			spread(scan.Calibration[coil*a.Grid.Pixels():], a.Reference.Coil(layer, coil), a.Reference.Samples.Cells)
		}
	}
	return scan
}

// spread puts values in their cells of dst, or in its first ones if cells is nil.
func spread[V complex64 | float32 | int32](dst, values []V, cells []int32) {
	if cells == nil {
		copy(dst, values)
	}
	for i, cell := range cells {
		dst[cell] = values[i]
	}
}

// appendSpread appends n entries to dst and spreads the values over them, unless there are none.
func appendSpread[V float32 | int32](dst []V, n int, values []V, cells []int32) []V {
	if values != nil {
		dst = append(dst, make([]V, n)...)
		spread(dst[len(dst)-n:], values, cells)
	}
	return dst
}

// onGrid returns a Cartesian layer as (coil, cell). It copies only if the layer is not stored in that way.
func (c *Contrast) onGrid(layer int) []complex64 {
	if c.Samples.Cells == nil {
		return c.Layers[layer]
	}
	n := c.Samples.Grid.Voxels()
	values := make([]complex64, len(c.Measured)*n)
	for coil := range c.Measured {
		spread(values[coil*n:], c.Coil(layer, coil), c.Samples.Cells)
	}
	return values
}

// mask returns what was measured as the Mask of a scan that has n entries for each coil, among which place finds a sample.
func (c *Contrast) mask(n int, place func(sample int32) int32) (mask []bool) {
	if common := c.CommonList(); common != nil {
		return marks(n, common, place)
	}
	for _, list := range c.Measured {
		mask = append(mask, marks(n, list, place)...)
	}
	return mask
}

func marks(n int, samples []int32, place func(sample int32) int32) []bool {
	mask := make([]bool, n)
	for _, j := range samples {
		mask[place(j)] = true
	}
	return mask
}

// Select returns a copy of the contrast that stores only the listed samples, which are in ascending order.
func (c *Contrast) Select(samples []int32) *Contrast {
	out := &Contrast{Samples: c.Samples.Select(samples), Measured: make([][]int32, len(c.Measured)), Peak: c.Peak}
	for layer := range c.Layers {
		values := make([]complex64, 0, len(c.Measured)*len(samples))
		for coil := range c.Measured {
			stored := c.Coil(layer, coil)
			for _, j := range samples {
				values = append(values, stored[j])
			}
		}
		out.Layers = append(out.Layers, values)
	}
	for coil, list := range c.Measured {
		if coil > 0 && SameList(list, c.Measured[coil-1]) {
			out.Measured[coil] = out.Measured[coil-1]
			continue
		}
		for i, j := 0, 0; i < len(samples) && j < len(list); {
			switch {
			case samples[i] < list[j]:
				i++
			case samples[i] > list[j]:
				j++
			default:
				out.Measured[coil], i, j = append(out.Measured[coil], int32(i)), i+1, j+1
			}
		}
	}
	return out
}

// Pattern returns a scan that shows how the plane kz = 0 was sampled. Its values are zero.
func (a *Acquisition) Pattern() *kspace.Scan {
	scan := &kspace.Scan{Coils: a.Coils, Height: a.Grid.Height, Width: a.Grid.Width, Contrasts: len(a.Contrasts)}
	n := a.Grid.Pixels()
	if !a.OnGrid() {
		n = 0
		for _, c := range a.Contrasts {
			n = max(n, c.Samples.Len())
		}
		// The samples that lie off that plane are left at the origin.
		scan.Trajectory = make([]kspace.Point, len(a.Contrasts)*n)
	}
	scan.Data, scan.Mask = make([]complex64, len(a.Contrasts)*a.Coils*n), make([]bool, len(a.Contrasts)*a.Coils*n)
	for i, c := range a.Contrasts {
		for coil, list := range c.Measured {
			for _, j := range list {
				k, at := c.Samples.Locate(j), int(j)
				switch {
				case math.Abs(k[0]) > 0.5:
					continue
				case a.OnGrid():
					at = int(c.Samples.Cell(j)) % n
				default:
					scan.Trajectory[i*n+at] = kspace.Point{X: float32(k[2]), Y: float32(k[1])}
				}
				scan.Mask[(i*a.Coils+coil)*n+at] = true
			}
		}
	}
	return scan
}

// Compact returns a Cartesian acquisition without the cells that no coil measured, in fresh memory. Any other is returned as it is.
func (a *Acquisition) Compact() *Acquisition {
	out, from := a.WithLayers(a.Layers()), a.Parts()
	for i, c := range out.Parts() {
		if *c = *from[i]; c.Samples.OnGrid() {
			*c = *c.Select(append([]int32{}, c.MeasuredBy(1)...))
		}
	}
	out.ShareEqualSamples()
	return out
}

// SetLayer takes a layer from a scan that is sampled as the acquisition is. It is the reverse of Scan.
func (a *Acquisition) SetLayer(layer int, scan *kspace.Scan) {
	for i, c := range a.Parts() {
		values := scan.Calibration
		if i < len(a.Contrasts) {
			values = runOf(scan.Data, i, a.Coils*scan.Samples())
		}
		if c.Layers[layer] = values; c.Samples.Cells == nil {
			continue
		}
		c.Layers[layer] = make([]complex64, 0, a.Coils*c.Samples.Len())
		for coil := range slices.Chunk(values, c.Samples.Grid.Voxels()) {
			for _, cell := range c.Samples.Cells {
				c.Layers[layer] = append(c.Layers[layer], coil[cell])
			}
		}
	}
}

// CollectReference returns the reference scan of so many planes, each of which read gives as (coil, cell).
func CollectReference(plane Shape, coils, planes int, read func(z int) ([]complex64, error)) (*Contrast, error) {
	dense, cells := &Contrast{Samples: &Table{Grid: plane}, Layers: make([][]complex64, 1)}, []int32{}
	var out *Contrast
	// The middle plane is the likeliest to show which cells were measured. A plane that has more starts it over.
	for k := 0; k < planes; k++ {
		z := (planes/2 + k) % planes
		values, err := read(z)
		if err != nil {
			return nil, err
		}
		dense.Layers[0] = values
		dense.findMeasured(coils, nil)
		if all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(cells, dense.MeasuredBy(1))))); out == nil || len(all) > len(cells) {
			cells = append([]int32{}, all...)
			out = &Contrast{Samples: &Table{Grid: plane, Cells: cells}, Layers: make([][]complex64, planes), Measured: slices.Repeat([][]int32{Every(len(cells))}, coils)}
			if k > 0 {
				k = -1
				continue
			}
		}
		out.Layers[z] = dense.Select(cells).Layers[0]
	}
	out.findPeaks()
	return out, nil
}
