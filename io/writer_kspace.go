package io

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/kspace"
)

// KSpaceWriter is a [Writer] for k-space, which it stores as an array that is zero
// where nothing was measured. The trajectory of NAME.EXT goes to NAME_traj.EXT.
type KSpaceWriter struct {
	data *spool
	// trajectory is nil for Cartesian scans.
	trajectory *spool
}

// CreateKSpace begins an output of k-space in a .npy, .npz, .cfl or .mat file.
func CreateKSpace(path string, layout Layout) (*KSpaceWriter, error) {
	// Slices that were cut from a volume would be read back as 3-D k-space if they kept its axes.
	if layout.origin != nil && layout.origin.served != nil {
		layout.origin = nil
	}
	data, err := newSpool(path, layout, forKSpace)
	if err != nil {
		return nil, err
	}
	return &KSpaceWriter{data: data}, nil
}

// WriteScan writes the k-space of a single slice.
func WriteScan(path string, scan *kspace.Scan) error {
	w, err := CreateKSpace(path, Layout{})
	if err != nil {
		return err
	}
	if err = w.Write(scan); err == nil {
		err = w.Commit(context.Background())
	}
	return errors.Join(err, w.Close())
}

// Write adds the next slice. All must have the same size. It does not keep the scan.
func (w *KSpaceWriter) Write(scan *kspace.Scan) error {
	out := w.data.out
	if scan == nil {
		return fmt.Errorf("%s: the scan is missing", out.path)
	}
	if err := scan.Validate(); err != nil {
		return inFile(out.path, err)
	}
	values := scan.Data
	if scan.Mask != nil {
		values = slices.Clone(values)
		for i := range values {
			if !scan.Mask[i%len(scan.Mask)] {
				values[i] = 0
			}
		}
	}
	w.noteLosses(scan)
	if scan.Trajectory == nil {
		return w.data.add(values, []role{contrastAxis, coilAxis, yAxis, xAxis}, []int{scan.NumContrasts(), scan.Coils, scan.Height, scan.Width}, true)
	}
	out.origin = nil
	if err := w.data.add(values, []role{contrastAxis, coilAxis, sampleAxis}, []int{scan.NumContrasts(), scan.Coils, scan.Samples()}, true); err != nil {
		return err
	}
	return w.addTrajectory(scan)
}

func (w *KSpaceWriter) noteLosses(scan *kspace.Scan) {
	out := w.data.out
	if scan.Noise != nil {
		out.notes.addf("%s has no place for the noise scan", out.path)
	}
	if scan.Calibration != nil {
		out.notes.addf("%s has no place for the separate calibration scan", out.path)
	}
	if height, width := scan.ImageSize(); height != scan.Height || width != scan.Width {
		out.notes.addf("%s holds the whole %dx%d grid; its image will not be cropped to %dx%d", out.path, scan.Height, scan.Width, height, width)
	}
}

func (w *KSpaceWriter) addTrajectory(scan *kspace.Scan) (err error) {
	out := w.data.out
	if w.trajectory == nil {
		ext := filepath.Ext(out.path)
		path := strings.TrimSuffix(out.path, ext) + "_traj" + ext
		// The user did not name this file, so it is replaced only together with its k-space.
		if len(InputFiles(path)) > 0 && len(InputFiles(out.path)) == 0 {
			return usagef("cannot write the trajectory of %s: %s exists already", out.path, path)
		}
		layout := w.data.layout
		layout.origin = nil
		if w.trajectory, err = newSpool(path, layout, forTrajectory); err != nil {
			return err
		}
		axes := ""
		if scan.NumContrasts() > 1 && out.format != CFL || layout.Repetitions > 1 && out.format != CFL {
			axes = " --axes " + formatRoles(out.roles(outline(w.data.roles, w.data.header.Shape)))
		}
		out.notes.addf("read %s with --traj %s --size %dx%d%s", out.path, path, scan.Height, scan.Width, axes)
	}
	components := 2
	if out.format == CFL {
		components = 3
	}
	values := make([]complex64, components*len(scan.Trajectory))
	for i, p := range scan.Trajectory {
		values[components*i], values[components*i+1] = complex(p.Y, 0), complex(p.X, 0)
	}
	return w.trajectory.add(values, []role{contrastAxis, sampleAxis, componentAxis},
		[]int{len(scan.Trajectory) / scan.Samples(), scan.Samples(), components}, false)
}

// Commit encodes the output and puts it in place, once every slice has been written.
func (w *KSpaceWriter) Commit(ctx context.Context) error {
	if err := w.data.commit(ctx); err != nil || w.trajectory == nil {
		return err
	}
	// New samples must not be left with an earlier trajectory.
	return w.trajectory.commit(context.WithoutCancel(ctx))
}

// Close discards what was not committed. It may be called at any time, and again.
func (w *KSpaceWriter) Close() error {
	if w.trajectory == nil {
		return w.data.close()
	}
	return errors.Join(w.data.close(), w.trajectory.close())
}

// Files returns the files that Commit wrote.
func (w *KSpaceWriter) Files() []string {
	if w.trajectory == nil {
		return slices.Clone(w.data.out.files)
	}
	return slices.Concat(w.data.out.files, w.trajectory.out.files)
}

// Notes returns remarks for the user on what could not be kept, and on how to read the output again.
func (w *KSpaceWriter) Notes() []string { return slices.Clone(w.data.out.notes) }
