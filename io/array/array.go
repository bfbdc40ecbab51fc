// Package array is what the file formats have in common: a numeric array that
// is read in parts, and the position of an image in the scanner.
package array

// Kind is the sort of number that a file stores.
type Kind int

// The kinds of element. Booleans are Integer.
const (
	Real Kind = iota
	Complex
	Integer
	ComplexInteger
)

// IsComplex reports whether elements have an imaginary part.
func (k Kind) IsComplex() bool { return k == Complex || k == ComplexInteger }

// Header describes an array.
type Header struct {
	// Name is the variable or dataset, in formats that hold several.
	Name string
	// Shape lists the axes in the order that the format's own users see.
	Shape []int
	// ColumnMajor says that the first axis varies fastest in storage, as in
	// MATLAB, BART and Fortran-ordered NumPy arrays. Otherwise the last does.
	ColumnMajor bool
	Kind        Kind
}

// Source is an array in a file. It is valid while the file is open.
type Source interface {
	Header() Header
	// ReadAt fills dst with the elements from offset on, in storage order. It
	// is not safe for concurrent use.
	ReadAt(dst []complex64, offset int64) error
}

// Volume is a stack of real images, as picture and medical formats store them.
type Volume struct {
	// Frames counts the volumes of a series, such as echoes. All four are at least one.
	Frames, Slices, Height, Width int
	// Pixels is (frame, slice, y, x), with any rescaling in the file applied.
	Pixels []float32
	// Geometry is nil if the file has none.
	Geometry   *Geometry
	Annotation Annotation
	// Metadata is nil if nothing is known. Its contrasts are the frames.
	Metadata *Metadata
	// Notes tells the user what was assumed or lost in reading.
	Notes []string
}

// Geometry places voxels in the patient coordinates of DICOM (LPS), in millimetres:
// the centre of voxel (slice, y, x) is Origin + x·StepX + y·StepY + slice·StepSlice.
type Geometry struct {
	Origin, StepX, StepY, StepSlice [3]float64
	// Thickness is that of one slice. Zero means the length of StepSlice.
	Thickness float64
	// PerSlice is nil unless the slices are not one evenly spaced stack, as in a localizer. It then places
	// each as a stack of one, and the fields above have only the voxel size. Of the outputs, DICOM keeps it.
	PerSlice *[]Geometry
	// Space is what the coordinates refer to.
	Space Space
	// Alternative, unless nil, places the same voxels otherwise, as the qform of a registered NIfTI file does.
	Alternative *Geometry
}
