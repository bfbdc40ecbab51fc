package field

import (
	"bytes"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/npy"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/operator"
)

const (
	coils, noise          = 16, 0.01
	height, width         = 112, 80
	arms, samples         = 5, 1200
	spacing, dwell        = 3e-4, 2e-5
	acceleration, central = 2, 32
)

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
