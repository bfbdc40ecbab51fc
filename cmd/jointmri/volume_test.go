package main

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/npy"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// TestEveryKindOfVolumeGetsEveryStage takes a volume with a readout, and one without, from a file to its image.
func TestEveryKindOfVolumeGetsEveryStage(t *testing.T) {
	t.Chdir(t.TempDir())
	const side, coils, voxels = 28, 4, 28 * 28 * 28
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	save := func(name string, values []complex64, shape ...int) {
		file, err := os.Create(name)
		check(err)
		check(npy.Write(file, array.FromSlice(array.Header{Shape: shape, Kind: array.Complex}, values)))
		check(file.Close())
	}
	offsets := func(i int) (z, y, x int) { return i/(side*side)%side - side/2, i/side%side - side/2, i%side - side/2 }
	ball := &kspace.Image{Height: side, Width: side, Pixels: make([]complex64, voxels)}
	for i := range ball.Pixels {
		z, y, x := offsets(i)
		ball.Pixels[i] = complex(float32(min(max(10-math.Sqrt(float64(z*z+y*y+(x-1)*(x-1))), 0), 1)*(1+0.02*float64(z+y))), 0)
	}
	full, err := kspace.SimulateVolume(ball, side, kspace.VolumeAcquisition{Maps: kspace.VolumeSensitivities(side, side, side, coils), NoiseVariance: 1e-4})
	check(err)
	var centre []complex64
	for i, v := range full.Data {
		if z, y, x := offsets(i); min(z, y, x) >= -7 && max(z, y, x) < 7 {
			centre = append(centre, v)
		}
	}
	save("reference.npy", centre, coils, 14, 14, 14)
	run := func(data []complex64, read mriio.Options, out job.Outputs) (float64, []repair.Kind) {
		t.Helper()
		save("k.npy", data, coils, side, side, side)
		read.Axes, out.Images = "coil,z,y,x", []string{"image.npy"}
		outcome, err := job.Run(t.Context(), job.Spec{Input: "k.npy", Read: read, Outputs: out, Strict: true})
		check(err)
		stack, err := mriio.ReadStack("image.npy", mriio.Options{Axes: "slice,y,x"})
		check(err)
		var got []float32
		for _, plane := range stack.Images {
			got = append(got, plane.Magnitude()...)
		}
		var kinds []repair.Kind
		for _, r := range outcome.Repairs {
			kinds = append(kinds, r.Kind)
		}
		if len(got) != voxels {
			return 0, kinds
		}
		return metric.Object(got, ball.Magnitude()), kinds
	}
	for _, lineLength := range []int{side, 1} {
		sampled := func(reach int) []complex64 {
			random, data := rand.New(rand.NewPCG(1, 2)), slices.Clone(full.Data)
			for from := 0; from < voxels; from += lineLength {
				z, y, x := offsets(from)
				for c, gone := 0, random.IntN(2) > 0 && (max(z, -z, y, -y) > reach || lineLength == 1 && max(x, -x) > reach); gone && c < coils; c++ {
					clear(data[c*voxels+from:][:lineLength])
				}
			}
			return data
		}
		sound, _ := run(sampled(6), mriio.Options{}, job.Outputs{})
		expect := func(what string, value, limit float64) {
			if t.Logf("lines of %d, %s: %.4f, limit %.4f", lineLength, what, value, limit); !(value < limit) {
				t.Fail()
			}
		}
		expect("sound", sound, 0.011)
		for kind, spoil := range map[repair.Kind]func(data []complex64){
			repair.RoundingError: func(data []complex64) {
				check(fft.Inverse(data, []int{coils, side, side, side}, 1, 2, 3))
				check(fft.Forward(data, []int{coils, side, side, side}, 1, 2, 3))
			},
			repair.AlternatingSigns: func(data []complex64) {
				for i := range data {
					z, y, x := offsets(i)
					data[i] *= complex(float32(1-2*((z+y+x)&1)), 0)
				}
			},
			repair.MissingCentre: func(data []complex64) {
				for c := range coils {
					data[c*voxels+(side/2*side+side/2)*side+side/2] = 0
				}
			},
		} {
			data := sampled(6)
			spoil(data)
			got, kinds := run(data, mriio.Options{}, job.Outputs{})
			if expect(string(kind), got, 1.1*sound); !slices.Contains(kinds, kind) {
				t.Errorf("%s: the repairs are %v", kind, kinds)
			}
		}
		got, _ := run(sampled(2), mriio.Options{Calibration: "reference.npy"}, job.Outputs{})
		expect("with a reference scan", got, 1.5*sound)
		run(sampled(6), mriio.Options{CropHeight: 12, CropWidth: 16}, job.Outputs{Maps: "maps.npy"})
		got, _ = run(sampled(2), mriio.Options{Maps: "maps.npy"}, job.Outputs{})
		expect("with the maps of a cropped run", got, 1.5*sound)
	}
}
