package trust

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/jointmri/jointmri/kspace"
)

// flaws each spoil a scan in place, by a random amount.
var flaws = []struct {
	name  string
	spoil func(rng *rand.Rand, d *drawn, scan *kspace.Scan) error
}{
	{"one moved shot", func(rng *rand.Rand, d *drawn, scan *kspace.Scan) error {
		shots := 6 + rng.IntN(7)
		moved := rng.IntN(shots)
		return move(rng, d, scan, func(readout int, _ float64) bool { return readout%shots == moved })
	}},
	{"a lasting movement", func(rng *rand.Rand, d *drawn, scan *kspace.Scan) error {
		from := 0.35 + 0.3*rng.Float64()
		return move(rng, d, scan, func(_ int, progress float64) bool { return progress > from })
	}},
	{"periodic motion", func(rng *rand.Rand, d *drawn, scan *kspace.Scan) error {
		period, phase := between(rng, 3, 12), 2*math.Pi*rng.Float64()
		return move(rng, d, scan, func(readout int, _ float64) bool { return math.Sin(2*math.Pi*float64(readout)/period+phase) > 0 })
	}},
	{"bursts of interference", func(rng *rand.Rand, d *drawn, scan *kspace.Scan) error {
		all := readouts(d, scan)
		for range 1 + rng.IntN(max(len(all)/10, 1)) {
			size, couplings := between(rng, 5, 40)*d.deviation(), make([]complex128, scan.Coils)
			for c := range couplings {
				couplings[c] = complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2
			}
			for _, i := range all[rng.IntN(len(all))] {
				burst := complex(size*rng.NormFloat64(), size*rng.NormFloat64())
				for c, coupling := range couplings {
					scan.Coil(0, c)[i] += complex64(burst * coupling)
				}
			}
		}
		return nil
	}},
	{"an unstable phase", func(rng *rand.Rand, d *drawn, scan *kspace.Scan) error {
		size := between(rng, 0.1, 0.8)
		for _, samples := range readouts(d, scan) {
			turn := complex64(cmplx.Rect(1, size*rng.NormFloat64()))
			for c := range scan.Coils {
				for _, i := range samples {
					scan.Coil(0, c)[i] *= turn
				}
			}
		}
		return nil
	}},
	// On a trajectory, that is a wrong order of its angles. On a grid, some rows are swapped with the next.
	{"misplaced readouts", func(rng *rand.Rand, d *drawn, scan *kspace.Scan) error {
		all, share := readouts(d, scan), between(rng, 0.1, 0.6)
		for r := range len(all) - 1 {
			other := r + 1
			if d.trajectory != nil {
				other = rng.IntN(len(all))
			}
			if rng.Float64() > share {
				continue
			}
			for _, i := range all[r] {
				j := i%d.length + all[other][0]/d.length*d.length
				for c := 0; c < scan.Coils && scan.Measured(j); c++ {
					data := scan.Coil(0, c)
					data[i], data[j] = data[j], data[i]
				}
			}
		}
		return nil
	}},
}

// readouts lists the measured samples of each row, spoke or arm that has any.
func readouts(d *drawn, scan *kspace.Scan) [][]int {
	all := make([][]int, scan.Samples()/d.length)
	for i := range scan.Samples() {
		if scan.Measured(i) {
			all[i/d.length] = append(all[i/d.length], i)
		}
	}
	return slices.DeleteFunc(all, func(samples []int) bool { return samples == nil })
}

// move shifts the object during some readouts.
func move(rng *rand.Rand, d *drawn, scan *kspace.Scan, during func(readout int, progress float64) bool) error {
	shift := cmplx.Rect(between(rng, 0.7, 4), 2*math.Pi*rng.Float64())
	d.moved = pose{imag(shift), real(shift)}
	moved, err := d.measure(d.coilImages(d.moved))
	if err != nil {
		return err
	}
	all := readouts(d, scan)
	for r, samples := range all {
		for c := 0; c < scan.Coils && during(r, float64(r)/float64(len(all))); c++ {
			for _, i := range samples {
				scan.Coil(0, c)[i] = moved.Coil(0, c)[i]
			}
		}
	}
	return nil
}
