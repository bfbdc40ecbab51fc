// Package window cuts a long axis, of frames or of planes, into overlapping windows.
package window

import "github.com/jointmri/jointmri/recon/mri/internal/tuning"

// Window is the indices [First, End), of which those in [KeepFirst, KeepEnd) go to the output.
type Window struct{ First, End, KeepFirst, KeepEnd int }

// Len returns the number of indices.
func (w Window) Len() int { return w.End - w.First }

// Keeps reports whether an index goes to the output.
func (w Window) Keeps(i int) bool { return i >= w.KeepFirst && i < w.KeepEnd }

// Cut returns the fewest windows of at most the given length that keep each frame once. They are about equally long.
func Cut(frames, length int) (windows []Window) {
	margin := min(tuning.WindowMargin, (length-1)/2)
	inner, step := frames-2*margin, length-2*margin
	count := max((inner+step-1)/step, 1)
	for i := range count {
		w := Window{First: i * inner / count, End: (i+1)*inner/count + 2*margin}
		if w.KeepFirst, w.KeepEnd = w.First+margin, w.End-margin; i == 0 {
			w.KeepFirst = 0
		}
		if i == count-1 {
			w.KeepEnd = frames
		}
		windows = append(windows, w)
	}
	return windows
}
