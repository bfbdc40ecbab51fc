package stack

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace"
)

// Lines is a volume that measured whole lines along one axis: Cartesian readouts, or the partitions of a stack of stars.
// A transform along them leaves planes that can be solved in slabs.
type Lines struct {
	Orientation
	volume *acquisition.Acquisition
	// Planes is the volume after that transform, but has no values.
	Planes *acquisition.Acquisition
	// bundles has an entry for each of their Parts.
	bundles []bundle
}

// bundle is the lines of one contrast.
type bundle struct {
	// at is (position, line), and gives the index among a coil's stored values.
	at []int32
	// offset is how far the frequencies along the lines lie from whole numbers.
	offset float64
}

// FindLines returns the lines of a volume that is encoded along z, or nil if it is complete along no axis.
// If zerosAreGaps, a few gaps in the lines are taken for the true zeros of integer data.
func FindLines(v *acquisition.Acquisition, zerosAreGaps bool) *Lines {
	if v.Grid.Depth == 1 {
		return nil
	}
	for _, o := range []Orientation{Upright, {1, 0, 2}, {2, 0, 1}} {
		l := &Lines{Orientation: o, volume: v, Planes: v.WithLayers(1)}
		l.Planes.Grid, l.Planes.Crop = acquisition.ShapeOf(o.of(v.Grid.Sides())), acquisition.ShapeOf(o.of(v.Crop.Sides()))
		if !slices.ContainsFunc(l.Planes.Parts(), func(c *acquisition.Contrast) bool { return !l.add(c, zerosAreGaps) }) {
			l.Planes.ShareEqualSamples()
			return l
		}
	}
	return nil
}

// add turns a contrast of the volume into that of its planes, and reports whether it consists of whole lines.
func (l *Lines) add(c *acquisition.Contrast, zerosAreGaps bool) bool {
	depth, stored := l.Planes.Grid.Depth, c.Samples
	b, plane := bundle{}, &acquisition.Table{Grid: acquisition.Shape{Depth: 1, Height: l.Planes.Grid.Height, Width: l.Planes.Grid.Width}}
	if stored.OnGrid() {
		b.at = l.gridLines()
	} else if b, plane.Points = l.findPartitions(stored.Points); plane.Points == nil {
		return false
	}
	lines, lineOf := len(b.at)/depth, make([]int32, len(b.at))
	for i, j := range b.at {
		lineOf[j] = int32(i % lines)
	}
	measured := make([][]int32, len(c.Measured))
	for coil, list := range c.Measured {
		if coil > 0 && acquisition.SameList(list, c.Measured[coil-1]) {
			measured[coil] = measured[coil-1]
		} else if list != nil {
			touched := make([]bool, lines)
			for _, j := range list {
				touched[lineOf[j]] = true
			}
			measured[coil] = vec.Marked(touched)
			// A reference scan is short along every axis, and is only ever used at a low resolution.
			if missing := depth*len(measured[coil]) - len(list); c != l.Planes.Reference && missing > 0 && (!zerosAreGaps || missing > len(list)/100) {
				return false
			}
		}
	}
	// A line has the time and the shot of its middle.
	middles := stored.Select(b.at[depth/2*lines:][:lines])
	plane.Times, plane.Shots = middles.Times, middles.Shots
	*c = acquisition.Contrast{Samples: plane, Measured: measured, Peak: c.Peak}
	if stored.OnGrid() {
		kept := append([]int32{}, c.MeasuredBy(1)...)
		*c = *c.Select(kept)
		for i := range depth * len(kept) {
			b.at[i] = b.at[i/len(kept)*lines+int(kept[i%len(kept)])]
		}
		b.at = b.at[:depth*len(kept)]
	}
	c.Layers, l.bundles = make([][]complex64, depth), append(l.bundles, b)
	return true
}

func (l *Lines) gridLines() []int32 {
	at, pixels := make([]int32, l.volume.Grid.Voxels()), l.Planes.Grid.Pixels()
	for i := range l.Planes.Grid.Depth {
		l.eachPixel(l.volume.Grid, i, func(pixel, voxel int) { at[i*pixels+pixel] = int32(voxel) })
	}
	return at
}

// findPartitions returns the trajectory of a plane if the points repeat it at each frequency along the axis, and otherwise nil.
func (l *Lines) findPartitions(points []kspace.VolumePoint) (b bundle, plane []kspace.VolumePoint) {
	const tolerance = 1e-3 // in cycles per field of view
	depth, o := l.Planes.Grid.Depth, l.Orientation
	if len(points)%depth != 0 {
		return b, nil
	}
	coordinates := func(p kspace.VolumePoint) [3]float32 { return [3]float32{p.Z, p.Y, p.X} }
	b = bundle{at: make([]int32, len(points)), offset: math.Remainder(float64(coordinates(points[0])[o[0]]), 1)}
	lines, counts := len(points)/depth, make([]int, depth)
	for j, p := range points {
		k := coordinates(p)
		along, within := float64(k[o[0]])-b.offset, kspace.VolumePoint{X: k[o[2]], Y: k[o[1]]}
		partition := (int(math.Round(along)) + depth/2 + 2*depth) % depth
		line := counts[partition]
		if line == lines || math.Abs(math.Remainder(along, 1)) > tolerance {
			return b, nil
		}
		if line == len(plane) {
			plane = append(plane, within)
		}
		if math.Abs(float64(plane[line].X-within.X)) > tolerance || math.Abs(float64(plane[line].Y-within.Y)) > tolerance {
			return b, nil
		}
		b.at[partition*lines+line], counts[partition] = int32(j), line+1
	}
	return b, plane
}

// Transform takes the lines to image space. maps are the caller's for the volume, or nil.
func (l *Lines) Transform(maps *kspace.Image) (*Layers, error) {
	depth, from := l.Planes.Grid.Depth, l.volume.Parts()
	for i, c := range l.Planes.Parts() {
		b, lines := l.bundles[i], c.Samples.Len()
		plan, err := fft.NewPlan[float32]([]int{depth, max(lines, 1)}, 0)
		if err != nil {
			return nil, err
		}
		for z := range c.Layers {
			c.Layers[z] = make([]complex64, l.Planes.Coils*lines)
		}
		parallel.For(l.Planes.Coils*min(lines, 1), func(coil int) {
			block, values := tile.Split(make([]float32, 2*len(b.at))), from[i].Coil(0, coil)
			for k, j := range b.at {
				block.Re[k], block.Im[k] = real(values[j]), imag(values[j])
			}
			plan.Inverse(block.Re, block.Im)
			for z := range depth {
				to := c.Coil(z, coil)
				vec.Interleave(to, block.Re[z*lines:], block.Im[z*lines:])
				turn := complex64(cmplx.Rect(1, 2*math.Pi*b.offset*float64(z-depth/2)/float64(depth)))
				for k := 0; b.offset != 0 && k < lines; k++ {
					to[k] *= turn
				}
			}
		})
	}
	l.Planes.FindPeaks()
	orientation, grid := l.Orientation, l.volume.Grid
	return InMemory(l.Planes, func(z int) (*kspace.Image, error) { return orientation.Extract(maps, grid, z), nil }), nil
}
