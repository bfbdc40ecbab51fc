package simulate

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/limit"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// EPI has what sets an echo-planar scan apart. Any of it makes the scan one of evenly spaced rows, with a separate reference scan.
type EPI struct {
	// Multiband and SliceShift are as in a kspace.Scan.
	Multiband  int
	SliceShift float64
	// Shots take turns at the rows, each with a random smooth phase.
	Shots int
	// Ghost is how many samples late every second row of a shot is, as one that is read backwards.
	Ghost float64
}

// Wanted reports whether the scan is echo-planar.
func (e EPI) Wanted() bool { return e != EPI{} }

// echoPlanar measures the fully sampled slices of another source. Its scans are multiband groups, which may be of one slice.
type echoPlanar struct {
	source
	spec Spec
}

func (s Spec) openEchoPlanar() (source, error) {
	s.Multiband = max(s.Multiband, 1)
	switch {
	case s.Pattern != Lines && s.Pattern != Full || s.Vary || s.Volume || s.Depth > 0:
		return nil, invalid("--multiband, --shots and --ghost need slices that are sampled alike, with --mask lines or full")
	case s.Acceleration != math.Floor(s.Acceleration):
		return nil, invalid("the rows of an echo-planar scan are evenly spaced, so --accel must be a whole number")
	case s.SliceShift != 0 && s.Multiband == 1:
		return nil, invalid("--slice-shift goes with --multiband")
	}
	full := s
	full.Pattern, full.Acceleration = Full, 0
	in, err := full.openPlain()
	if err != nil {
		return nil, err
	}
	if _, isVolume := in.(volumes); isVolume || max(in.Layout().Slices, 1)%s.Multiband != 0 {
		return nil, errors.Join(invalid("%s does not consist of slices that make groups of %d", s.Input, s.Multiband), in.Close())
	}
	return echoPlanar{in, s}, nil
}

// phantomSlices returns so many different slices, for each frame of a phantom: each is smaller than the one before, and upside down.
func phantomSlices(frames *mriio.Stack, count int) (*mriio.Stack, error) {
	stack, h, w := &mriio.Stack{Layout: frames.Layout}, frames.Images[0].Height, frames.Images[0].Width
	if _, err := limit.Elements(count, len(frames.Images), h, w); err != nil || count < 2 {
		return frames, err
	}
	stack.Layout.Slices = count
	for i := range len(frames.Images) * count {
		whole, slice := frames.Images[i/count], i%count
		image, zoom := &kspace.Image{Height: h, Width: w, Pixels: make([]complex64, h*w), Real: whole.Real}, 1+0.5*float64(slice)/float64(count)
		for j := range image.Pixels {
			y, x := h/2+int(math.Round(zoom*float64((j/w-h/2)*(1-slice%2*2)))), w/2+int(math.Round(zoom*float64(j%w-w/2)))
			if y >= 0 && y < h && x >= 0 && x < w {
				image.Pixels[j] = whole.Pixels[y*w+x]
			}
		}
		stack.Images = append(stack.Images, image)
	}
	return stack, nil
}

// measure returns group i, whose slices lie as far apart as they can.
func (e echoPlanar) measure(i int) (group *kspace.Scan, err error) {
	bands, all := e.spec.Multiband, max(e.Layout().Slices, 1)
	groups := all / bands
	var singles []*kspace.Scan
	for band := range bands {
		single, err := e.source.measure(i/groups*all + band*groups + i%groups)
		if err != nil {
			return nil, err
		}
		if singles = append(singles, single); len(single.Data) != len(singles[0].Data) {
			return nil, invalid("the slices of %s differ in size", e.spec.Input)
		}
	}
	h, w := singles[0].Height, singles[0].Width
	group = &kspace.Scan{
		Coils: singles[0].Coils, Height: h, Width: w, Contrasts: singles[0].Contrasts, Data: make([]complex64, len(singles[0].Data)),
		Mask: make([]bool, h*w), Calibration: referenceOf(singles, e.spec.Calibration), Multiband: bands, SliceShift: e.spec.SliceShift,
	}
	step, shots := int(min(cmp.Or(e.spec.Acceleration, 1), float64(h))), max(e.spec.Shots, 1)
	random := rand.New(rand.NewPCG(e.spec.Seed, uint64(i)))
	for band, single := range singles {
		for shot := range min(shots, h) {
			seen := single.Data
			if shots > 1 {
				if seen, err = withRandomPhases(single, random); err != nil {
					return nil, err
				}
			}
			for y := h/2%step + shot*step; y < h; y += shots * step {
				turn := complex64(cmplx.Rect(1, -2*math.Pi*float64(band)*group.SliceShift*float64(y-h/2)))
				for x := y * w; x < (y+1)*w; x++ {
					for at := x; at < len(seen); at += h * w {
						group.Data[at] += turn * seen[at]
					}
					group.Mask[x] = true
				}
			}
		}
	}
	for echo, y := 0, h/2%step; e.spec.Ghost != 0 && err == nil && y < h; echo, y = echo+1, y+step {
		for at := y * w; echo/shots%2 == 1 && err == nil && at < len(group.Data); at += h * w {
			err = delay(group.Data[at:][:w], e.spec.Ghost)
		}
	}
	return group, err
}

// referenceOf returns so many central rows of the first contrast of each slice, as (coil, slice, y, x), or nil for none.
func referenceOf(singles []*kspace.Scan, rows int) (values []complex64) {
	h, w := singles[0].Height, singles[0].Width
	rows = min(rows, h)
	for i := 0; rows > 0 && i < singles[0].Coils*len(singles); i++ {
		plane, top := make([]complex64, h*w), (h/2-rows/2)*w
		copy(plane[top:][:rows*w], singles[i%len(singles)].Coil(0, i/len(singles))[top:])
		values = append(values, plane...)
	}
	return values
}

// withRandomPhases returns the k-space of a scan in which each contrast has a phase of the second order, of a few radians.
func withRandomPhases(scan *kspace.Scan, random *rand.Rand) ([]complex64, error) {
	h, w := scan.Height, scan.Width
	data, shape := slices.Clone(scan.Data), []int{len(scan.Data) / (h * w), h, w}
	if err := fft.Inverse(data, shape, 1, 2); err != nil {
		return nil, err
	}
	for contrast := range slices.Chunk(data, scan.Coils*h*w) {
		var c [6]float64
		for i := range c {
			c[i] = math.Pi * (2*random.Float64() - 1)
		}
		for i := range h * w {
			y, x := 2*float64(i/w-h/2)/float64(h), 2*float64(i%w-w/2)/float64(w)
			turn := complex64(cmplx.Rect(1, c[0]+c[1]*y+c[2]*x+(c[3]*y*y+c[4]*x*y+c[5]*x*x)/2))
			for at := i; at < len(contrast); at += h * w {
				contrast[at] *= turn
			}
		}
	}
	return data, fft.Forward(data, shape, 1, 2)
}

// delay moves a row of k-space by some samples.
func delay(row []complex64, samples float64) error {
	if err := fft.Inverse(row, []int{len(row)}); err != nil {
		return err
	}
	for x := range row {
		row[x] *= complex64(cmplx.Rect(1, 2*math.Pi*samples*float64(x-len(row)/2)/float64(len(row))))
	}
	return fft.Forward(row, []int{len(row)})
}
