// Package trust measures how far the warnings, the repairs and --std can be believed, on small scans that are drawn at random.
package trust

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// Each flaw spoils scansPerFlaw scans, and --std is judged on one sound scan in stdEvery.
const scansPerFlaw, stdEvery = 34, 4

// outcome is that of one reconstruction.
type outcome struct {
	error            float64
	warned, repaired bool
	// asIs is the error without the repairs.
	asIs float64
	// thirds has the real error over --std in the thirds of the object with the least, the middle and the most of it, or is nil.
	thirds []float64
}

// Run reconstructs each scan as it is, and with a flaw.
func Run(ctx context.Context, b *harness.Bench) error {
	sources, err := readSources(b.Data)
	if err != nil {
		return err
	}
	var all tally
	scans := scansPerFlaw * len(flaws)
	if b.Quick {
		scans = len(flaws)
	}
	for i := range scans {
		rng := rand.New(rand.NewPCG(b.Seed, uint64(i)))
		drawn, flaw, samples := draw(rng, sources), flaws[i%len(flaws)], 0
		if i/len(flaws)%stdEvery == 0 {
			samples = 10
		}
		scan, err := drawn.measure(drawn.coilImages(pose{}))
		if err != nil {
			return err
		}
		sound, err := reconstruct(ctx, scan, drawn.truths(), samples)
		if err != nil {
			return fmt.Errorf("scan %d, %v: %w", i, drawn, err)
		}
		if err := flaw.spoil(rng, &drawn, scan); err != nil {
			return err
		}
		flawed, err := reconstruct(ctx, scan, drawn.truths(), 0)
		if err != nil {
			return fmt.Errorf("scan %d with %s, %v: %w", i, flaw.name, drawn, err)
		}
		all.add(drawn, flaw.name, sound, flawed)
	}
	all.print()
	return nil
}

func reconstruct(ctx context.Context, scan *kspace.Scan, truths [][]float32, samples int) (out outcome, err error) {
	result, err := mri.Reconstruct(ctx, scan, mri.Options{Samples: samples})
	if err != nil {
		return out, err
	}
	out.error = leastError(result.Image, truths)
	out.warned, out.repaired = len(result.Summary.Warnings) > 0, len(result.Summary.Repairs) > 0
	if samples > 0 {
		out.thirds = byThirds(result.Image.Magnitude(), result.Std.Magnitude(), truths[0])
	}
	if out.asIs = out.error; out.repaired {
		if result, err = mri.Reconstruct(ctx, scan, mri.Options{AsIs: true}); err != nil {
			out.asIs = math.Inf(1)
			return out, ctx.Err()
		}
		out.asIs = leastError(result.Image, truths)
	}
	return out, nil
}

func leastError(image *kspace.Image, truths [][]float32) float64 {
	least := math.Inf(1)
	for _, truth := range truths {
		least = min(least, metric.Object(image.Magnitude(), truth))
	}
	return least
}
