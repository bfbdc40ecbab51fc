package content

import (
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/axes"
)

// NamedPurpose returns what a variable's name says that it holds.
func NamedPurpose(name string) (p axes.Purpose, known bool) {
	name = strings.ToLower(name[strings.LastIndexAny(name, "/.")+1:])
	words := strings.FieldsFunc(name, func(r rune) bool { return r < 'a' || r > 'z' })
	has := func(wanted string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(strings.Fields(wanted), word) })
	}
	switch {
	case has("traj trajectory ktraj coord coords kx ky"):
		return axes.ForTrajectory, true
	case has("acs calib calibration refscan"):
		return axes.ForCalibration, true
	case has("kspace ksp kdata rawdata"):
		return axes.ForKSpace, true
	case has("mask masks pattern"):
		return axes.ForMask, true
	case has("fieldmap fmap hz") || has("field") && !has("view") || has("b") && strings.Contains(name, "b0"):
		return axes.ForField, true
	case has("map maps smap smaps mps sens csm sensitivity sensitivities"):
		return axes.ForMaps, true
	case has("image images img im truth recon reconstruction rss phantom"):
		return axes.ForImage, true
	case has("noise dcf weights"):
		return axes.ForOther, true
	}
	return 0, false
}

// Narrow keeps the candidates that pass the test, unless none does.
func Narrow(candidates []array.Source, keep func(array.Header) bool) []array.Source {
	kept := slices.DeleteFunc(slices.Clone(candidates), func(src array.Source) bool { return !keep(src.Header()) })
	if len(kept) == 0 {
		return candidates
	}
	return kept
}

// NarrowByName drops variables whose names say that they hold something else.
func NarrowByName(candidates []array.Source, p axes.Purpose) []array.Source {
	return Narrow(candidates, func(h array.Header) bool {
		named, known := NamedPurpose(h.Name)
		return !known || named == p
	})
}

// HoldsPlane tells a possible image or k-space from scalars, vectors and small matrices.
func HoldsPlane(h array.Header) bool {
	const fewest = 64
	length, _ := limit.StoredElements(h.Shape...)
	return len(axes.Long(h.Shape)) >= 2 && length >= fewest
}

// WithoutTrajectory drops a complex trajectory from the candidates for k-space:
// it is the smallest of them, or is called k if there is one coil.
func WithoutTrajectory(candidates []array.Source) []array.Source {
	smallest := int64(limit.Stored)
	length := func(h array.Header) int64 {
		n, _ := limit.StoredElements(h.Shape...)
		return n
	}
	for _, src := range candidates {
		smallest = min(smallest, length(src.Header()))
	}
	candidates = Narrow(candidates, func(h array.Header) bool { return length(h) > smallest })
	return Narrow(candidates, func(h array.Header) bool { return h.Name != "k" })
}
