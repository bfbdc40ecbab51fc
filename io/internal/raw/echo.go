package raw

import (
	"cmp"
	"fmt"
	"slices"
)

// readoutShape is what decides where a readout's samples lie.
type readoutShape struct {
	samples, centre, discardPre, discardPost int
	reversed                                 bool
}

func (a *Readout) shape() readoutShape {
	return readoutShape{a.Samples, a.Centre, a.DiscardPre, a.DiscardPost, a.is(Reversed)}
}

// An echo is the readouts of one shape.
type echo struct {
	readouts []*Readout
	// centre is the kept sample at k = 0, once they are turned round. That of a half echo may lie outside them.
	centre        int
	guessed, half bool
}

// findEchoes finds k = 0 in each shape of readout, the forward ones first.
func (f *Assembly) findEchoes() ([]*echo, error) {
	var echoes []*echo
	byShape := map[readoutShape]*echo{}
	for _, reversed := range []bool{false, true} {
		for a := range each(f.imaging, f.reference) {
			if a.is(Reversed) != reversed || a.Ramp != nil {
				continue
			}
			e := byShape[a.shape()]
			if e == nil {
				e = &echo{}
				echoes, byShape[a.shape()] = append(echoes, e), e
			}
			e.readouts = append(e.readouts, a)
		}
	}
	forward := map[int]int{} // centres, by the number of kept samples
	for _, e := range echoes {
		a := e.readouts[0]
		var err error
		switch n, stated := a.kept(), a.Centre-a.DiscardPre; {
		case a.Centre == 0 || stated < 0:
			err = f.findHalfEcho(e, stated)
		case stated >= n:
			e.centre, e.guessed = n/2, true
		case a.is(Reversed):
			e.centre, err = f.findReversedCentre(e, stated, forward[n])
		default:
			e.centre = stated
		}
		if err != nil {
			return nil, err
		}
		if !a.is(Reversed) {
			forward[a.kept()] = e.centre
		} else if e.guessed {
			e.centre = cmp.Or(forward[a.kept()], e.centre)
		}
	}
	return echoes, nil
}

// findHalfEcho tells a readout that starts at k = 0 from one whose centre was left unset, by where its signal is.
func (f *Assembly) findHalfEcho(e *echo, stated int) error {
	energy, err := f.echoProfile(e)
	if err != nil {
		return err
	}
	n := len(energy)
	start, end, all := total(energy, 0, n/8), total(energy, n-n/8, n), total(energy, 0, n)
	switch {
	case start > all/2 && start > 4*end:
		e.centre, e.half = stated, true
	case end > all/2 && end > 4*start:
		e.centre, e.half = n-1-stated, true
	default:
		e.centre, e.guessed = n/2, true
	}
	return nil
}

// findReversedCentre settles whether a reversed readout's centre counts before or after turning
// it round, on which writers disagree. forward is that of forward readouts of its length, or zero.
func (f *Assembly) findReversedCentre(e *echo, after, forward int) (int, error) {
	n := e.readouts[0].kept()
	before := n - 1 - after
	apart := max(before-after, after-before)
	if apart <= 2 { // symmetric, so that it covers the same samples as a forward one
		if forward >= n/2-1 && forward <= n/2+1 {
			return cmp.Or(forward, n/2), nil
		}
		return n / 2, nil
	}
	energy, err := f.echoProfile(e)
	if err != nil {
		return 0, err
	}
	reach := min((apart-1)/2, 1+n/32)
	about := func(centre int) float64 { return total(energy, centre-reach, centre+reach+1) }
	likely, other := before, after
	if about(after) > about(before) {
		likely, other = after, before
	}
	const clearly = 3
	if other == forward && about(likely) < clearly*about(other) {
		return other, nil
	}
	return likely, nil
}

func total(values []float64, first, end int) (sum float64) {
	for _, v := range values[max(first, 0):min(end, len(values))] {
		sum += v
	}
	return sum
}

// echoProfile returns the energy along the readouts that pass nearest to k = 0, turned round.
func (f *Assembly) echoProfile(e *echo) ([]float64, error) {
	const most = 32
	distance := func(a *Readout) (d int) {
		for i, line := range a.Line {
			centre := f.encoding.Centre[i+1]
			if centre <= 0 {
				centre = f.encoding.Axes[i+1].Encoded.Size / 2
			}
			d += max(line-centre, centre-line)
		}
		return d
	}
	nearest := slices.Clone(e.readouts)
	slices.SortStableFunc(nearest, func(a, b *Readout) int { return cmp.Compare(distance(a), distance(b)) })
	energy := make([]float64, nearest[0].kept())
	for _, a := range nearest[:min(len(nearest), most)] {
		r, err := f.readSamples(a)
		if err != nil {
			return nil, err
		}
		for coil := range a.Coils {
			for x, v := range r.coil(coil) {
				energy[x] += float64(real(v))*float64(real(v)) + float64(imag(v))*float64(imag(v))
			}
		}
	}
	if nearest[0].is(Reversed) {
		slices.Reverse(energy)
	}
	return energy, nil
}

// reconcileReadout corrects a header that is wrong about the readout oversampling.
func (f *Assembly) reconcileReadout(x Axis, echoes []*echo) Axis {
	n := 0
	for a := range each(f.imaging) {
		n = max(n, a.kept())
	}
	symmetric := !slices.ContainsFunc(echoes, func(e *echo) bool { return e.centre != e.readouts[0].kept()/2 })
	stated := x.Encoded
	switch {
	case n > stated.Size && n%stated.Size == 0:
		f.note("readouts have %d samples, but the header's encoded matrix has %d: they are taken as oversampled %d times", n, stated.Size, n/stated.Size)
	case n < stated.Size && n == x.Recon.Size && symmetric && fit(x).grid == stated.Size:
		f.note("readouts have %d samples, but the header's encoded matrix has %d: their oversampling is taken as already removed", n, stated.Size)
	case n < stated.Size:
		f.note("readouts have %d samples in an encoded matrix of %d, as with an asymmetric echo: the rest count as not measured", n, stated.Size)
		return x
	default:
		return x
	}
	x.Encoded = Extent{Size: n, FieldOfView: stated.Pixel() * float64(n)}
	return x
}

// placeReadouts finds where each shape of readout starts, once reversed ones are turned round.
func (c *cartesian) placeReadouts(echoes []*echo, encoded int) error {
	troubled := false
	for _, e := range echoes {
		a := e.readouts[0]
		if e.guessed && a.kept() != encoded {
			c.note("readouts that state no usable centre sample are taken as symmetric")
		}
		if e.half && a.kept() > encoded/2+1 {
			return fmt.Errorf("the readouts are half echoes (center_sample is %d), but their %d samples are more than half of the encoded matrix of %d",
				a.Centre, a.kept(), encoded)
		}
		if e.half {
			c.warn("the readouts are half echoes (center_sample is %d): half of k-space was not measured, "+
				"and no band about its centre tells the image's phase, so edges across the readout may be distorted", a.Centre)
		}
		start, trouble, err := shiftToGrid(span{0, a.kept()}, e.centre, encoded, c.grid[read].grid)
		if err != nil {
			return fmt.Errorf("the readouts' samples do not fit: %w", err)
		}
		if trouble != "" && !troubled {
			troubled = true
			c.note("the readouts' samples disagree with the header: %s", trouble)
		}
		c.starts[a.shape()] = start
	}
	return nil
}
