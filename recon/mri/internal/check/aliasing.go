package check

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/hermitian"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// Folded returns the share of the object that evenly spaced samples fold onto other parts of it, and that the coils' maps cannot
// tell apart from those. No measured sample shows that, as the folded image fits them all. x has the vectors of the solution.
//
// leak is the share of a small change in one slice of a multiband group that shows in another, as a mean over the object.
// Where the coils barely tell them apart, the prior divides the change between them, and the more, the greater the caller's strength.
func Folded(s *model.System, x [][]float32, strength float64) (folded, leak float64) {
	shifts := folds(s)
	if len(shifts) < 2 && !s.IsGroup() {
		return 0, 0
	}
	groups, maps := foldedPixels(s, x, shifts), s.ChannelMaps()
	// This is the weight of the prior against the maps, for a change that is as large as the texture of an image.
	weight := strength * s.Levels[s.Vectors[0].Contrast].Noise * float64(max(len(shifts), 1)) / (tuning.Texture * tuning.Texture)
	for _, pixels := range groups {
		values, vectors := hermitian.Eigen(gramOf(s, maps, pixels), len(pixels))
		shown := make([]complex128, len(pixels))
		for k, value := range values {
			share := cmplx.Abs(vectors[k][0])
			folded += share * share * tuning.LeastSeparation / (max(value, 0) + tuning.LeastSeparation)
			cmplxs.AddScaled(shown, cmplx.Conj(vectors[k][0])*complex(weight/(max(value, 0)+weight), 0), vectors[k])
		}
		var most float64
		for i, pixel := range pixels {
			if plane := s.Layer().Voxels(); pixel/plane != pixels[0]/plane {
				most = max(most, cmplx.Abs(shown[i]))
			}
		}
		leak += most
	}
	object := float64(max(len(groups), 1))
	return folded / object, leak / object
}

// foldedPixels returns, for a coarse grid of the object's voxels in the middle layer, each and then those of the object that fold onto it.
func foldedPixels(s *model.System, x [][]float32, shifts [][3]int) (groups [][]int) {
	layer, n := s.Layer(), s.Voxels()
	first, nodes := s.Layers()/2*layer.Voxels(), acquisition.Shape{Depth: min(layer.Depth, 5), Height: 20, Width: 20}
	var powers []float64
	for node := range nodes.Voxels() {
		at := coordinates(nodes, node)
		for axis, side := range layer.Sides() {
			at[axis] = (2*at[axis] + 1) * side / (2 * nodes.Sides()[axis])
		}
		var pixels []int
		for _, shift := range shifts {
			pixels = append(pixels, first+moved(layer, at, shift))
		}
		if s.IsGroup() {
			pixels = acrossSlices(s, node%s.Planes(), at, shifts)
		}
		groups, powers = append(groups, pixels), append(powers, powerAt(x, n, pixels[0]))
	}
	slices.Sort(powers)
	least := tuning.ObjectLevel * tuning.ObjectLevel * powers[len(powers)*99/100]
	empty := func(at int) bool { return !(powerAt(x, n, at) > least) }
	groups = slices.DeleteFunc(groups, func(pixels []int) bool { return empty(pixels[0]) })
	for i, pixels := range groups {
		groups[i] = slices.DeleteFunc(pixels, empty)
	}
	return groups
}

// gramOf returns the products of the maps of some pixels. Without maps, all pixels look alike.
func gramOf(s *model.System, maps []float32, pixels []int) []complex128 {
	if maps == nil {
		return slices.Repeat([]complex128{1}, len(pixels)*len(pixels))
	}
	gram := make([]complex128, len(pixels)*len(pixels))
	for c := range s.Traits().Channels {
		m := model.Image(maps, c, s.Voxels())
		for i := range gram {
			a, b := pixels[i/len(pixels)], pixels[i%len(pixels)]
			gram[i] += complex128(complex(m.Re[a], m.Im[a])) * complex128(complex(m.Re[b], -m.Im[b]))
		}
	}
	return gram
}

// acrossSlices returns a pixel of one slice of a multiband group, and then those of all slices that are measured on top of it.
func acrossSlices(s *model.System, slice int, at [3]int, shifts [][3]int) (pixels []int) {
	layer := s.Layer()
	if shifts == nil {
		shifts = [][3]int{{}}
	}
	for i := range s.Planes() {
		other := (slice + i) % s.Planes()
		rows := int(math.Round(float64((slice-other)*layer.Height)*s.Multiband.Shift)) % layer.Height
		for _, shift := range shifts {
			shift[1] += rows
			pixels = append(pixels, other*layer.Voxels()+moved(layer, at, shift))
		}
	}
	return pixels
}

// ObjectSize returns the number of voxels of a vector, in the solver's units, that belong to the object. It is at least one.
func ObjectSize(x []float32, voxels int) float64 {
	size, vectors := 1.0, [][]float32{x}
	for at := range voxels {
		if powerAt(vectors, voxels, at) > tuning.ObjectLevel*tuning.ObjectLevel {
			size++
		}
	}
	return size
}

func powerAt(x [][]float32, pixels, at int) (power float64) {
	for _, vector := range x {
		for i := at; i < len(vector); i += pixels {
			power += float64(vector[i]) * float64(vector[i])
		}
	}
	return power
}

// coordinates returns z, y and x of a voxel.
func coordinates(grid acquisition.Shape, voxel int) [3]int {
	return [3]int{voxel / grid.Pixels(), voxel / grid.Width % grid.Height, voxel % grid.Width}
}

// moved returns the voxel that lies some way from another, on a periodic grid.
func moved(grid acquisition.Shape, from, by [3]int) (voxel int) {
	for axis, side := range grid.Sides() {
		voxel = voxel*side + (from[axis]+by[axis]+side)%side
	}
	return voxel
}

// folds returns the shifts of a layer's image that the samples beyond the calibration region
// cannot tell from it: the peaks of their point spread function. The first is no shift.
func folds(s *model.System) (shifts [][3]int) {
	grid := s.Layer()
	sides := grid.Sides()
	plan, err := fft.NewPlan[float32](sides[:])
	if err != nil || !s.OnGrid() {
		return nil
	}
	// What one contrast or coil lacks, another may have measured.
	re, im := simd.Make[float32](grid.Voxels()), simd.Make[float32](grid.Voxels())
	for _, sampling := range slices.Compact(slices.Concat(s.Samplings...)) {
		if sampling != nil {
			for _, at := range sampling.Samples.Cells {
				re[at] = 1
			}
		}
	}
	for row := range grid.Depth * s.Region.Height {
		clear(re[(row/s.Region.Height*grid.Height+s.Region.Top+row%s.Region.Height)*grid.Width+s.Region.Left:][:s.Region.Width])
	}
	if vec.Dot(re, re) < float64(len(re))/(4*tuning.MostFolds) {
		return nil
	}
	plan.Inverse(re, im)
	vec.Mul(re, re, re)
	vec.AddMul(re, im, im)
	// A spacing that does not divide the grid puts a peak between voxels.
	box := acquisition.Shape{Depth: min(grid.Depth, 3), Height: 3, Width: 3}
	around := func(at [3]int) (sum, most float32) {
		for i := range box.Voxels() {
			step := coordinates(box, i)
			v := re[moved(grid, at, [3]int{step[0] - 1, step[1] - 1, step[2] - 1})]
			sum, most = sum+v, max(most, v)
		}
		return sum, most
	}
	main, _ := around([3]int{grid.Depth / 2, grid.Height / 2, grid.Width / 2})
	least := max(tuning.LeastFold*main, tuning.ChanceLobe*usualLobe(re, grid))
	shifts = [][3]int{{}}
	for i, v := range re {
		if v < least/9 || len(shifts) == tuning.MostFolds {
			continue
		}
		at := coordinates(grid, i)
		shift := coordinates(grid, moved(grid, at, [3]int{-(grid.Depth / 2), -(grid.Height / 2), -(grid.Width / 2)}))
		near := func(known [3]int) bool {
			// Padding widens a peak, and gives it lobes of its own.
			for axis, side := range sides {
				if apart := (shift[axis] - known[axis] + side) % side; min(apart, side-apart) > min(max(side/24, 1), 5) {
					return false
				}
			}
			return true
		}
		if sum, most := around(at); v == most && sum > least && !slices.ContainsFunc(shifts, near) {
			shifts = append(shifts, shift)
		}
	}
	return shifts
}

// usualLobe returns the median of a point spread function along y or x, whichever is more. A few lines at random have high lobes everywhere.
func usualLobe(power []float32, grid acquisition.Shape) float32 {
	plane := power[grid.Depth/2*grid.Pixels():]
	row, column := slices.Clone(plane[grid.Height/2*grid.Width:][:grid.Width]), make([]float32, grid.Height)
	for y := range column {
		column[y] = plane[y*grid.Width+grid.Width/2]
	}
	slices.Sort(row)
	slices.Sort(column)
	// Along a very short axis, the main lobe would be the median.
	return max(row[(grid.Width-1)/2]*float32(min(grid.Width/8, 1)), column[(grid.Height-1)/2]*float32(min(grid.Height/8, 1)))
}
