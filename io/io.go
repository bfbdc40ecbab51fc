// Package io is the front door to the file formats. It picks a reader by a
// file's content and a writer by its extension. Import it as mriio.
//
// [ReadScan] and [WriteImage] serve a single slice. [Open] and [Create] stream
// a study of any number of slices, and [ReadStack] reads images.
//
// NumPy and HDF5 arrays are (y, x), (coil, y, x) or (slice, coil, y, x). MATLAB
// arrays are (y, x), (y, x, coil) or (y, x, coil, slice). BART arrays have space
// in dimensions 0 to 2, coils in 3, echoes in 5, repetitions in 10 and slices in
// 13; of the two dimensions of a plane, the first is y. [Options.Axes] overrides all of these.
//
// Errors and notes are written for the user, and name the field of [Options] that would settle a matter.
package io

import (
	"errors"

	"github.com/jointmri/jointmri/io/internal/message"
)

// The kinds of failure that a caller may want to tell apart, with [errors.Is].
var (
	// ErrUsage marks a fault that other options or another output path would mend.
	ErrUsage = message.ErrUsage
	// ErrNotKSpace marks an image that was opened as k-space.
	ErrNotKSpace = errors.New("this is an image, not k-space")
	// ErrNotImage marks raw scanner data that was read as an image.
	ErrNotImage = errors.New("this is k-space, not an image")
)
