package raw

import (
	"math"
	"slices"
	"strings"
	"testing"

	. "github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
)

func TestEverySampleLandsInItsColumn(t *testing.T) {
	type kind struct {
		Readout
		first, end int
	}
	early, half := kind{Readout{Centre: 8}, 8, 32}, kind{Readout{}, 16, 32}
	reversed := func(centre, first, end int) kind { return kind{Readout{Flags: Reversed, Centre: centre}, first, end} }
	for name, c := range map[string]struct {
		kinds   []kind // of alternate lines
		warning string
	}{
		"half echo":                            {[]kind{half}, "half echoes"},
		"half echo after dead time":            {[]kind{{Readout{DiscardPre: 1}, 16, 32}}, "half echoes"},
		"reversed half echo":                   {[]kind{reversed(0, 1, 17)}, "half echoes"},
		"unset centre":                         {[]kind{{Readout{}, 4, 28}}, ""},
		"reversed, counted as measured":        {[]kind{reversed(8, 1, 25)}, ""},
		"reversed, counted after turning":      {[]kind{reversed(15, 1, 25)}, ""},
		"both early, counted as measured":      {[]kind{early, reversed(8, 1, 25)}, "ghost"},
		"both early, counted after turning":    {[]kind{early, reversed(15, 1, 25)}, "ghost"},
		"the same span, counted as measured":   {[]kind{early, reversed(15, 8, 32)}, "ghost"},
		"the same span, counted after turning": {[]kind{early, reversed(8, 8, 32)}, "ghost"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRecording()
			for y := range height {
				k := c.kinds[y%len(c.kinds)]
				k.Line[0] = y
				r.add(k.Readout, k.first, k.end)
			}
			a := r.assemble()
			s := Must(a.Scan(0, 0))
			if wantText(t, a.Warnings(), c.warning); s.Width != width || c.warning == "" && a.Warnings() != nil {
				t.Fatalf("the width is %d, and the warnings %v", s.Width, a.Warnings())
			}
			for i, got := range s.Data {
				x, y, k := i%width, i/width, c.kinds[i/width%len(c.kinds)]
				if measured := x >= k.first+k.DiscardPre && x < k.end; s.Mask[i] != measured || measured && got != signal(x, y) {
					t.Fatalf("line %d, column %d holds %v, want %v if measured (%t)", y, x, got, signal(x, y), measured)
				}
			}
		})
	}
}

func TestAHalfEchoThatFillsItsMatrixIsRefused(t *testing.T) {
	r := newRecording()
	r.add(Readout{Line: [2]int{height / 2}}, width/2, width/2+width)
	_, err := r.assemble().Scan(0, 0)
	WantError(t, err, "center_sample")
}

func TestBipolarEchoesAreNoGhosts(t *testing.T) {
	if w := newRecording().lines(Readout{}, 0, height, 1).lines(Readout{Contrast: 1, Flags: Reversed}, 0, height, 1).assemble().Warnings(); w != nil {
		t.Errorf("the warnings are %v", w)
	}
}

func TestInterleavedImagesCalibrateEachOther(t *testing.T) {
	whole := Must(newRecording().lines(Readout{}, 0, height, 1).assemble().Scan(0, 0)).Data
	for name, second := range map[string]Readout{
		"repetition": {Repetition: 1}, "phase": {Phase: 1}, "set": {Set: 1}, "contrast": {Contrast: 1},
		"all flagged": {Repetition: 1, Flags: CalibrationAndImaging},
	} {
		r := newRecording().lines(Readout{Flags: second.Flags}, 0, height, 2).lines(second, 1, height, 2)
		r.Encodings[0].Calibration = Interleaved
		if s := Must(r.assemble().Scan(0, 0)); !slices.Equal(s.Calibration, whole) {
			t.Errorf("%s: the calibration is not the whole of k-space", name)
		}
	}
}

func TestAStoppedScanGivesWhatIsComplete(t *testing.T) {
	full := func(images ...Readout) *recording {
		r := newRecording()
		for _, a := range images {
			r.lines(a, 0, height, 1)
		}
		return r
	}
	second, other := Readout{Repetition: 1}, Readout{Slice: 1}
	for name, c := range map[string]struct {
		*recording
		repetitions, slices int
		warning             string
	}{
		"within a repetition":         {full(Readout{}).lines(second, 0, 5, 1), 1, 1, "last repetition, number 1"},
		"within an irregular one":     {full(Readout{}, second).lines(Readout{Repetition: 2}, 3, 9, 2), 2, 1, "last repetition, number 2"},
		"between slices":              {full(Readout{}, other, second), 1, 2, "last repetition"},
		"between contrasts":           {full(Readout{}, Readout{Contrast: 1}, second), 1, 1, "last repetition"},
		"within a set":                {full(Readout{}).lines(Readout{Set: 1}, 0, 5, 1), 1, 1, "last set"},
		"within a slice":              {full(Readout{}).lines(other, 0, 5, 1), 1, 1, "last slice"},
		"slice by slice":              {full(Readout{}, second, Readout{Repetition: 2}, other).lines(Readout{Slice: 1, Repetition: 1}, 0, 5, 1), 3, 1, "last slice"},
		"keyhole":                     {full(Readout{}).lines(second, 6, 10, 1), 2, 1, ""},
		"accelerated after a full":    {full(Readout{}).lines(second, 0, height, 2).lines(Readout{Repetition: 2}, 0, height, 2), 3, 1, ""},
		"interleaves of unequal size": {newRecording().lines(Readout{}, 0, height, 3).lines(second, 1, height, 3), 2, 1, ""},
	} {
		a := c.assemble()
		if wantText(t, a.Warnings(), c.warning); a.Repetitions() != c.repetitions || a.Slices() != c.slices || c.warning == "" && a.Warnings() != nil {
			t.Errorf("%s: %d repetitions of %d slices, with warnings %v", name, a.Repetitions(), a.Slices(), a.Warnings())
		}
		Must(a.Scan(a.Repetitions()-1, a.Slices()-1))
	}
}

func TestMultibandNeedsItsSingleSlices(t *testing.T) {
	r := newRecording().lines(Readout{}, 0, height, 1)
	r.Encodings[0].Multiband.Bands = 2
	if _, err := r.assemble().Scan(0, 0); err == nil || !strings.Contains(err.Error(), "no reference scan") {
		t.Errorf("got %v", err)
	}
}

// along records each line with coordinates, given those of its samples in cycles per field of view.
func along(r *recording, a Readout, place func(kx, ky float64) []float64) *recording {
	for y := range height {
		var coordinates []float32
		for x := range width {
			for _, k := range place(float64(x-width/2), float64(y-height/2)) {
				coordinates = append(coordinates, float32(k))
			}
		}
		a.Line[0], a.Centre = y, width/2
		r.add(a, 0, width, coordinates...)
	}
	return r
}

func spoke(kx, ky float64) []float64 {
	sin, cos := math.Sincos(ky * math.Pi / height)
	return []float64{kx * cos, kx * sin / 2}
}

func TestStoredCoordinatesOverruleACartesianHeader(t *testing.T) {
	ramp := func(kx float64) float64 { return 16 * math.Sin(kx*math.Pi/32) }
	for name, c := range map[string]struct {
		place func(kx, ky float64) []float64
		used  bool
	}{
		"a grid":        {func(kx, ky float64) []float64 { return []float64{kx / width, ky / height} }, false},
		"a turned grid": {func(kx, ky float64) []float64 { return []float64{ky, -kx} }, false},
		"zeros":         {func(_, _ float64) []float64 { return []float64{0, 0} }, false},
		"ramps":         {func(kx, ky float64) []float64 { return []float64{ramp(kx), ky} }, true},
		"uneven lines":  {func(kx, ky float64) []float64 { return []float64{kx, ramp(2*ky) / 2} }, true},
		"spokes":        {spoke, true},
	} {
		t.Run(name, func(t *testing.T) {
			s := Must(along(newRecording(), Readout{}, c.place).assemble().Scan(0, 0))
			if (s.Trajectory != nil) != c.used {
				t.Fatalf("the trajectory has %d points", len(s.Trajectory))
			}
			for i, p := range s.Trajectory {
				want := c.place(float64(i%width-width/2), float64(i/width-height/2))
				wantNear(t, p.X, want[0])
				wantNear(t, p.Y, want[1])
			}
		})
	}
	_, err := along(newRecording(), Readout{}, func(kx, _ float64) []float64 { return []float64{ramp(kx)} }).assemble().Scan(0, 0)
	WantError(t, err, "uneven steps")
}

func TestVolumesOnTrajectories(t *testing.T) {
	const depth = 4
	for name, stored := range map[string]bool{"a stack of stars": false, "stored kz": true} {
		t.Run(name, func(t *testing.T) {
			r := newRecording()
			r.Encodings[0].Trajectory, r.Encodings[0].Axes[2] = "radial", Axis{Extent{depth, 40}, Extent{depth - 1, 30}}
			for z := range depth {
				if !stored {
					along(r, Readout{Line: [2]int{1: z}}, spoke)
					continue
				}
				along(r, Readout{}, func(kx, ky float64) []float64 { // in cycles per pixel
					k := spoke(kx, ky)
					return []float64{k[0] / width, k[1] / height, float64(z-depth/2) / depth}
				})
			}
			a := r.assemble()
			v := Must(a.Volume(0, 0))
			if a.Slabs() != 1 || a.Slices() != 3 || a.IsVolume() || v.Depth != depth || v.CropDepth != 3 || v.CropWidth != width/2 || v.Samples() != depth*height*width {
				t.Fatalf("%d slices of a volume of %d samples, %d deep", a.Slices(), v.Samples(), v.Depth)
			}
			for i, p := range v.Trajectory {
				x, y := i%width, i/width%height
				want := spoke(float64(x-width/2), float64(y-height/2))
				wantNear(t, p.X, want[0])
				wantNear(t, p.Y, want[1])
				wantNear(t, p.Z, float64(i/width/height-depth/2))
				wantNear(t, real(v.Data[i]), float64(real(signal(x, y))))
			}
			if g := a.Geometry(); g.Origin != (Vector{-80, -80, -10}) || g.StepSlice != (Vector{0, 0, 10}) {
				t.Errorf("the geometry is %v", g)
			}
		})
	}
}
