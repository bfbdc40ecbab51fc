package companion

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/kspace"
)

// Calibration is a reference scan: the centre of k-space, on the grid of the scan or cut from its middle.
type Calibration struct {
	Array
	// Grid has the axes of the scan. Origin says how a volume is served.
	Grid   axes.View
	Origin *axes.Origin
}

// CalibrationReadings returns the ways to label the axes of a reference scan, the likeliest first.
func CalibrationReadings(header array.Header, c axes.Convention, grid axes.View, o *axes.Origin) ([][]axes.Role, error) {
	shape, hasParts := axes.WithoutParts(header)
	needed := slices.DeleteFunc([]axes.Role{axes.Coil, axes.Z, axes.Y, axes.X}, func(r axes.Role) bool { return grid.Length(r) == 1 })
	var readings [][]axes.Role
	var search func(roles []axes.Role, left []int)
	search = func(roles []axes.Role, left []int) {
		if len(left) == 0 {
			if !slices.ContainsFunc(needed, func(r axes.Role) bool { return !slices.Contains(roles, r) }) {
				readings = append(readings, roles)
			}
			return
		}
		axis := left[0]
		for _, r := range slices.Concat(needed, []axes.Role{axes.Slice, axes.Repetition, axes.Contrast}) {
			fixed := c.IsNumbered() && axis >= axes.SpaceDimensions && slices.Index(c.Dimensions, r) != axis
			if n := shape[axis]; !fixed && !slices.Contains(roles, r) && (n == grid.Length(r) || r.IsSpace() && n < grid.Length(r)) {
				search(slices.Replace(slices.Clone(roles), axis, axis+1, r), left[1:])
			}
		}
	}
	roles := make([]axes.Role, len(shape))
	if hasParts {
		roles = append(roles, axes.Part)
	}
	if search(roles, axes.Long(shape)); len(readings) == 0 || c.IsPicture() {
		return nil, fmt.Errorf("its shape, %s, does not fit the scan's %s (%s): it must be k-space from the same coils, on a grid that is no larger",
			axes.FormatShape(header.Shape), axes.FormatShape(grid.Lengths(needed...)), axes.FormatRoles(needed))
	}
	usual := c.Order(grid, axes.ForMaps, o)
	// A reference scan mostly has the whole readout, and its axes in the order of the scan's.
	merit := func(roles []axes.Role) (merit int) {
		long := axes.Long(shape)
		for k, i := range long {
			if shape[i] == grid.Length(roles[i]) {
				merit += 2
			}
			for _, j := range long[k+1:] {
				if slices.Index(usual, roles[i]) < slices.Index(usual, roles[j]) {
					merit++
				}
			}
		}
		return merit
	}
	slices.SortStableFunc(readings, func(a, b []axes.Role) int { return cmp.Compare(merit(b), merit(a)) })
	return readings, nil
}

// Choose takes the first of the readings, unless another plainly agrees better with a Cartesian scan at that position.
func (c *Calibration) Choose(src array.Source, readings [][]axes.Role, scan *kspace.Scan, at axes.Position) {
	const margin = 0.15
	best, toBeat := readings[0], 0.0
	for i, roles := range readings {
		c.View = axes.NewView(src, roles)
		// An unreadable file is reported when its slices are read.
		if reference, err := c.Slice(at); err == nil {
			if score := agreement(reference, scan); i == 0 {
				toBeat = score + margin
			} else if score > toBeat {
				best, toBeat = roles, score
			}
		}
	}
	c.View = axes.NewView(src, best)
}

// agreement returns how alike, from 0 to 1, the coils' proportions are in the samples about the two peaks.
// The scan may lack the very peak, so small shifts are tried.
func agreement(reference []complex64, scan *kspace.Scan) (best float64) {
	const shifts, reach = 2, 5
	n := scan.Samples()
	peakOf := func(values []complex64) int {
		power := make([]float64, n)
		for i, v := range values[:scan.Coils*n] {
			power[i%n] += vec.Power(v)
		}
		return slices.Index(power, slices.Max(power))
	}
	moved := func(from, step, reach int) int {
		return ((from+(step/(2*reach+1)-reach)*scan.Width+step%(2*reach+1)-reach)%n + n) % n
	}
	ours, theirs := peakOf(reference), peakOf(scan.Data)
	for shift := range (2*shifts + 1) * (2*shifts + 1) {
		var sum, count float64
		for step := range (2*reach + 1) * (2*reach + 1) {
			i, j := moved(ours, step, reach), moved(moved(theirs, shift, shifts), step, reach)
			var product complex128
			var a, b float64
			for coil := range scan.Coils {
				u, v := reference[coil*n+i], scan.Data[coil*n+j]
				product, a, b = product+complex128(u)*cmplx.Conj(complex128(v)), a+vec.Power(u), b+vec.Power(v)
			}
			if a*b > 0 {
				sum, count = sum+real(product*cmplx.Conj(product))/(a*b), count+1
			}
		}
		best = max(best, sum/max(count, reach*reach))
	}
	return best
}

// Slice returns (coil, y, x) on the scan's grid. That of a volume is transformed along the readout, as the scan is.
func (c *Calibration) Slice(at axes.Position) ([]complex64, error) {
	return c.Group(at, []int{at[axes.Slice]})
}

// Group is Slice for the slices of a multiband group, as (coil, slice, y, x).
func (c *Calibration) Group(at axes.Position, group []int) ([]complex64, error) {
	grid := c.Origin.AsServed(c.Grid)
	padded, plane := make([]complex64, len(group)*grid.Count(axes.Coil, axes.Y, axes.X)), grid.Count(axes.Y, axes.X)
	for i, slice := range group {
		at[axes.Slice] = slice
		if err := c.fill(padded[i*plane:], len(group)*plane, at); err != nil {
			return nil, err
		}
	}
	return padded, nil
}

// fill puts one slice into planes of zeros, which lie a stride apart.
func (c *Calibration) fill(padded []complex64, stride int, at axes.Position) error {
	own, grid := Array{Label: c.Label, View: c.Origin.AsServed(c.View)}, c.Origin.AsServed(c.Grid)
	order, weights := []axes.Role{axes.Coil, axes.Y, axes.X}, []complex64{1}
	if c.Origin.Served != nil {
		samples, length := own.View.Length(axes.Slice), grid.Length(axes.Slice)
		weights = make([]complex64, samples)
		for k := range weights {
			turns := float64((k-samples/2)*(at[axes.Slice]-length/2)) / float64(length)
			weights[k] = complex64(cmplx.Rect(1/math.Sqrt(float64(length)), 2*math.Pi*turns))
		}
		order, at[axes.Slice] = append(order, axes.Slice), 0
	}
	values, err := own.Read(at, order...)
	if err != nil {
		return err
	}
	height, width, fullHeight, fullWidth := own.View.Length(axes.Y), own.View.Length(axes.X), grid.Length(axes.Y), grid.Length(axes.X)
	top, left := fullHeight/2-height/2, fullWidth/2-width/2
	for row := range len(values) / len(weights) / width {
		dst := padded[row/height*stride+(top+row%height)*fullWidth+left:][:width]
		if c.Origin.Served == nil {
			copy(dst, values[row*width:])
			continue
		}
		for x := range dst {
			for k, weight := range weights {
				dst[x] += weight * values[(row*width+x)*len(weights)+k]
			}
		}
	}
	return nil
}

// Volume returns (coil, z, y, x) on the grid of a volume that is read whole.
func (c *Calibration) Volume(at axes.Position) ([]complex64, error) {
	order := []axes.Role{axes.Coil, axes.Z, axes.Y, axes.X}
	if err := c.Grid.FitsMemory(order...); err != nil {
		return nil, err
	}
	values, err := c.Read(at, order...)
	if err != nil {
		return nil, err
	}
	own, full := c.View.Lengths(order...), c.Grid.Lengths(order...)
	padded := make([]complex64, c.Grid.Count(order...))
	for row := range len(values) / own[3] {
		coil, z, y := row/(own[1]*own[2]), row/own[2]%own[1]+full[1]/2-own[1]/2, row%own[2]+full[2]/2-own[2]/2
		copy(padded[((coil*full[1]+z)*full[2]+y)*full[3]+full[3]/2-own[3]/2:], values[row*own[3]:][:own[3]])
	}
	return padded, nil
}
