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
// Errors and notes are written for the user, and name the command-line flag
// that corresponds to a field of [Options].
package io
