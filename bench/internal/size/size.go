// Package size times everyday protocols with 32 coils against their plain Fourier images, and says what share of each job is serial.
package size

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// Run needs 12 GB of memory, and 7 GB for files.
func Run(ctx context.Context, b *harness.Bench) error {
	head, err := mriio.ReadStack(filepath.Join(b.Data, "volumes", "head.npy"), mriio.Options{})
	if err != nil {
		return err
	}
	harness.Header("Scan", "Error", "Time", "Over the plain image's", "Memory over the samples", "Serial share", "As twix, over the array's time")
	for _, p := range protocols {
		if err := p.compare(ctx, b, p.enlarged(head.Images)); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
	}
	return nil
}

// compare prints one row.
func (p protocol) compare(ctx context.Context, b *harness.Bench, truth *kspace.Image) error {
	bytes, err := p.simulate(ctx, truth, b.Folder)
	if err != nil {
		return err
	}
	debug.FreeOSMemory()
	array, out, cores := b.Path("k.npy"), b.Path("image.npy"), runtime.GOMAXPROCS(0)
	plain, err := p.plainSeconds(array)
	if err != nil {
		return err
	}
	debug.FreeOSMemory()
	axes := "coil,z,y,x"
	if p.slices {
		axes = "slice,coil,y,x"
	}
	recon := b.Recon(array, "--axes", axes, "-o", out)
	all, err := b.Measure(ctx, recon)
	if err != nil {
		return err
	}
	alone, err := b.Time(ctx, recon, "GOMAXPROCS=1")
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
	serial := (float64(cores)*all.Seconds/alone.Seconds - 1) / float64(cores-1)
	asTwix := ""
	if p.twix {
		raw, err := b.Time(ctx, b.Recon("k.dat", "-o", out))
		if err != nil {
			return err
		}
		asTwix = fmt.Sprintf("%.2f", raw.Seconds/all.Seconds)
	}
	harness.Row("%s | %.4f | %.1f s | %.1f× | %.2f | %.0f%% | %s", p.name, scores.Object, all.Seconds, all.Seconds/plain, 1e6*all.Megabytes/bytes, 100*serial, asTwix)
	return nil
}
