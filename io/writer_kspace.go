package io

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/kspace"
)

// KSpaceWriter is a [Writer] for k-space, which it stores as an array that is zero
// where nothing was measured. The trajectory of NAME.EXT goes to NAME_traj.EXT,
// and a separate calibration scan to NAME_calib.EXT.
type KSpaceWriter struct {
	data *spool
	// companion takes the trajectory or the calibration scan. It is nil if there is neither.
	companion *spool
	// multiband is zero unless the scans are groups. singles has the reference scans of those that wait for their turn,
	// behind a pointer so that the type stays comparable.
	multiband int
	singles   *[][]complex64
}

// CreateKSpace begins an output of k-space in a .npy, .npz, .cfl or .mat file.
func CreateKSpace(path string, layout Layout) (*KSpaceWriter, error) {
	// Slices that were cut from a volume would be read back as 3-D k-space if they kept its axes.
	if layout.origin != nil && layout.origin.Served != nil {
		layout.origin = nil
	}
	data, err := newSpool(path, layout, axes.ForKSpace)
	if err != nil {
		return nil, err
	}
	return &KSpaceWriter{data: data, singles: new([][]complex64)}, nil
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
// Multiband groups come in the order of Options.Multiband, and the layout counts their single slices.
func (w *KSpaceWriter) Write(scan *kspace.Scan) error {
	out := w.data.out
	if scan == nil {
		return fmt.Errorf("%s: the scan is missing", out.Path)
	}
	if err := scan.Validate(); err != nil {
		return message.InFile(out.Path, err)
	}
	if scan.Multiband > 1 && w.data.added == 0 && w.multiband == 0 {
		if err := w.beginGroups(scan); err != nil {
			return err
		}
	}
	values, averages := measuredOnly(scan.Data, scan.Mask), max(scan.Averages, 1)
	defer w.noteLosses(scan)
	if scan.Trajectory == nil {
		err := w.data.add(values, []axes.Role{axes.Contrast, axes.Average, axes.Coil, axes.Y, axes.X},
			[]int{scan.NumContrasts() / averages, averages, scan.Coils, scan.Height, scan.Width}, true)
		if err != nil || !w.keepsCalibration(scan) {
			return err
		}
		return w.addCalibration(scan, values)
	}
	out.Origin = nil
	if err := w.data.add(values, []axes.Role{axes.Contrast, axes.Coil, axes.Sample}, []int{scan.NumContrasts(), scan.Coils, scan.Samples()}, true); err != nil {
		return err
	}
	return w.addTrajectory(scan)
}

// measuredOnly returns data with zeros outside the mask.
func measuredOnly(data []complex64, mask []bool) []complex64 {
	if mask != nil {
		data = slices.Clone(data)
		for i := range data {
			if !mask[i%len(mask)] {
				data[i] = 0
			}
		}
	}
	return data
}

func (w *KSpaceWriter) noteLosses(scan *kspace.Scan) {
	out := w.data.out
	if scan.ShotPhases {
		out.Notes.Addf("%s does not say which shot measured each row: if they take turns, give their number with Options.Shots", out.Path)
	}
	if scan.Averages > 1 && w.data.added > 0 && !out.Row.Axes.IsNumbered() {
		out.Notes.Addf("read %s with Options.Axes %s", out.Path, axes.FormatRoles(out.Roles(axes.Outline(w.data.roles, w.data.header.Shape))))
	}
	if scan.Noise != nil {
		out.Notes.Addf("%s has no place for the noise scan", out.Path)
	}
	if scan.Calibration != nil && !w.keepsCalibration(scan) {
		out.Notes.Addf("%s has no place for the separate calibration scan", out.Path)
	}
	if height, width := scan.ImageSize(); height != scan.Height || width != scan.Width {
		out.Notes.Addf("%s holds the whole %dx%d grid; its image will not be cropped to %dx%d", out.Path, scan.Height, scan.Width, height, width)
	}
}

func (w *KSpaceWriter) beginCompanion(suffix, what string, purpose axes.Purpose) (path string, err error) {
	out := w.data.out
	ext := filepath.Ext(out.Path)
	path = strings.TrimSuffix(out.Path, ext) + suffix + ext
	// The user did not name this file, so it is replaced only together with its k-space.
	if len(InputFiles(path)) > 0 && len(InputFiles(out.Path)) == 0 {
		return "", message.Usagef("cannot write the %s of %s: %s exists already", what, out.Path, path)
	}
	layout := w.data.layout
	layout.origin, layout.Slices = nil, layout.Slices*max(w.multiband, 1)
	w.companion, err = newSpool(path, layout, purpose)
	return path, err
}

// keepsCalibration reports whether a slice that was just added belongs to a study whose first has a separate calibration scan.
func (w *KSpaceWriter) keepsCalibration(scan *kspace.Scan) bool {
	return scan.Trajectory == nil && (w.companion != nil || w.data.added == 1 && scan.Calibration != nil)
}

// addCalibration lets a slice without a calibration scan stand for its own.
func (w *KSpaceWriter) addCalibration(scan *kspace.Scan, own []complex64) error {
	if w.companion == nil {
		path, err := w.beginCompanion("_calib", "calibration scan", axes.ForKSpace)
		if err != nil {
			return err
		}
		w.data.out.Notes.Addf("read the separate calibration scan with Options.Calibration %s", path)
	}
	if w.multiband > 0 || scan.Multiband > 1 {
		return w.addSingles(scan)
	}
	values := scan.Calibration
	if values == nil {
		values = own[:scan.Coils*scan.Samples()]
	}
	return w.companion.add(values, []axes.Role{axes.Coil, axes.Y, axes.X}, []int{scan.Coils, scan.Height, scan.Width}, true)
}

// beginTrajectory opens the trajectory's file, and says how to read the two with an image of the given size.
func (w *KSpaceWriter) beginTrajectory(contrasts int, size string) error {
	out := w.data.out
	path, err := w.beginCompanion("_traj", "trajectory", axes.ForTrajectory)
	if err != nil {
		return err
	}
	order := ""
	if (contrasts > 1 || w.data.layout.Repetitions > 1) && !out.Row.Axes.IsNumbered() {
		order = " Options.Axes " + axes.FormatRoles(out.Roles(axes.Outline(w.data.roles, w.data.header.Shape)))
	}
	out.Notes.Addf("read %s with Options.Trajectory %s Options.Height/Width %s%s", out.Path, path, size, order)
	return nil
}

func (w *KSpaceWriter) addTrajectory(scan *kspace.Scan) error {
	out := w.data.out
	if w.companion == nil {
		if err := w.beginTrajectory(scan.NumContrasts(), fmt.Sprintf("%dx%d", scan.Height, scan.Width)); err != nil {
			return err
		}
	}
	components := 2
	if out.Row.Axes.IsNumbered() {
		components = 3
	}
	values := make([]complex64, components*len(scan.Trajectory))
	for i, p := range scan.Trajectory {
		values[components*i], values[components*i+1] = complex(p.Y, 0), complex(p.X, 0)
	}
	return w.companion.add(values, []axes.Role{axes.Contrast, axes.Sample, axes.Component},
		[]int{len(scan.Trajectory) / scan.Samples(), scan.Samples(), components}, false)
}

// Commit encodes the output and puts it in place, once every slice has been written.
func (w *KSpaceWriter) Commit(ctx context.Context) error {
	return atomicfile.Together(ctx, func(ctx context.Context, _ *atomicfile.Group) error {
		if err := w.data.commit(ctx); err != nil || w.companion == nil {
			return err
		}
		return w.companion.commit(ctx)
	})
}

// Close discards what was not committed. It may be called at any time, and again.
func (w *KSpaceWriter) Close() error {
	if w.companion == nil {
		return w.data.close()
	}
	return errors.Join(w.data.close(), w.companion.close())
}

// Files returns the files that Commit wrote.
func (w *KSpaceWriter) Files() []string {
	if w.companion == nil {
		return slices.Clone(w.data.out.Files)
	}
	return slices.Concat(w.data.out.Files, w.companion.out.Files)
}

// Notes returns remarks for the user on what could not be kept, and on how to read the output again.
func (w *KSpaceWriter) Notes() []string { return slices.Clone(w.data.out.Notes) }
