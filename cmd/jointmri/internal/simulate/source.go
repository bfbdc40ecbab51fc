package simulate

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/jointmri/jointmri/internal/limit"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// source is what gets measured: images through simulated coils, or a scan through its own.
type source interface {
	// truth is the image that a slice should give.
	truth(i int) (*kspace.Image, error)
	// measure returns a slice without added noise.
	measure(i int) (*kspace.Scan, error)
	Layout() mriio.Layout
	Files() []string
	Notes() []string
	Close() error
}

func (s Spec) open() (source, error) {
	if s.Wanted() {
		return s.openEchoPlanar()
	}
	return s.openPlain()
}

func (s Spec) openPlain() (source, error) {
	s.Volume = s.Volume || s.Depth > 0 || s.Pattern == Stars
	if _, err := os.Stat(s.Input); s.Input == "phantom" && errors.Is(err, fs.ErrNotExist) {
		if s.Read.Axes != "" || s.Read.Variable != "" {
			return nil, invalid("--axes and --var are for a file, not the phantom")
		}
		if s.Volume {
			return s.phantomVolume()
		}
		height, width := cmp.Or(s.Height, 256), cmp.Or(s.Width, 256)
		if _, err := limit.Elements(s.Frames, height, width); err != nil {
			return nil, err
		}
		stack, err := phantomSlices(phantom(height, width, s.Frames), s.Multiband)
		if err != nil {
			return nil, err
		}
		return s.fromImages(stack)
	}
	if s.Height > 0 {
		return nil, invalid("--size is for the phantom; a file keeps its own size")
	}
	if s.Frames > 0 {
		return nil, invalid("--frames is for the phantom; name the frames of a file with --axes, as in time,y,x")
	}
	content, err := mriio.Identify(s.Input, s.Read)
	if err != nil {
		return nil, err
	}
	if content == mriio.ImageContent {
		stack, err := s.readImages()
		if err != nil {
			return nil, err
		}
		coils := 0
		if axis := slices.Index(stack.Info.Axes, "coil"); axis >= 0 && stack.Info.Shape[axis] > 1 {
			coils = stack.Info.Shape[axis]
		}
		switch {
		case s.Volume:
			return s.fromVolumes(stack, coils)
		case coils > 0:
			return s.fromCoilImages(stack, coils)
		}
		return s.fromImages(stack)
	}
	if s.Coils > 0 || s.Pattern == Spokes || s.Pattern == Stars {
		return nil, invalid("%s is k-space, which keeps its own coils and grid; --coils and --mask spokes need an image", s.Input)
	}
	study, err := mriio.Open(s.Input, s.Read)
	if err != nil {
		return nil, err
	}
	if isVolumeArray(study) {
		stack, coils, err := readCoilVolumes(s.Input, study)
		if err = errors.Join(err, study.Close()); err != nil {
			return nil, err
		}
		return s.fromVolumes(stack, coils)
	}
	if s.Volume {
		return nil, errors.Join(invalid("--volume needs an image, or an array of 3-D k-space; reconstruct %s, and use its image", s.Input), study.Close())
	}
	return &scans{Study: study, spec: s}, nil
}

type images struct {
	stack       *mriio.Stack
	acquisition kspace.Acquisition
	spec        Spec
}

func (s Spec) fromImages(stack *mriio.Stack) (source, error) {
	first, coils := stack.Images[0], cmp.Or(s.Coils, defaultCoils)
	if _, err := limit.Elements(coils, len(first.Pixels)); err != nil {
		return nil, err
	}
	a := s.sampling(first.Height, first.Width, coils)
	if a.Coils = coils; s.Pattern != Paper && coils > 1 {
		a.Maps = kspace.Sensitivities(first.Height, first.Width, coils)
	}
	return images{stack, a, s}, nil
}

func (m images) truth(i int) (*kspace.Image, error) { return m.stack.Images[i], nil }
func (m images) Layout() mriio.Layout               { return m.stack.Layout }
func (m images) Files() []string                    { return m.stack.Files }
func (m images) Notes() []string                    { return m.stack.Notes }
func (m images) Close() error                       { return nil }

func (m images) measure(i int) (*kspace.Scan, error) {
	if m.spec.Vary {
		return m.measureVaried(i, 1, kspace.Simulate)
	}
	return kspace.Simulate(m.stack.Images[i], m.acquisition)
}

type scans struct {
	*mriio.Study
	spec Spec
	mask []bool
	// fraction is the greatest share of k-space that a slice held.
	fraction float64
}

func (s *scans) cartesian(i int) (*kspace.Scan, error) {
	scan, err := s.Scan(i)
	if err != nil {
		return nil, err
	}
	if scan.Multiband > 1 || scan.Averages > 1 || scan.ShotPhases {
		return nil, fmt.Errorf("%s is a multiband scan, or has shots or averages with phases of their own, so it cannot stand for a fully sampled scan", s.spec.Input)
	}
	if scan.Trajectory != nil {
		return nil, fmt.Errorf("%s is not Cartesian, so it cannot stand for a fully sampled scan", s.spec.Input)
	}
	s.fraction = max(s.fraction, fraction(scan))
	return scan, nil
}

func (s *scans) truth(i int) (*kspace.Image, error) {
	scan, err := s.cartesian(i)
	if err != nil {
		return nil, err
	}
	return rootSumOfSquares(scan, scan.Height, scan.Width)
}

func (s *scans) measure(i int) (*kspace.Scan, error) {
	scan, err := s.cartesian(i)
	if err != nil {
		return nil, err
	}
	if s.spec.Vary {
		s.mask = s.variedMask(scan, i)
	} else if s.mask == nil {
		s.mask = s.spec.sampling(scan.Height, scan.Width, scan.Coils).Mask
	}
	return scan, scan.Undersample(s.mask)
}

func (s *scans) Notes() []string {
	return noteFraction(append([]string{}, s.Study.Notes()...), s.spec.Input, s.fraction)
}

func noteFraction(notes []string, path string, fraction float64) []string {
	if fraction < 0.95 {
		notes = append(notes, fmt.Sprintf("%s is not fully sampled: it holds %.1f%% of k-space", path, 100*fraction))
	}
	return notes
}

func fraction(scan *kspace.Scan) float64 {
	measured := 0
	for i := range scan.Data {
		if scan.Measured(i) {
			measured++
		}
	}
	return float64(measured) / float64(scan.NumContrasts()*scan.Coils*scan.Height*scan.Width)
}
