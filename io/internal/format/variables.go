package format

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/content"
	"github.com/jointmri/jointmri/io/internal/inflate"
	"github.com/jointmri/jointmri/io/internal/message"
)

// option returns how the user names a variable for the purpose.
func option(p axes.Purpose) string {
	return [...]string{
		"Options.Variable NAME", "Options.Variable NAME or FILE:NAME", "Options.Mask FILE:NAME", "Options.Trajectory FILE:NAME", "Options.Maps FILE:NAME",
		"Options.Calibration FILE:NAME", "Options.FieldMap FILE:NAME",
	}[p]
}

// Pick returns the variable that the user named or else the only one that plausible leaves.
func (in *Input) Pick(sources []array.Source, p axes.Purpose, plausible func([]array.Source) []array.Source, n *message.Notes) (array.Source, error) {
	if len(sources) == 0 {
		return nil, errors.New("the file holds no numeric array")
	}
	candidates := sources
	if in.Variable != "" {
		i := slices.IndexFunc(sources, func(src array.Source) bool { return src.Header().Name == strings.TrimPrefix(in.Variable, "/") })
		if i < 0 {
			return nil, in.missingVariable(sources)
		}
		candidates = sources[i : i+1]
	} else if len(sources) > 1 {
		if candidates = plausible(sources); len(candidates) != 1 {
			return nil, message.Usagef("cannot tell which variable is the %s: choose with %s among %s", p.Noun(), option(p), listVariables(sources))
		}
		n.Addf("took the %s from variable %q of %s; %s picks another", p.Noun(), candidates[0].Header().Name, in.Path, option(p))
	}
	shape := candidates[0].Header().Shape
	length, err := limit.StoredElements(shape...)
	switch {
	case err != nil:
	case length == 0:
		err = fmt.Errorf("the array is empty: its shape is %s", axes.FormatShape(shape))
	case in.Row.Compressed:
		err = inflate.CheckGrowth(8*length, in.Size)
	}
	return candidates[0], err
}

func (in *Input) missingVariable(sources []array.Source) error {
	if sources[0].Header().Name == "" {
		return message.Usagef("a %s file holds one array, so there is no variable %q to pick", in.Row.Name, in.Variable)
	}
	others := ""
	if in.Row.Skipped != nil {
		if skipped, err := in.Row.Skipped(in.File, in.Size); err == nil && len(skipped) > 0 {
			others = fmt.Sprintf("; these cannot be read: %.400q", strings.Join(skipped, ", "))
			if strings.Contains(others, " array)") {
				others += "; name one element of a cell or struct array, as in c{1} or s(1).field"
			}
		}
	}
	return message.Usagef("there is no numeric variable %q: the file has %s%s", in.Variable, listVariables(sources), others)
}

func listVariables(sources []array.Source) string {
	const most = 20
	var items []string
	for _, src := range sources[:min(len(sources), most)] {
		header, kind := src.Header(), "real"
		if header.Kind.IsComplex() {
			kind = "complex"
		}
		items = append(items, fmt.Sprintf("%.80q (%s %s)", header.Name, axes.FormatShape(header.Shape), kind))
	}
	if len(sources) > most {
		items = append(items, fmt.Sprintf("and %d more", len(sources)-most))
	}
	return strings.Join(items, ", ")
}

// PickImage returns the array that is to be read as an image.
func (in *Input) PickImage(sources []array.Source, n *message.Notes) (array.Source, error) {
	return in.Pick(sources, axes.ForImage, func(all []array.Source) []array.Source {
		return content.NarrowByName(content.Narrow(all, content.HoldsPlane), axes.ForImage)
	}, n)
}
