package volume

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// trial is a scan with a known truth, and how each side is to run on it.
type trial struct {
	name  string
	truth *kspace.Image
	scan  *kspace.Volume
	flags []string
	// calibration makes BART's maps. pics is empty where BART is left out, and weight is that of its wavelets.
	calibration []string
	pics        string
	weight      float64
}

// noiseVariance gives each part a standard deviation of 2% of the image's level.
const noiseVariance = 2 * 0.02 * 0.02

var trials = map[string]func(head *kspace.Image) (*trial, error){
	"cartesian": func(head *kspace.Image) (*trial, error) {
		var mask []bool
		for _, measured := range kspace.RandomMask(head.Frames(), head.Height, 6, 16, 7) {
			mask = append(mask, slices.Repeat([]bool{measured}, head.Width)...)
		}
		t := &trial{name: "Cartesian, sixfold", truth: head, calibration: []string{"ecalib -m2 k maps"}, pics: "-w1 -e", weight: 0.005}
		return t, t.measure(6, kspace.VolumeAcquisition{Mask: mask})
	},
	"radial": func(head *kspace.Image) (*trial, error) {
		t, err := radial(head, 64, 4, 1500)
		if err == nil {
			t.calibration = []string{"nufft -i -d24:24:24 k_traj k low", "fft -u 7 low centre", "resize -c 0 64 1 64 2 64 centre padded", "ecalib -m1 padded maps"}
			t.pics, t.weight = "-t k_traj -e -p density", 0.0003
		}
		return t, err
	},
	"large": func(head *kspace.Image) (*trial, error) { return radial(head, 128, 8, 8000) },
	"huge":  func(head *kspace.Image) (*trial, error) { return radial(head, 256, 16, 8000) },
}

func radial(head *kspace.Image, side, coils, spokes int) (t *trial, err error) {
	t = &trial{name: fmt.Sprintf("%d radial spokes", spokes), flags: []string{"--traj", "k_traj.cfl", "--size", fmt.Sprintf("%[1]dx%[1]dx%[1]d", side)}}
	if t.truth, err = resized(head, side); err != nil {
		return nil, err
	}
	return t, t.measure(coils, kspace.VolumeAcquisition{Trajectory: kspace.KooshballTrajectory(side, side, side, spokes, 2*side)})
}

func (t *trial) measure(coils int, a kspace.VolumeAcquisition) (err error) {
	d, h, w := t.truth.Frames(), t.truth.Height, t.truth.Width
	t.name = fmt.Sprintf("%s, %d×%d×%d, %d coils", t.name, d, h, w, coils)
	a.Maps, a.NoiseVariance = kspace.VolumeSensitivities(d, h, w, coils), noiseVariance
	t.scan, err = kspace.SimulateVolume(t.truth, d, a)
	return err
}

// write stores the scan as k, and for a trajectory the roots of the density weights that BART needs to converge.
func (t *trial) write(peer *harness.Workspace) error {
	w, err := mriio.CreateKSpace(peer.Path("k.cfl"), mriio.Layout{})
	if err != nil {
		return err
	}
	if err = w.WriteVolume(t.scan); err == nil {
		err = w.Commit(context.Background())
	}
	if err = errors.Join(err, w.Close()); err != nil || t.scan.Trajectory == nil {
		return err
	}
	roots := make([]complex64, len(t.scan.Trajectory))
	for i, p := range t.scan.Trajectory {
		radius := math.Sqrt(float64(p.X*p.X + p.Y*p.Y + p.Z*p.Z))
		roots[i] = complex(float32(math.Sqrt(2*max(radius, 0.25)/float64(t.scan.Width))), 0)
	}
	return peer.Put("density", roots, len(roots), 1)
}

// withPhase joins planes into a volume with a level of one, and a phase that is partly smooth and partly tied to the tissue.
func withPhase(planes []*kspace.Image) *kspace.Image {
	h, w := planes[0].Height, planes[0].Width
	volume := &kspace.Image{Height: h, Width: w}
	for _, plane := range planes {
		volume.Pixels = append(volume.Pixels, plane.Pixels...)
	}
	magnitudes := normalised(volume).Magnitude()
	for i, m := range magnitudes {
		y, x := 2*float64(i/w%h)/float64(h)-1, 2*float64(i%w)/float64(w)-1
		volume.Pixels[i] = complex64(cmplx.Rect(float64(m), 1.5*y*y-x+x*y+0.6*min(float64(m), 1.5)))
	}
	return volume
}

func normalised(m *kspace.Image) *kspace.Image {
	scale := complex(float32(1/metric.Percentile(m.Magnitude(), 99)), 0)
	for i := range m.Pixels {
		m.Pixels[i] *= scale
	}
	return m
}

// resized crops or pads a volume's k-space to a cube.
func resized(volume *kspace.Image, side int) (*kspace.Image, error) {
	d, h, w, k := volume.Frames(), volume.Height, volume.Width, slices.Clone(volume.Pixels)
	out := &kspace.Image{Height: side, Width: side, Pixels: make([]complex64, side*side*side)}
	if err := fft.Forward(k, []int{d, h, w}); err != nil {
		return nil, err
	}
	for i := range out.Pixels {
		z, y, x := i/(side*side)-side/2+d/2, i/side%side-side/2+h/2, i%side-side/2+w/2
		if min(z, y, x) >= 0 && z < d && y < h && x < w {
			out.Pixels[i] = k[(z*h+y)*w+x]
		}
	}
	err := fft.Inverse(out.Pixels, []int{side, side, side})
	return normalised(out), err
}
