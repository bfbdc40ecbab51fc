package size

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/internal/twixtest"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

const (
	coils = 32
	// calibration is the width of the fully sampled centre, and noise the standard deviation of each part.
	calibration, noise = 24, 0.01
)

// protocol is an everyday scan of the head, through simulated coils.
type protocol struct {
	name                 string
	depth, height, width int
	// slices says that z is not encoded.
	slices bool
	// measured takes the line's place from the centre of k-space.
	measured func(kz, ky int) bool
	// twix asks for a second run, on the same scan as a Siemens file.
	twix bool
}

func central(k int) bool { return k >= -calibration/2 && k < calibration/2 }

var protocols = []protocol{
	{"30 slices of 320×320, R4", 30, 320, 320, true, func(_, ky int) bool { return ky%4 == 0 || central(ky) }, false},
	{"176×256×256, R2", 176, 256, 256, false, func(_, ky int) bool { return ky%2 == 0 || central(ky) }, true},
	{"176×256×256, 3×2 CAIPIRINHA", 176, 256, 256, false, func(kz, ky int) bool {
		return ky%3 == 0 && (kz+ky/3)%2 == 0 || central(kz) && central(ky)
	}, false},
}

// enlarged returns the magnitude of a volume on the protocol's grid, with a level of one. It fills nine tenths of each side.
func (p protocol) enlarged(planes []*kspace.Image) *kspace.Image {
	from := [3]int{len(planes), planes[0].Height, planes[0].Width}
	magnitudes := make([][]float32, len(planes))
	for z, plane := range planes {
		magnitudes[z] = plane.Magnitude()
	}
	out := &kspace.Image{Height: p.height, Width: p.width, Pixels: make([]complex64, p.depth*p.height*p.width)}
	for i := range out.Pixels {
		var at [3]float64
		for axis, place := range [3][2]int{{i / p.width / p.height, p.depth}, {i / p.width % p.height, p.height}, {i % p.width, p.width}} {
			at[axis] = ((float64(place[0])/float64(place[1])-0.5)/0.9 + 0.5) * float64(from[axis])
		}
		for corner := range 8 { // trilinear interpolation
			weight, cell := 1.0, [3]int{}
			for axis := range cell {
				cell[axis] = int(math.Floor(at[axis])) + corner>>axis&1
				if weight *= 1 - math.Abs(at[axis]-float64(cell[axis])); cell[axis] < 0 || cell[axis] >= from[axis] {
					weight = 0
				}
			}
			if weight > 0 {
				out.Pixels[i] += complex(float32(weight)*magnitudes[cell[0]][cell[1]*from[2]+cell[2]], 0)
			}
		}
	}
	scale := complex(float32(1/metric.Percentile(out.Magnitude(), 99)), 0)
	for i := range out.Pixels {
		out.Pixels[i] *= scale
	}
	return out
}

// simulate writes the scan to k.npy and, if the protocol asks for it, to k.dat. It returns the bytes of the measured samples.
func (p protocol) simulate(ctx context.Context, truth *kspace.Image, folder string) (bytes float64, err error) {
	mask := make([]bool, len(truth.Pixels))
	for i := range mask {
		if mask[i] = p.measured(i/p.width/p.height-p.depth/2, i/p.width%p.height-p.height/2); mask[i] {
			bytes += 8 * coils
		}
	}
	maps, layout := kspace.VolumeSensitivities(p.depth, p.height, p.width, coils), mriio.Layout{}
	if p.slices {
		layout.Slices = p.depth
	}
	w, err := mriio.CreateKSpace(filepath.Join(folder, "k.npy"), layout)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	if p.slices {
		err = p.writeSlices(w, truth, maps, mask)
	} else {
		var v *kspace.Volume
		if v, err = kspace.SimulateVolume(truth, p.depth, kspace.VolumeAcquisition{Maps: maps, Mask: mask, NoiseVariance: 2 * noise * noise}); err == nil {
			err = w.WriteVolume(v)
		}
		if err == nil && p.twix {
			err = p.writeTwix(filepath.Join(folder, "k.dat"), v)
		}
	}
	if err != nil {
		return 0, err
	}
	return bytes, w.Commit(ctx)
}

func (p protocol) writeSlices(w *mriio.KSpaceWriter, truth, maps *kspace.Image, mask []bool) error {
	for z := range p.depth {
		own := &kspace.Image{Height: p.height, Width: p.width}
		for c := range coils {
			own.Pixels = append(own.Pixels, maps.Frame(c*p.depth+z)...)
		}
		scan, err := kspace.Simulate(&kspace.Image{Height: p.height, Width: p.width, Pixels: truth.Frame(z)},
			kspace.Acquisition{Maps: own, Mask: mask[:p.height*p.width], NoiseVariance: 2 * noise * noise, Seed: uint64(z)})
		if err == nil {
			err = w.Write(scan)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// writeTwix oversamples each readout twofold, as the scanner does.
func (p protocol) writeTwix(path string, v *kspace.Volume) error {
	m := twixtest.Measurement{Settings: map[string]string{
		"sKSpace.lBaseResolution": fmt.Sprint(p.width), "sKSpace.ucDimension": "4", "sKSpace.lImagesPerSlab": fmt.Sprint(p.depth),
		"sKSpace.lPhaseEncodingLines": fmt.Sprint(p.height), "sSliceArray.asSlice[0].dThickness": fmt.Sprint(p.depth),
		"sSliceArray.asSlice[0].dReadoutFOV": fmt.Sprint(p.width), "sSliceArray.asSlice[0].dPhaseFOV": fmt.Sprint(p.height),
	}}
	if err := fft.Inverse(v.Data, []int{len(v.Data) / p.width, p.width}, 1); err != nil {
		return err
	}
	lines := p.depth * p.height
	for i := range lines {
		if !v.Mask[i*p.width] {
			continue
		}
		data := make([]complex64, coils*2*p.width)
		for c := range coils {
			copy(data[c*2*p.width+p.width/2:], v.Data[(c*lines+i)*p.width:][:p.width])
		}
		if err := fft.Forward(data, []int{coils, 2 * p.width}, 1); err != nil {
			return err
		}
		m.Packets = append(m.Packets, twixtest.Packet{Quaternion: [4]float32{1}, Data: data, Counters: twixtest.Counters{
			Samples: uint16(2 * p.width), Coils: coils, Line: uint16(i % p.height), Partition: uint16(i / p.height),
			CentreColumn: uint16(p.width), CentreLine: uint16(p.height / 2), CentrePartition: uint16(p.depth / 2),
		}})
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(twixtest.WriteVD(file, m), file.Close())
}
