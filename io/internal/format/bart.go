package format

import (
	"context"
	"io"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/cfl"
	"github.com/jointmri/jointmri/io/internal/axes"
)

// CFL is one of BART's arrays.
var CFL = Row{
	Name: "cfl", Extensions: []string{".cfl"}, Aliases: []string{".hdr"}, Holds: HoldsArrays,
	Axes: axes.Convention{
		FirstAxisFirst: true,
		Dimensions:     []axes.Role{3: axes.Coil, 4: axes.Set, 5: axes.Contrast, 6: axes.Band, 10: axes.Repetition, 13: axes.Slice, 14: axes.Average, 15: axes.Unit},
	},
	MadeOf: "a BART array is a .cfl and a .hdr file", Arrays: openPair, Create: writePair,
	Members: func(path string) []string {
		data, header := cflPair(path)
		return []string{data, header}
	},
}

// cflPair returns the two files behind NAME, NAME.cfl or NAME.hdr.
func cflPair(path string) (data, header string) {
	ext := filepath.Ext(path)
	switch ext {
	case ".CFL", ".HDR":
		stem := strings.TrimSuffix(path, ext)
		return stem + ".CFL", stem + ".HDR"
	}
	if lower := strings.ToLower(ext); lower == ".cfl" || lower == ".hdr" {
		path = strings.TrimSuffix(path, ext)
	}
	return path + ".cfl", path + ".hdr"
}

func openPair(in *Input) ([]array.Source, error) {
	header, _, err := in.OpenCompanion(in.Files[1])
	if err != nil {
		return nil, err
	}
	src, err := cfl.Open(header, in.File, in.Size)
	return []array.Source{src}, err
}

func writePair(ctx context.Context, o *Output, v axes.View) error {
	dataPath, headerPath := cflPair(o.Path)
	return o.group.Write(headerPath, func(header io.Writer) error {
		return o.group.Write(dataPath, func(data io.Writer) error { return cfl.Write(header, data, o.source(ctx, v)) })
	})
}
