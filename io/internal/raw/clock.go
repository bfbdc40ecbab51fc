package raw

import (
	"math"

	"github.com/jointmri/jointmri/kspace"
)

// A clock gives the samples of a trajectory their times and shots.
type clock struct {
	*Assembly
	volume *kspace.Volume
	// last is the readout that was stamped before, which began at start and ended at the point end.
	last  *Readout
	start float64
	end   kspace.VolumePoint
	shot  int32
}

// newClock makes room for so many samples. It returns nil if the times are unknown, and for spokes, which are too short for them to matter.
func (f *Assembly) newClock(v *kspace.Volume, samples int) *clock {
	if kind := f.encoding.Trajectory; f.first.dwell() == 0 || kind == "radial" || kind == "goldenangle" {
		return nil
	}
	v.Times, v.Shots = make([]float32, samples), make([]int32, samples)
	return &clock{Assembly: f, volume: v, shot: -1}
}

// stamp fills in a readout, whose points start at first. Where the file has no times, a readout that takes up the
// trajectory where the last one left it, far from the centre, follows that one. Any other has its centre sample at the echo time.
func (c *clock) stamp(a *Readout, first int) {
	if c == nil {
		return
	}
	const widestGap = 8.5 // in cycles per field of view: the largest blip of an EPI
	points := c.volume.Trajectory[first:][:a.kept()]
	gap := math.Hypot(float64(points[0].X-c.end.X), float64(points[0].Y-c.end.Y))
	switch {
	case a.Shot != 0:
		if c.start = float64(a.Time); c.last == nil || c.last.Shot != a.Shot {
			c.shot++
		}
	case c.last != nil && c.last.Contrast == a.Contrast && gap < widestGap && gap < math.Hypot(float64(c.end.X), float64(c.end.Y))/2:
		c.start += max(c.last.dwell()*float64(c.last.Samples), min(c.encoding.EchoSpacing, 1))
	default:
		c.start, c.shot = c.echoTime(a.Contrast)-a.dwell()*float64(a.Centre), c.shot+1
	}
	for i := range points {
		c.volume.Times[first+i], c.volume.Shots[first+i] = float32(c.start+a.dwell()*float64(a.DiscardPre+i)), c.shot
	}
	c.last, c.end = a, points[len(points)-1]
}
