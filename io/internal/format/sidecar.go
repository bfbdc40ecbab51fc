package format

import (
	"context"
	"io"

	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/bids"
)

// Sidecar is the JSON file that BIDS keeps beside a NIfTI image.
var Sidecar = Row{Name: "BIDS sidecar", Extensions: []string{".json"}, Axes: pages, IsSidecar: true, Create: writeSidecar}

func writeSidecar(ctx context.Context, o *Output, v axes.View) error {
	shape := o.picturesOf(ctx, v).shape
	if shape.Metadata == nil {
		o.Notes.Addf("%s has no echo time or other parameter of the sequence, as the input states none", o.Path)
	}
	return o.group.Write(o.Path, func(w io.Writer) error {
		_, err := w.Write(bids.Marshal(shape))
		return err
	})
}
