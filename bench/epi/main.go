// Command epi times a generated multiband run from a Siemens file, against its plain Fourier images, and
// measures how the memory grows with the frames. It needs Linux, and room for the files, which it then removes.
//
//	go run ./bench/epi jointmri
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/twixtest"
	"github.com/jointmri/jointmri/internal/vec"
	mriio "github.com/jointmri/jointmri/io"
)

var run = twixtest.EPI{Size: 96, Slices: 48, Coils: 32, Bands: 4, Period: 3, Shift: 1.0 / 3, Delay: 0.8, Phase: 0.6, NavigatorShare: 0.9, Noise: 0.01}

func main() {
	log.SetFlags(0)
	frames := flag.Int("frames", 3, "the frames of the short run, of 59 MB each; the long one has ten times as many")
	folder := flag.String("dir", os.TempDir(), "where to put the files")
	flag.Parse()
	if flag.NArg() != 1 || *frames < 1 {
		log.Fatal("usage: epi [-frames N] [-dir FOLDER] JOINTMRI")
	}
	if err := compare(flag.Arg(0), *folder, *frames); err != nil {
		log.Fatal(err)
	}
}

func compare(binary, folder string, frames int) (err error) {
	if folder, err = os.MkdirTemp(folder, "epi"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	run.Frames = 10 * frames
	long, path := run.Measurement(), filepath.Join(folder, "bold.dat")
	var peaks []float64
	for _, count := range []int{frames, 10 * frames} {
		m := long
		m.Packets = slices.DeleteFunc(slices.Clone(m.Packets), func(p twixtest.Packet) bool { return int(p.Repetition) >= count })
		file, err := os.Create(path)
		if err != nil {
			return err
		}
		if err := errors.Join(twixtest.WriteVD(file, m), file.Close()); err != nil {
			return err
		}
		seconds, cpu, peak, err := reconstruct(binary, path)
		if err != nil {
			return err
		}
		start := time.Now()
		if err := plainImages(path); err != nil {
			return err
		}
		fmt.Printf("%3d frames: %.2f s a volume (target 1), %.2f s of CPU, %.1f times the plain images' time (or target 5), %.0f MB\n",
			count, seconds/float64(count), cpu/float64(count), seconds/time.Since(start).Seconds(), peak)
		peaks = append(peaks, peak)
	}
	fmt.Printf("memory with ten times the frames: %.2f (target 1.2)\n", peaks[1]/peaks[0])
	return nil
}

// reconstruct returns the seconds that the command took, those of the processor, and its peak memory in MB.
// GNU time measures that, since a child of this process would inherit its peak.
func reconstruct(binary, path string) (seconds, cpu, peak float64, err error) {
	command := exec.Command("time", "-f", "%e %U %S %M", binary, "recon", path, "-o", path+".nii", "--strict")
	out, err := command.CombinedOutput()
	if err != nil {
		return 0, 0, 0, fmt.Errorf("%w: %s", err, out)
	}
	lines, system := strings.Split(strings.TrimSpace(string(out)), "\n"), 0.0
	_, err = fmt.Sscan(lines[len(lines)-1], &seconds, &cpu, &system, &peak)
	return seconds, cpu + system, peak * 1024 / 1e6, err
}

// plainImages reads each group, and takes the root sum of squares of its coils' Fourier transforms, in which the slices still overlap.
func plainImages(path string) error {
	study, err := mriio.Open(path, mriio.Options{})
	if err != nil {
		return err
	}
	n := run.Size * run.Size
	plan, err := fft.NewPlan[float32]([]int{run.Size, run.Size})
	re, im, sum := make([]float32, n), make([]float32, n), make([]float32, n)
	for i := 0; i < study.Len() && err == nil; i++ {
		if i%run.Slices >= run.Slices/run.Bands {
			continue
		}
		scan, err := study.Scan(i)
		if err != nil {
			return errors.Join(err, study.Close())
		}
		clear(sum)
		for coil := range scan.Coils {
			vec.Deinterleave(re, im, scan.Coil(0, coil))
			plan.Inverse(re, im)
			vec.AddSquares(sum, re, im)
		}
		vec.Root(sum, sum)
	}
	return errors.Join(err, study.Close())
}
