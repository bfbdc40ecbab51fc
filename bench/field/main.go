// Command field measures what a correction of off-resonance costs, over the time of the same scan without it.
// The scans are simulated: 16 coils, a field that spans about 170 Hz, and readouts of 34 ms for EPI and 24 ms for the spiral.
//
//	go run ./bench/field
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/jointmri/jointmri/internal/vec"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/npy"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon/mri"
)

const (
	runs                  = 7
	coils, noise          = 16, 0.01
	height, width         = 112, 80
	arms, samples         = 5, 1200
	spacing, dwell        = 3e-4, 2e-5
	mostEPI, mostSpiral   = 4, 8
	acceleration, central = 2, 32
)

func main() {
	if err := run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "field:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) (err error) {
	dir, err := os.MkdirTemp("", "field")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := simulate(dir); err != nil {
		return err
	}
	in := func(name string) string { return filepath.Join(dir, name+".npy") }
	whole, fast := mriio.Options{EchoSpacing: spacing}, mriio.Options{EchoSpacing: spacing, Calibration: in("reference")}
	spiral := mriio.Options{Dwell: dwell, Trajectory: in("trajectory"), Height: width, Width: width, Axes: "coil,spoke,sample"}
	fmt.Println("| Scan | Uncorrected, ms | Corrected, ms | Ratio | Target |\n|---|---|---|---|---|")
	for _, c := range []struct {
		name, scan        string
		plain             mriio.Options
		fieldMap, opposed string
		most              float64
	}{
		{"EPI, field map", "up", whole, in("field"), "", mostEPI},
		{"EPI, opposed pair", "up", whole, "", in("down"), mostEPI},
		{"twofold EPI, field map", "fast-up", fast, in("field"), "", mostEPI},
		{"twofold EPI, opposed pair", "fast-up", fast, "", in("fast-down"), mostEPI},
		{"spiral, field map", "spiral", spiral, in("spiral-field"), "", mostSpiral},
	} {
		corrected := c.plain
		corrected.FieldMap, corrected.Opposed = c.fieldMap, c.opposed
		least := [2]float64{math.Inf(1), math.Inf(1)}
		for i := range 2 * runs {
			start := time.Now()
			if err := reconstruct(ctx, in(c.scan), [2]mriio.Options{c.plain, corrected}[i%2]); err != nil {
				return err
			}
			least[i%2] = min(least[i%2], 1000*time.Since(start).Seconds())
		}
		ratio := least[1] / least[0]
		fmt.Printf("| %s | %.0f | %.0f | %.1f | %g |\n", c.name, least[0], least[1], ratio, c.most)
		if ratio > c.most {
			err = errors.Join(err, fmt.Errorf("%s misses its target", c.name))
		}
	}
	return err
}

func reconstruct(ctx context.Context, path string, o mriio.Options) error {
	study, err := mriio.Open(path, o)
	if err != nil {
		return err
	}
	return errors.Join(mri.ReconstructStudy(ctx, study, mri.StudyOptions{}, func(int, mri.Slice) error { return nil }), study.Close())
}

// simulate writes the scans and what goes with them.
func simulate(dir string) (err error) {
	random := rand.New(rand.NewPCG(1, 2))
	save := func(name string, kind array.Kind, values []complex64, shape ...int) {
		var file bytes.Buffer
		err = errors.Join(err, npy.Write(&file, array.FromSlice(array.Header{Shape: shape, Kind: kind}, values)), os.WriteFile(filepath.Join(dir, name+".npy"), file.Bytes(), 0o600))
	}
	var ky, kx, times []float64
	for _, c := range []struct {
		name        string
		spacing     float64
		step, reach int
	}{{"up", spacing, 1, height}, {"down", -spacing, 1, height}, {"fast-up", spacing, acceleration, height}, {"fast-down", -spacing, acceleration, height}, {"reference", 0, 1, central / 2}} {
		ky, kx, times = nil, nil, nil
		for i := range height * width {
			ky, kx, times = append(ky, float64(i/width-height/2)), append(kx, float64(i%width-width/2)), append(times, c.spacing*float64(i/width-height/2))
		}
		values, failed := measure(height, ky, kx, times, random)
		for i := range values {
			if row := i/width%height - height/2; row%c.step != 0 || row < -c.reach || row >= c.reach {
				values[i] = 0
			}
		}
		err = errors.Join(err, failed)
		save(c.name, array.Complex, values, coils, height, width)
	}
	ky, kx, times = nil, nil, nil
	var points []complex64
	for i := range arms * samples {
		along := math.Sqrt(float64(i%samples) / samples)
		k := cmplx.Rect(width/2*along, 2*math.Pi*(width/2/arms*along+float64(i/samples)/arms))
		ky, kx, times = append(ky, imag(k)), append(kx, real(k)), append(times, dwell*float64(i%samples))
		points = append(points, complex(float32(imag(k)), 0), complex(float32(real(k)), 0))
	}
	values, failed := measure(width, ky, kx, times, random)
	save("spiral", array.Complex, values, coils, arms, samples)
	save("trajectory", array.Real, points, arms, samples, 2)
	for name, rows := range map[string]int{"field": height, "spiral-field": width} {
		values = nil
		for _, hz := range field(rows) {
			values = append(values, complex(float32(hz), 0))
		}
		save(name, array.Real, values, rows, width)
	}
	return errors.Join(err, failed)
}

// field has a peak, as above a sinus, and a trough, as beside an ear.
func field(rows int) (hz []float64) {
	for i := range rows * width {
		y, x := 2*float64(i/width)/float64(rows)-1, 2*float64(i%width)/width-1
		hz = append(hz, 115*math.Exp(-8*((y+0.5)*(y+0.5)+x*x))-60*math.Exp(-6*(y*y+(x-0.6)*(x-0.6))))
	}
	return hz
}

// measure returns the noisy samples that the coils take of the phantom.
func measure(rows int, ky, kx, times []float64, random *rand.Rand) ([]complex64, error) {
	fourier, err := operator.NewNonUniformFourier[float32](rows, width, ky, kx, nil)
	if err != nil {
		return nil, err
	}
	scan, err := operator.NewOffResonance(fourier, field(rows), times, 1e-4)
	if err != nil {
		return nil, err
	}
	n, object, maps := rows*width, kspace.Phantom(rows, width), kspace.Sensitivities(rows, width, coils)
	image, taken, values := make([]float32, 2*n), make([]float32, 2*len(ky)), make([]complex64, coils*len(ky))
	for coil := range coils {
		for i, v := range maps.Frame(coil) {
			image[i], image[n+i] = real(v*object.Pixels[i]), imag(v*object.Pixels[i])
		}
		scan.Apply(taken, image)
		for i := range taken {
			taken[i] += noise * float32(random.NormFloat64())
		}
		vec.Interleave(values[coil*len(ky):][:len(ky)], taken[:len(ky)], taken[len(ky):])
	}
	return values, nil
}
