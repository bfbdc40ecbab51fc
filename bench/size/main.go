// Size times everyday protocols with 32 coils against their plain Fourier images, and says what share of each job is serial.
// It needs GNU time, 12 GB of memory, and 7 GB for files, which it then removes.
//
//	go run ./bench/size -data DATA JOINTMRI
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

func main() {
	log.SetFlags(0)
	data := flag.String("data", os.Getenv("JOINTMRI_DATA"), "the `folder` with volumes/")
	flag.Parse()
	if flag.NArg() != 1 || *data == "" {
		log.Fatal("usage: size -data DATA JOINTMRI")
	}
	if err := run(context.Background(), flag.Arg(0), *data); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, binary, data string) (err error) {
	head, err := mriio.ReadStack(filepath.Join(data, "volumes", "head.npy"), mriio.Options{})
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "size")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	fmt.Println("| Scan | Error | Time | Over the plain image's | Memory over the samples | Serial share | As twix, over the array's time |\n|---|---|---|---|---|---|---|")
	for _, p := range protocols {
		if err := p.compare(ctx, binary, p.enlarged(head.Images), folder); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	return nil
}

// compare prints one row.
func (p protocol) compare(ctx context.Context, binary string, truth *kspace.Image, folder string) error {
	bytes, err := p.simulate(ctx, truth, folder)
	if err != nil {
		return err
	}
	debug.FreeOSMemory()
	array, out, cores := filepath.Join(folder, "k.npy"), filepath.Join(folder, "image.npy"), runtime.GOMAXPROCS(0)
	plain, err := p.plainSeconds(array)
	if err != nil {
		return err
	}
	debug.FreeOSMemory()
	axes := "coil,z,y,x"
	if p.slices {
		axes = "slice,coil,y,x"
	}
	seconds, peak, err := measure(ctx, cores, binary, "recon", array, "--axes", axes, "-o", out)
	if err != nil {
		return err
	}
	alone, _, err := measure(ctx, 1, binary, "recon", array, "--axes", axes, "-o", out)
	if err != nil {
		return err
	}
	image, err := mriio.ReadStack(out, mriio.Options{})
	if err != nil {
		return err
	}
	whole := &kspace.Image{Height: p.height, Width: p.width}
	for _, plane := range image.Images {
		whole.Pixels = append(whole.Pixels, plane.Pixels...)
	}
	scores, err := metric.Compare([]*kspace.Image{whole}, []*kspace.Image{truth}, false)
	if err != nil {
		return err
	}
	// This is Amdahl's law, solved for the serial share. It counts cores that wait for memory as serial too.
	serial := (float64(cores)*seconds/alone - 1) / float64(cores-1)
	fmt.Printf("| %s | %.4f | %.1f s | %.1f× | %.2f | %.0f%% |", p.name, scores.Object, seconds, seconds/plain, peak/bytes, 100*serial)
	if p.twix {
		raw, _, err := measure(ctx, cores, binary, "recon", filepath.Join(folder, "k.dat"), "-o", out)
		if err != nil {
			return err
		}
		fmt.Printf(" %.2f", raw/seconds)
	}
	fmt.Println(" |")
	return nil
}

// measure returns the seconds that a command takes on so many cores, and its peak memory in bytes.
func measure(ctx context.Context, cores int, command ...string) (seconds, peak float64, err error) {
	cmd := exec.CommandContext(ctx, "/usr/bin/time", append([]string{"-f", "\n%e %M"}, command...)...)
	cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", cores))
	out, err := cmd.CombinedOutput()
	if err != nil {
		return 0, 0, fmt.Errorf("%w: %s", err, out)
	}
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	_, err = fmt.Sscan(lines[len(lines)-1], &seconds, &peak)
	return seconds, 1024 * peak, err
}
