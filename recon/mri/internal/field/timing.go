package field

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/jointmri/jointmri/internal/acquisition"
)

const (
	// longReadout is the seconds in which a field of 100 Hz blurs or moves an image by a fifth of a pixel.
	longReadout = 2e-3
	// Without times, a readout is long if it runs across the grid so many times. No step within it is longer than longestStep.
	longPath, longestStep = 2, 2.5
)

// measured returns the table of what the first contrast with signal measured.
func measured(a *acquisition.Acquisition) *acquisition.Table {
	c := &a.Contrasts[a.LiveContrasts()[0]]
	return c.Samples.Select(c.MeasuredBy(1))
}

// Readout returns the seconds over which a contrast's samples were taken, or zero if that is not known.
func Readout(a *acquisition.Acquisition) float64 {
	if a.Contrasts[0].Samples.Times == nil {
		return 0
	}
	times := measured(a).Times
	return float64(slices.Max(times) - slices.Min(times))
}

// Shift returns the rows by which a field of one hertz moves the image: their number, times the time from one to the next.
func Shift(a *acquisition.Acquisition) float64 {
	if a.Contrasts[0].Samples.Times == nil {
		return 0
	}
	t := measured(a)
	rows, times := make([]float64, t.Len()), make([]float64, t.Len())
	for i := range rows {
		rows[i], times[i] = t.Locate(int32(i))[1], float64(t.Times[i])
	}
	if slices.Min(rows) == slices.Max(rows) {
		return 0
	}
	_, spacing := stat.LinearRegression(rows, times, nil, false)
	return spacing * float64(t.Grid.Height)
}

// IsEPI reports whether a scan lies on a grid, and takes long from its first row to its last.
func IsEPI(a *acquisition.Acquisition) bool { return a.OnGrid() && math.Abs(Shift(a)) >= longReadout }

// IsLong reports whether a scan's readout is long enough for off-resonance to matter, as that of EPI or a spiral is.
func IsLong(a *acquisition.Acquisition) bool {
	t := a.Contrasts[0].Samples
	switch {
	case t.OnGrid():
		return IsEPI(a)
	case t.Times != nil:
		return Readout(a) >= longReadout
	}
	var path, before [3]float64
	var length float64
	for i := 1; i < len(t.Points); i++ {
		p, q := t.Points[i], t.Points[i-1]
		path = [3]float64{float64(p.Z - q.Z), float64(p.Y - q.Y), float64(p.X - q.X)}
		step := math.Sqrt(floats.Dot(path[:], path[:]))
		// Spokes that follow each other closely meet at an angle, and a spiral never turns so sharply.
		if length += step; step > longestStep || floats.Dot(path[:], before[:]) < 0 {
			length = 0
		}
		if before = path; length > longPath*float64(max(t.Grid.Height, t.Grid.Width)) {
			return true
		}
	}
	return false
}
