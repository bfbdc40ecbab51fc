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
		t, err := try(ctx, sources, b.Seed, i)
		if err != nil {
			return err
		}
		all.add(t.drawn, t.flaw, t.sound, t.flawed)
	}
	all.print()
	return nil
}

// trial is one scan, and what came of it with and without its flaw.
type trial struct {
	drawn
	flaw          string
	sound, flawed outcome
}

// try draws scan i of a seed.
func try(ctx context.Context, sources []source, seed uint64, i int) (t trial, err error) {
	rng, flaw, samples := rand.New(rand.NewPCG(seed, uint64(i))), flaws[i%len(flaws)], 0
	if t.drawn, t.flaw = draw(rng, sources), flaw.name; i/len(flaws)%stdEvery == 0 {
		samples = 10
	}
	scan, err := t.measure(t.coilImages(pose{}))
	if err != nil {
		return t, err
	}
	if t.sound, err = reconstruct(ctx, scan, t.truths(), samples); err != nil {
		return t, fmt.Errorf("scan %d, %v: %w", i, t.drawn, err)
	}
	if err := flaw.spoil(rng, &t.drawn, scan); err != nil {
		return t, err
	}
	if t.flawed, err = reconstruct(ctx, scan, t.truths(), 0); err != nil {
		return t, fmt.Errorf("scan %d with %s, %v: %w", i, flaw.name, t.drawn, err)
	}
	return t, nil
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
