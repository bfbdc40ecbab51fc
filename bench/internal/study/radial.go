package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/metric"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

const spokes = 48

// radial resamples each scan with BART's own tools, and sweeps BART's weights against the truth.
func (s study) radial(ctx context.Context) error {
	subjects, err := s.subjects()
	if err != nil {
		return err
	}
	w := s.Workspace
	harness.Header("Scan", "jointmri", "BART's best", "Its flags", "jointmri's time", "Time of that `pics` run")
	for _, subject := range subjects {
		scan, err := resample(ctx, w, subject.coils)
		if err != nil {
			return err
		}
		start := time.Now()
		result, err := mri.Reconstruct(ctx, scan, mri.Options{})
		if err != nil {
			return err
		}
		elapsed, ours := time.Since(start), result.Image.Magnitude()
		if err := calibrate(ctx, w, scan); err != nil {
			return err
		}
		best := trial{err: math.Inf(1)}
		for _, regulariser := range []string{"-e -R W:3:0:%g", "-u0.05 -R T:3:0:%g"} {
			for _, weight := range []float64{2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 1e-2} {
				t, err := pics(ctx, w, fmt.Sprintf(regulariser, weight))
				if err != nil {
					return err
				}
				if t.err = rescaledError(t.image, subject.reference); t.err < best.err {
					best = t
				}
			}
		}
		harness.Row("%s | %.4f | %.4f | `%s` | %.2f s | %.2f s", subject.name,
			metric.Object(ours, subject.reference), best.err, best.flags, elapsed.Seconds(), best.elapsed.Seconds())
		if err := s.picture("radial-"+subject.name, scan.Height, scan.Width, subject.reference, ours, best.image); err != nil {
			return err
		}
	}
	return nil
}

// resample leaves the trajectory and the samples in the workspace too.
func resample(ctx context.Context, w *harness.Workspace, images *kspace.Scan) (*kspace.Scan, error) {
	side := max(images.Height, images.Width)
	points, err := w.Compute(ctx, fmt.Sprintf("traj -r -x %d -y %d", side, spokes), "trajectory")
	if err != nil {
		return nil, err
	}
	scan := &kspace.Scan{Coils: images.Coils, Height: images.Height, Width: images.Width}
	for i := 0; i < len(points); i += 3 {
		scan.Trajectory = append(scan.Trajectory, kspace.Point{
			X: real(points[i]) * float32(scan.Width) / float32(side), Y: real(points[i+1]) * float32(scan.Height) / float32(side),
		})
	}
	if err := errors.Join(putTrajectory(w, scan, spokes), w.PutCoils("images", images)); err != nil {
		return nil, err
	}
	scan.Data, err = w.Compute(ctx, "nufft trajectory images", "samples")
	return scan, err
}

func putTrajectory(w *harness.Workspace, scan *kspace.Scan, spokes int) error {
	var points []complex64
	for _, p := range scan.Trajectory {
		points = append(points, complex(p.X, 0), complex(p.Y, 0), 0)
	}
	return w.Put("trajectory", points, spokes, len(scan.Trajectory)/spokes, 3)
}

// calibrate makes BART's maps from an iterative inverse of the samples.
func calibrate(ctx context.Context, w *harness.Workspace, scan *kspace.Scan) error {
	for _, command := range []string{
		fmt.Sprintf("nufft -i -t -d %d:%d:1 trajectory samples gridded", scan.Width, scan.Height),
		"fft -u 3 gridded centre", "ecalib -m1 centre maps",
	} {
		if _, err := w.Run(ctx, command); err != nil {
			return err
		}
	}
	return nil
}

type trial struct {
	flags   string
	image   []float32
	elapsed time.Duration
	err     float64
}

func pics(ctx context.Context, w *harness.Workspace, flags string) (trial, error) {
	t, start := trial{flags: "-S -i100 " + flags}, time.Now()
	image, err := w.Compute(ctx, "pics "+t.flags+" -t trajectory samples maps", "image")
	t.image, t.elapsed = (&kspace.Image{Pixels: image}).Magnitude(), time.Since(start)
	return t, err
}

// rescaledError is the object error at the best scale, as that of BART's non-uniform FFT is not exactly unitary.
func rescaledError(image, reference []float32) float64 {
	var cross, own float64
	for i, v := range image {
		if reference[i] > 0.1 {
			cross, own = cross+float64(v*reference[i]), own+float64(v*v)
		}
	}
	for i := range image {
		image[i] *= float32(cross / own)
	}
	return metric.Object(image, reference)
}

// heart has no truth, so it makes a picture: gridding, jointmri, and BART with two regularisers.
func (s study) heart(ctx context.Context) error {
	const side, spokes = 256, 25
	// BART's ecalib crashes on these twelve coils with a threaded OpenBLAS.
	if err := os.Setenv("OPENBLAS_NUM_THREADS", "1"); err != nil {
		return err
	}
	path := filepath.Join(s.Data, "files", "radial_cardiac_25_projections.mat")
	file, err := mriio.Open(path, mriio.Options{Trajectory: path, Height: side, Width: side})
	if err != nil {
		return err
	}
	scan, err := file.Scan(0)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	result, err := mri.Reconstruct(ctx, scan, mri.Options{Details: true})
	if err != nil {
		return err
	}
	w := s.Workspace
	err = errors.Join(putTrajectory(w, scan, spokes), w.Put("samples", scan.Data, scan.Coils, spokes, scan.Samples()/spokes, 1))
	if err := errors.Join(err, calibrate(ctx, w, scan)); err != nil {
		return err
	}
	images := [][]float32{result.ZeroFilled.Magnitude(), result.Image.Magnitude()}
	for _, flags := range []string{"-e -R W:3:0:0.002", "-u0.05 -R T:3:0:0.005"} {
		t, err := pics(ctx, w, flags)
		if err != nil {
			return err
		}
		images = append(images, t.image)
	}
	fmt.Println("heart.png: gridding, jointmri, BART with wavelets, BART with total variation.")
	return s.picture("heart", side, side, images...)
}
