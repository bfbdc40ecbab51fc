package kspace

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
)

// RadialMask returns the paper's mask, (y, x): lines two pixels wide through the
// centre, at equal angles, all turned by turn times the angle between two of them.
func RadialMask(height, width, lines int, turn float64) []bool {
	return drawLines(height, width, lines, math.Pi/float64(lines), turn)
}

func drawLines(height, width, lines int, step, turn float64) []bool {
	mask := emptyMask(height, width)
	for line := range lines {
		sin, cos := math.Sincos((float64(line) + turn) * step)
		for y := range height {
			// The paper's lines pivot on the pixel before the centre, and cover that row and the next.
			offset := float64(y-height/2+1) * cos
			for x := range width {
				if d := offset + float64(x-width/2+1)*sin; d >= -0.5 && d < 1.5 {
					mask[y*width+x] = true
				}
			}
		}
	}
	if lines > 0 && len(mask) > 0 {
		mask[height/2*width+width/2] = true
	}
	return mask
}

// RadialCoilMasks returns a [RadialMask] for each coil, (coil, y, x). As in the
// paper's test, coil c is turned by c/(2·coils) of the angle between two lines,
// and the turned masks lack their last line.
func RadialCoilMasks(height, width, lines, coils int) []bool {
	var masks []bool
	for c := range coils {
		drawn := lines
		if c > 0 && lines > 1 {
			drawn--
		}
		masks = append(masks, drawLines(height, width, drawn, math.Pi/float64(lines), float64(c)/float64(2*coils))...)
	}
	return masks
}

// LineMask returns a mask, (y, x), of whole rows: one in every acceleration, which
// need not be an integer, and calibration more around the centre.
func LineMask(height, width int, acceleration float64, calibration int) []bool {
	mask := emptyMask(height, width)
	spacing := atLeastOne(acceleration)
	for y := range height {
		ky := float64(y - height/2)
		nearest := math.Round(ky/spacing) * spacing
		if ky == 0 || math.Round(nearest) == ky || inCentre(y, height, calibration) {
			for x := range width {
				mask[y*width+x] = true
			}
		}
	}
	return mask
}

// RandomMask returns a mask, (y, x), of single samples whose density falls away from
// a full calibration×calibration centre. It samples 1/acceleration of k-space, the
// centre included, unless the centre alone is more.
func RandomMask(height, width int, acceleration float64, calibration int, seed uint64) []bool {
	mask := emptyMask(height, width)
	// The candidates with the least exponential variate over their density are a weighted draw without replacement.
	type candidate struct {
		index int
		key   float64
	}
	var candidates []candidate
	random := rand.New(rand.NewPCG(seed, maskStream))
	missing := int(math.Round(float64(len(mask)) / atLeastOne(acceleration)))
	for i := range mask {
		y, x := i/width, i%width
		if side := max(calibration, 1); inCentre(y, height, side) && inCentre(x, width, side) {
			mask[i] = true
			missing--
			continue
		}
		const knee = 0.2 // the radius, as a share of the edge's, at which the density has halved
		ky, kx := float64(2*(y-height/2))/float64(height), float64(2*(x-width/2))/float64(width)
		candidates = append(candidates, candidate{i, random.ExpFloat64() * (1 + (kx*kx+ky*ky)/(knee*knee))})
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.key, b.key) })
	for _, c := range candidates[:max(missing, 0)] {
		mask[c.index] = true
	}
	return mask
}

// RadialTrajectory returns spokes through the centre at equal angles, (spoke, sample),
// each from one edge of a height×width grid to the other.
func RadialTrajectory(height, width, spokes, samples int) []Point {
	var points []Point
	for spoke := range spokes {
		sin, cos := math.Sincos(float64(spoke) * math.Pi / float64(spokes))
		for i := range samples {
			radius := float64(i-samples/2) / float64(samples)
			points = append(points, Point{X: float32(radius * cos * float64(width)), Y: float32(radius * sin * float64(height))})
		}
	}
	return points
}

// Masks and noise draw from different streams, so that one seed serves both.
const (
	maskStream = iota + 1
	noiseStream
)

func emptyMask(height, width int) []bool { return make([]bool, max(height, 0)*max(width, 0)) }

// inCentre reports whether i is among the middle side of n indices.
func inCentre(i, n, side int) bool {
	first := n/2 - side/2
	return i >= first && i < first+side
}

func atLeastOne(acceleration float64) float64 {
	if acceleration > 1 {
		return acceleration
	}
	return 1
}
