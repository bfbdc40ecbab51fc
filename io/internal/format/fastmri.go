package format

import (
	"github.com/jointmri/jointmri/io/fastmri"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/kspace"
)

// FastMRI is the layout of the fastMRI data set.
var FastMRI = Row{
	Name: "fastMRI", Scans: openFastMRI, Arrays: datasets, Container: &HDF5, TakesAxes: true,
	Recognise: func(in *Input) bool { return fastmri.Detect(in.File, in.Size) },
	ImageHint: ", or name an image in it, as in FILE:reconstruction_rss",
}

type fastMRIReader struct{ *fastmri.File }

func (r fastMRIReader) Scan(_, slice int) (*kspace.Scan, error) { return r.File.Scan(slice) }

func openFastMRI(in *Input) (*Scans, error) {
	file, err := fastmri.Open(in.File, in.Size)
	if err != nil {
		return nil, err
	}
	scans := &Scans{
		Reader: fastMRIReader{file}, Repetitions: 1, Slices: file.Slices(), Contrasts: 1, Geometry: file.Geometry(),
		Variable: "kspace", Roles: []axes.Role{axes.Slice, axes.Coil, axes.Y, axes.X}, Unverified: file.Geometry() == nil, Metadata: file.Metadata(),
	}
	sources, err := datasets(in)
	for _, src := range sources {
		if header := src.Header(); header.Name == scans.Variable {
			scans.Shape = header.Shape
		}
	}
	if len(scans.Shape) == 3 {
		scans.Roles = []axes.Role{axes.Slice, axes.Y, axes.X}
	}
	return scans, err
}
