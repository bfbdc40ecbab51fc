// Package scale measures how the time and memory of jointmri recon grow with the number of slices, and the peak memory of a 3-D volume.
package scale

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/fft"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

const (
	side              = 256
	stackCoils        = 8
	volumeCoils, deep = 16, 128
	noiseVariance     = 2e-4
	mebibyte          = 1 << 20
)

// Run needs about 1.5 GB in the temporary folder. A quick run has fewer slices, and no volume.
func Run(ctx context.Context, b *harness.Bench) (err error) {
	few := 10
	if b.Quick {
		few = 1
	}
	harness.Header("Input", "k-space", "Time", "CPU time", "Peak memory")
	var stacks [2]harness.Cost
	for i, n := range []int{few, 10 * few} {
		if err := writeStack(ctx, b.Path("stack.npy"), n); err != nil {
			return err
		}
		if stacks[i], err = measure(ctx, b, "stack.npy", fmt.Sprintf("%d slices, %d coils, %d×%[3]d", n, stackCoils, side), b.RoundsOr(3)); err != nil {
			return err
		}
	}
	if !b.Quick {
		if err := writeVolume(b.Path("volume.cfl")); err != nil {
			return err
		}
		if _, err := measure(ctx, b, "volume.cfl", fmt.Sprintf("volume, %d coils, %d×%[2]d×%d", volumeCoils, side, deep), 1); err != nil {
			return err
		}
	}
	fmt.Printf("\nTen times the slices take %.1f times the time (CPU: %.1f) and %.2f times the memory.\n",
		stacks[1].Seconds/stacks[0].Seconds, stacks[1].CPU/stacks[0].CPU, stacks[1].Megabytes/stacks[0].Megabytes)
	return nil
}

// measure prints a row of the table.
func measure(ctx context.Context, b *harness.Bench, input, label string, runs int) (harness.Cost, error) {
	info, err := os.Stat(b.Path(input))
	if err != nil {
		return harness.Cost{}, err
	}
	c, err := b.Repeat(ctx, runs, b.Recon(input, "-o", "image.nii"))
	if err == nil {
		harness.Row("%s | %d MiB | %.2f s | %.2f s | %.0f MiB", label, info.Size()/mebibyte, c.Seconds, c.CPU, c.Megabytes*1e6/mebibyte)
	}
	return c, err
}

func writeStack(ctx context.Context, path string, n int) (err error) {
	out, err := mriio.CreateKSpace(path, mriio.Layout{Slices: n})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	image := kspace.Phantom(side, side)
	a := kspace.Acquisition{Maps: kspace.Sensitivities(side, side, stackCoils), Mask: kspace.LineMask(side, side, 4, 24), NoiseVariance: noiseVariance}
	for ; a.Seed < uint64(n); a.Seed++ {
		scan, err := kspace.Simulate(image, a)
		if err != nil {
			return err
		}
		if err := out.Write(scan); err != nil {
			return err
		}
	}
	return out.Commit(ctx)
}

// writeVolume writes BART's (readout, y, z, coil): the phantom in the y–z plane, fading towards the readout's ends.
func writeVolume(path string) (err error) {
	mask := kspace.RandomMask(deep, side, 4, 24, 0)
	plane, err := kspace.Simulate(kspace.Phantom(deep, side), kspace.Acquisition{Maps: kspace.Sensitivities(deep, side, volumeCoils), Mask: mask})
	if err != nil {
		return err
	}
	profile := make([]complex64, side)
	for x := range profile {
		profile[x] = complex(4*float32(x*(side-x))/(side*side), 0)
	}
	if err := fft.Forward(profile, []int{side}); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	out := bufio.NewWriter(file)
	readout := &kspace.Scan{Coils: 1, Height: 1, Width: side, Data: make([]complex64, side)}
	for i, v := range plane.Data {
		for x := range profile {
			readout.Data[x] = v * profile[x]
		}
		readout.Mask = slices.Repeat(mask[i%len(mask):][:1], side)
		if err := errors.Join(readout.AddNoise(noiseVariance, uint64(i)), binary.Write(out, binary.LittleEndian, readout.Data)); err != nil {
			return err
		}
	}
	header := fmt.Appendf(nil, "# Dimensions\n%d %[1]d %d %d\n", side, deep, volumeCoils)
	return errors.Join(out.Flush(), os.WriteFile(strings.TrimSuffix(path, ".cfl")+".hdr", header, 0o666))
}
