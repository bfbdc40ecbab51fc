// Command field measures what a correction of off-resonance costs, over the time of the same scan without it. Times are those
// of a process on one core. The scans are simulated: 16 coils, a field that spans about 170 Hz, and readouts of 34 ms for EPI and 24 ms for the spiral.
//
//	go run ./bench/field
package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const runs, mostEPI, mostSpiral = 5, 4, 8

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "field:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	dir, err := os.MkdirTemp("", "field")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	binary := filepath.Join(dir, "jointmri")
	if said, err := exec.Command("go", "build", "-o", binary, "github.com/jointmri/jointmri/cmd/jointmri").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, said)
	}
	if err := simulate(dir); err != nil {
		return err
	}
	whole, fast := fmt.Sprint("up.npy --echo-spacing ", spacing), fmt.Sprint("fast-up.npy --calibration reference.npy --echo-spacing ", spacing)
	spiral := fmt.Sprintf("spiral.npy --traj trajectory.npy --size %d --axes coil,spoke,sample --dwell %g", width, dwell)
	fmt.Println("| Scan | Uncorrected, ms | Corrected, ms | Ratio | Target |\n|---|---|---|---|---|")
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
		for i := range 2 * runs {
			cmd := exec.Command(binary, strings.Fields("recon --threads 1 -o image.npy "+c.scan+" "+[2]string{"", c.correction}[i%2])...)
			cmd.Dir = dir
			if said, err := cmd.CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %s", err, said)
			}
			least[i%2] = min(least[i%2], 1000*(cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()).Seconds())
		}
		ratio := least[1] / least[0]
		fmt.Printf("| %s | %.0f | %.0f | %.1f | %g |\n", c.name, least[0], least[1], ratio, c.most)
		if ratio > c.most {
			err = errors.Join(err, fmt.Errorf("%s misses its target", c.name))
		}
	}
	return err
}
