// Package field measures what a correction of off-resonance costs, over the time of the same scan without it. Times are those
// of a process on one core. The scans are simulated: 16 coils, a field that spans about 170 Hz, and readouts of 34 ms for EPI and 24 ms for the spiral.
package field

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/jointmri/jointmri/bench/internal/harness"
)

const mostEPI, mostSpiral = 4, 8

// Run fails if a correction misses its target.
func Run(ctx context.Context, b *harness.Bench) (err error) {
	if err := simulate(b.Folder); err != nil {
		return err
	}
	whole, fast := fmt.Sprint("up.npy --echo-spacing ", spacing), fmt.Sprint("fast-up.npy --calibration reference.npy --echo-spacing ", spacing)
	spiral := fmt.Sprintf("spiral.npy --traj trajectory.npy --size %d --axes coil,spoke,sample --dwell %g", width, dwell)
	harness.Header("Scan", "Uncorrected, ms", "Corrected, ms", "Ratio", "Target")
	for _, c := range []struct {
		name, scan, correction string
		most                   float64
	}{
		{"EPI, field map", whole, "--field-map field.npy", mostEPI},
		{"EPI, opposed pair", whole, "--opposed down.npy", mostEPI},
		{"twofold EPI, field map", fast, "--field-map field.npy", mostEPI},
		{"twofold EPI, opposed pair", fast, "--opposed fast-down.npy", mostEPI},
		{"spiral, field map", spiral, "--field-map spiral-field.npy", mostSpiral},
	} {
		least := [2]float64{math.Inf(1), math.Inf(1)}
		for i := range 2 * b.RoundsOr(5) {
			words := strings.Fields(c.scan + " --threads 1 -o image.npy " + [2]string{"", c.correction}[i%2])
			cost, err := b.Time(ctx, b.Recon(words[0], words[1:]...))
			if err != nil {
				return err
			}
			least[i%2] = min(least[i%2], 1000*cost.CPU)
		}
		ratio := least[1] / least[0]
		harness.Row("%s | %.0f | %.0f | %.1f | %g", c.name, least[0], least[1], ratio, c.most)
		if ratio > c.most {
			err = errors.Join(err, fmt.Errorf("%s misses its target", c.name))
		}
	}
	return err
}
