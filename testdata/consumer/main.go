// Consumer uses the library from another module, as scripts/check-install.sh builds it:
// it goes from a file to an image, and solves a problem with an operator of its own.
package main

import (
	"context"
	"log"
	"math"
	"os"

	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/operator"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri"
)

// runningSum is the lower triangular matrix of ones.
type runningSum int

func (n runningSum) Dims() (rows, cols int) { return int(n), int(n) }

func (runningSum) Apply(dst, x []float64) {
	sum := 0.0
	for i, v := range x {
		sum += v
		dst[i] = sum
	}
}

func (runningSum) Adjoint(dst, y []float64) {
	sum := 0.0
	for i := len(y) - 1; i >= 0; i-- {
		sum += y[i]
		dst[i] = sum
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	ctx := context.Background()
	scan, err := mriio.ReadScan(os.Args[1])
	check(err)
	result, err := mri.Reconstruct(ctx, scan, mri.Options{})
	check(err)
	check(mriio.WriteImage(os.Args[2], result.Image))

	forward, spikes, data := runningSum(8), []float64{0, 0, 3, 0, 0, -2, 0, 0}, make([]float64, 8)
	check(operator.Check[float64](forward))
	forward.Apply(data, spikes)
	solution, err := recon.Solve(ctx, recon.Problem[float64]{
		Measurements: []recon.Measurement[float64]{{Forward: forward, Data: data, NoiseVariance: 1e-4}},
		Prior:        recon.IAS{R: -1, Vartheta: 1e-4},
	}, recon.Settings{})
	check(err)
	for i, want := range spikes {
		if math.Abs(solution.X[0][i]-want) > 1e-2 {
			log.Fatalf("recovered %v, not %v", solution.X[0], spikes)
		}
	}
}
