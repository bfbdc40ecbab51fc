package format

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/dicom"
	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/patient"
	"github.com/jointmri/jointmri/io/internal/sample"
)

// DICOM is one file, or a folder that holds a series.
var DICOM = Row{
	Name: "DICOM", Extensions: []string{".dcm"}, Holds: HoldsScale | HoldsGeometry | HoldsMetadata, Axes: pages,
	Recognise: byHead(dicom.Sniff), RecogniseFolder: func(*Input) bool { return true },
	Arrays: openDICOM, Create: asMagnitudes(writeDICOM), OwnsFolder: isSeries,
}

// seriesDigits is the fewest digits in the names of a DICOM series' files.
const seriesDigits = 4

func openDICOM(in *Input) ([]array.Source, error) {
	if in.File != nil {
		return in.asArrays(dicom.Read(in.File, in.Size))
	}
	folder, err := dicom.ReadSeries(os.DirFS(in.Path))
	if errors.Is(err, dicom.ErrNoImages) {
		return nil, message.Usagef("this is a folder, and it holds no DICOM images: name a file in it")
	}
	if err != nil {
		return nil, err
	}
	in.Files, folder.Volume.Notes = nil, folder.Notes
	for _, name := range folder.Files {
		in.Files = append(in.Files, filepath.Join(in.Path, filepath.FromSlash(name)))
	}
	return in.asArrays(folder.Volume, nil)
}

// writeDICOM writes one image as a file, and several as a folder of numbered files.
func writeDICOM(o *Output, p *pictures, peak float32) error {
	series, err := dicom.NewSeries(p.shape, peak)
	if err != nil {
		return message.InFile(o.Path, err)
	}
	series.Intercept = -p.offset
	switch space := patient.SpaceOf(p.shape); {
	case o.Geometry != nil && o.Geometry.PerSlice != nil:
	case space == array.UnknownSpace:
		o.Notes.Addf("DICOM needs a position and an orientation, so those of %s are made up, and its left and right are not known%s", o.Path, p.voxelHint())
	case space > array.AlignedSpace:
		o.Notes.Addf("%s cannot say that its coordinates are in %v space", o.Path, space)
	}
	if gain := sample.DisplayGain(peak); gain != 1 {
		o.Notes.Addf("%s has its values multiplied by %g, so that viewers show them; its RealWorldValueSlope restores them", o.Path, gain)
	}
	plane := make([]float32, p.shape.Height*p.shape.Width)
	image := func(i int) func(io.Writer) error {
		return func(w io.Writer) error {
			if err := p.read(i, 0, plane); err != nil {
				return err
			}
			return series.Write(w, i/p.shape.Slices, i%p.shape.Slices, plane)
		}
	}
	if p.count() == 1 && !IsFolder(o.Path) {
		return o.group.Write(o.Path, image(0))
	}
	// The folder may have gained files since the output was checked.
	if err := CheckWritable(o.Path, isSeries); err != nil {
		return err
	}
	o.Files = nil
	digits := max(seriesDigits, len(fmt.Sprint(p.count())))
	return o.group.WriteFolder(o.Path, func(folder string) error {
		for i := range p.count() {
			name := fmt.Sprintf("%0*d.dcm", digits, i+1)
			if err := atomicfile.Write(folder+string(filepath.Separator)+name, image(i)); err != nil {
				return err
			}
			o.Files = append(o.Files, filepath.Join(o.Path, name))
		}
		return nil
	})
}

// isSeries reports whether a folder holds nothing but files named as those of a series that was written here.
func isSeries(folder string) bool {
	entries, err := os.ReadDir(folder)
	return err == nil && !slices.ContainsFunc(entries, func(entry fs.DirEntry) bool {
		number, isDICOM := strings.CutSuffix(entry.Name(), ".dcm")
		ours := isDICOM && len(number) >= seriesDigits && strings.Trim(number, "0123456789") == ""
		return !entry.Type().IsRegular() || !ours && entry.Name() != ".DS_Store"
	})
}
