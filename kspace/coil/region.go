package coil

import "github.com/jointmri/jointmri/kspace"

// Region is a rectangle of Cartesian k-space.
type Region struct{ Top, Left, Height, Width int }

const (
	// smallestSide is the least that sensitivities can be estimated from.
	smallestSide = 8
	// largestSide is as much as they profit from.
	largestSide = 24
)

// Usable says whether the region is large enough for [EstimateMaps].
func (r Region) Usable() bool { return min(r.Height, r.Width) >= smallestSide }

// FindRegion returns the rectangle around the centre of k-space that every live coil
// measured in full, in the calibration scan if there is one. It is empty if the centre
// is missing, and for a non-Cartesian scan without a calibration scan.
func FindRegion(scan *kspace.Scan) Region {
	return calibrating(scan).region(scan.Height, scan.Width, max(scan.Height, scan.Width))
}

// region grows a rectangle from the centre, a side at a time, up to a side length of most.
func (s samples) region(height, width, most int) Region {
	full := func(r Region) bool {
		if r.Top < 0 || r.Left < 0 || r.Top+r.Height > height || r.Left+r.Width > width {
			return false
		}
		for y := r.Top; y < r.Top+r.Height; y++ {
			for x := r.Left; x < r.Left+r.Width; x++ {
				if !s.complete(y*width + x) {
					return false
				}
			}
		}
		return true
	}
	r := Region{height / 2, width / 2, 1, 1}
	if !full(r) {
		return Region{}
	}
	for before := (Region{}); r != before; {
		before = r
		if r.Height < most && full(Region{r.Top - 1, r.Left, 1, r.Width}) {
			r.Top, r.Height = r.Top-1, r.Height+1
		}
		if r.Width < most && full(Region{r.Top, r.Left - 1, r.Height, 1}) {
			r.Left, r.Width = r.Left-1, r.Width+1
		}
		if r.Height < most && full(Region{r.Top + r.Height, r.Left, 1, r.Width}) {
			r.Height++
		}
		if r.Width < most && full(Region{r.Top, r.Left + r.Width, r.Height, 1}) {
			r.Width++
		}
	}
	return r
}

// middle returns the part of r that calibration uses.
func (r Region) middle(height, width int) Region {
	trim := func(start, length, centre int) (int, int) {
		kept := min(length, largestSide)
		return min(max(centre-kept/2, start), start+length-kept), kept
	}
	r.Top, r.Height = trim(r.Top, r.Height, height/2)
	r.Left, r.Width = trim(r.Left, r.Width, width/2)
	return r
}

func (r Region) within(height, width int) bool {
	return min(r.Top, r.Left, r.Height, r.Width) >= 0 && r.Top+r.Height <= height && r.Left+r.Width <= width
}

func (r Region) indices(width int) []int32 {
	out := make([]int32, 0, r.Height*r.Width)
	for y := range r.Height {
		for x := range r.Width {
			out = append(out, int32((r.Top+y)*width+r.Left+x))
		}
	}
	return out
}
