package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// scope says in a sentence what the study is, and how much of it is shown.
func (r *Report) scope() string {
	var text strings.Builder
	frames, planes := r.axes()
	noun := "slices"
	if r.Volume {
		noun = "planes"
	}
	if planes.stride > 1 && len(r.views) > 0 {
		fmt.Fprintf(&text, " One in %d of the %d %s is shown%s.", planes.stride, planes.length, noun, flag(" in detail", r.Volume))
	}
	if frames.stride > 1 {
		fmt.Fprintf(&text, " One in %d of the %d frames is shown.", frames.stride, frames.length)
	}
	return text.String()
}

// where names the slices and frames of a finding as the sliders count them, or nothing if it concerns all.
func (r *Report) where(f Finding) string {
	var frames, planes []int
	for _, position := range f.Positions {
		frame, slice := r.locate(position)
		frames, planes = append(frames, frame), append(planes, slice)
	}
	var parts []string
	for _, along := range []struct {
		noun   string
		found  []int
		length int
	}{{strings.ToLower(r.sliceLabel()), planes, r.Slices}, {"frame", frames, r.Frames}} {
		found := slices.Compact(slices.Sorted(slices.Values(along.found)))
		switch {
		case len(found) == 0 || len(found) >= along.length:
		case len(found) == 1:
			parts = append(parts, along.noun+" "+runs(found))
		default:
			parts = append(parts, along.noun+"s "+runs(found))
		}
	}
	switch all := max(r.Frames, 1) * max(r.Slices, 1); {
	case parts != nil:
		return "In " + strings.Join(parts, " of ") + ": "
	case f.Positions != nil && len(f.Positions) < all:
		return fmt.Sprintf("In %d of the %d images: ", len(f.Positions), all)
	}
	return ""
}

func (r *Report) sliceLabel() string {
	if r.Volume {
		return "Plane"
	}
	return "Slice"
}

// runs writes rising numbers as 0–3, 7.
func runs(numbers []int) string {
	var parts []string
	for len(numbers) > 0 {
		length := 1
		for length < len(numbers) && numbers[length] == numbers[0]+length {
			length++
		}
		part := strconv.Itoa(numbers[0])
		if length > 1 {
			part += "–" + strconv.Itoa(numbers[length-1])
		}
		parts, numbers = append(parts, part), numbers[length:]
	}
	return strings.Join(parts, ", ")
}

// otherNotes leaves out the notes that repeat a repair.
func (r *Report) otherNotes() []string {
	return slices.DeleteFunc(slices.Clone(r.Notes), func(note string) bool {
		return slices.ContainsFunc(r.Repairs, func(f Finding) bool { return strings.HasSuffix(note, f.Message) })
	})
}
