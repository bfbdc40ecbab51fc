package mri

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// mapsRelay hands the maps on from one task to the next: through the frames of a run, or the scans of an opposed pair.
type mapsRelay struct{ relay[centre, calibrated] }

// newMapsRelay returns that of a task. before is nil for the first.
func newMapsRelay(before *mapsRelay) *mapsRelay {
	r := &mapsRelay{relay[centre, calibrated]{known: make(chan struct{})}}
	if before != nil {
		r.before = &before.relay
	}
	return r
}

// calibrated is the outcome of a calibration. maps is nil if that failed.
type calibrated struct {
	mixing *coil.Mixing
	maps   *coil.VolumeMaps
	phased int
}

// calibrate takes over the maps of an earlier task that had the same data to calibrate from, and otherwise finds them. r may be nil.
func (r *mapsRelay) calibrate(ctx context.Context, s *shared, o Options) error {
	if r == nil || o.Maps != nil {
		return s.calibrateAny(ctx, o)
	}
	own := centreOf(s.Survey)
	c, from := r.take(own, own.matches)
	if c.maps != nil {
		// The maps have the smooth phase of the frame that they came from, which need not be this one's.
		if s.mixing, s.maps, s.phased = c.mixing, c.maps, c.phased; !slices.Equal(own.values, from.values) {
			s.phased = -1
		}
		return nil
	}
	err := s.calibrateAny(ctx, o)
	if err == nil {
		r.give(calibrated{s.mixing, s.maps, s.phased})
	}
	return err
}

// centre is the middle of the k-space that a frame would calibrate from.
type centre struct {
	samples []*acquisition.Table
	values  []complex64
	live    []int
	// noise is the variance of a value.
	noise float64
	// apart says that it is a reference scan.
	apart bool
}

func centreOf(s *survey.Survey) centre {
	c, parts := centre{live: s.Noise.Live, noise: s.Noise.Variance, apart: s.Overview.Reference != nil && !s.Borrowed}, s.Overview.Parts()
	if s.Overview.Reference != nil {
		parts = parts[len(parts)-1:]
	}
	sides := s.Layer().Sides()
	for axis := range sides {
		sides[axis] = min(sides[axis], tuning.GriddedCentre)
	}
	for _, part := range parts {
		central, _ := part.Samples.Within(acquisition.ShapeOf(sides))
		middle := part.Select(central)
		middle = middle.Select(append([]int32{}, middle.MeasuredBy(1)...))
		c.samples, c.values = append(c.samples, middle.Samples), append(c.values, middle.Layers[0]...)
	}
	return c
}

// matches reports whether two centres are one reference scan at any scale, or are so alike but for a common phase that the object is where it was.
func (c centre) matches(other centre) bool {
	if c.apart != other.apart || !slices.Equal(c.live, other.live) || len(c.values) != len(other.values) || !slices.EqualFunc(c.samples, other.samples, (*acquisition.Table).Equal) {
		return false
	}
	if c.apart {
		a, b := vec.Parts(c.values), vec.Parts(other.values)
		return vec.Dot(a, b) > (1-1e-6)*math.Sqrt(vec.Dot(a, a)*vec.Dot(b, b))
	}
	var product complex128
	var power float64
	for i, v := range c.values {
		product, power = product+complex128(v)*cmplx.Conj(complex128(other.values[i])), power+(vec.Power(v)+vec.Power(other.values[i]))/2
	}
	return 2*(power-cmplx.Abs(product)) < tuning.SameCentre*tuning.SameCentre*power+2*min(c.noise, other.noise)*float64(len(c.values))
}
