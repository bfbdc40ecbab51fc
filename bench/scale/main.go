//go:build linux

// Command scale measures how the time and memory of jointmri recon grow with the
// number of slices, and the peak memory of a 3-D volume.
//
//	go run ./bench/scale
//
// It builds the binary, and needs about 1.5 GB in the temporary folder.
package main

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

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

func main() {
	few := flag.Int("slices", 10, "slices in the shorter stack")
	runs := flag.Int("runs", 3, "runs of each stack, of which the median counts")
	flag.Parse()
	if err := run(context.Background(), *few, *runs); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, few, runs int) (err error) {
	if few < 1 || runs < 1 {
		return errors.New("-slices and -runs must be positive")
	}
	if _, err := exec.LookPath(gnuTime); err != nil {
		return fmt.Errorf("install Debian's package time: %w", err)
	}
	dir, err := os.MkdirTemp("", "jointmri-scale")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if out, err := exec.CommandContext(ctx, "go", "build", "-o", dir, "github.com/jointmri/jointmri/cmd/jointmri").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	fmt.Print("| Input | k-space | Time | CPU time | Peak memory |\n|---|---|---|---|---|\n")
	var stacks [2]cost
	for i, n := range []int{few, 10 * few} {
		input := filepath.Join(dir, "stack.npy")
		if err := writeStack(ctx, input, n); err != nil {
			return err
		}
		if stacks[i], err = measure(ctx, input, fmt.Sprintf("%d slices, %d coils, %d×%[3]d", n, stackCoils, side), runs); err != nil {
			return err
		}
	}
	input := filepath.Join(dir, "volume.cfl")
	if err := writeVolume(input); err != nil {
		return err
	}
	volume, err := measure(ctx, input, fmt.Sprintf("volume, %d coils, %d×%[2]d×%d", volumeCoils, side, deep), 1)
	if err != nil {
		return err
	}
	fmt.Printf("\nTen times the slices take %.1f times the time (CPU: %.1f) and %.2f times the memory.\n",
		stacks[1].seconds/stacks[0].seconds, stacks[1].cpu/stacks[0].cpu, stacks[1].peak/stacks[0].peak)
	fmt.Printf("The volume takes %.2f times the size of its k-space.\n", volume.peak/volume.input)
	return nil
}

// cost is in seconds and mebibytes.
type cost struct{ seconds, cpu, peak, input float64 }

// gnuTime starts the measured process, whose peak memory would otherwise begin at this one's.
const gnuTime = "/usr/bin/time"

// measure prints a row of the table.
func measure(ctx context.Context, input, label string, runs int) (cost, error) {
	dir := filepath.Dir(input)
	info, err := os.Stat(input)
	if err != nil {
		return cost{}, err
	}
	var seconds, cpu, peak []float64
	for range runs {
		cmd := exec.CommandContext(ctx, gnuTime, "--format=%M", filepath.Join(dir, "jointmri"), "recon", input, "--quiet", "-o", filepath.Join(dir, "image.nii"))
		start := time.Now()
		out, err := cmd.CombinedOutput()
		kibibytes, errParse := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
		if err := errors.Join(err, errParse); err != nil {
			return cost{}, fmt.Errorf("%w: %s", err, out)
		}
		seconds, peak = append(seconds, time.Since(start).Seconds()), append(peak, kibibytes/1024)
		cpu = append(cpu, (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
	}
	median := func(values []float64) float64 { return slices.Sorted(slices.Values(values))[runs/2] }
	c := cost{median(seconds), median(cpu), median(peak), float64(info.Size()) / mebibyte}
	fmt.Printf("| %s | %.0f MiB | %.2f s | %.2f s | %.0f MiB |\n", label, c.input, c.seconds, c.cpu, c.peak)
	return c, nil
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
