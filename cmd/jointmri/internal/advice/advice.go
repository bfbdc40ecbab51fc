// Package advice words the library's messages for the command line: where they name an option, it names the flag.
package advice

import (
	"os"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/jointmri/jointmri/kspace"
)

// flags pairs each name in the library with what the user types.
var flags = []struct{ option, flag string }{
	{"Options.Axes", "--axes"},
	{"Options.Variable", "--var"},
	{"Options.Mask", "--mask"},
	{"Options.Trajectory", "--traj"},
	{"Options.Height/Width", "--size"},
	{"Options.Sequence", "--seq"},
	{"Options.Frames", "--frames"},
	{"Options.SpokesPerFrame", "--spokes-per-frame"},
	{"Options.Multiband", "--multiband"},
	{"Options.SliceShift", "--slice-shift"},
	{"Options.Shots", "--shots"},
	{"Options.Maps", "--maps"},
	{"Options.TrajectoryUnits", "--traj-units"},
	{"Options.FieldOfView", "--fov"},
	{"Options.FieldOfViewDepth", "the depth in --fov"},
	{"Options.VoxelSize", "--voxel"},
	{"Options.Depth", "the depth in --size"},
	{"Options.CropHeight/CropWidth", "--crop"},
	{"Options.Strength", "--strength"},
	{"Options.Denoise", "--denoise"},
	{"Options.MaxIterations", "--max-iter"},
	{"Options.Calibration", "--calibration"},
	{"Options.FieldMap", "--field-map"},
	{"Options.Opposed", "--opposed"},
	{"Options.Dwell", "--dwell"},
	{"Options.EchoSpacing", "--echo-spacing"},
	{"Scan.Calibration", "--calibration"},
	{"Scan.Mask", "--mask"},
	{"ConvertReadouts", "convert --readouts"},
	{"ModelAuto", "--model auto"},
	{"ModelCoils", "--model coils"},
	{"ModelSense", "--model sense"},
	{"the transform Identity", "--transform identity"},
}

// Text returns a message with flags in place of options. It leaves the user's own words as they are: the
// program's arguments, and the given file names.
func Text(message string, files ...string) string {
	var b strings.Builder
	for i := 0; i < len(message); {
		text, length := message[i:i+1], 1
		for _, row := range flags {
			if end := i + len(row.option); strings.HasPrefix(message[i:], row.option) && standsAlone(message[:i], message[end:]) &&
				!isUsers(message, i, end, slices.Concat(files, os.Args[1:])) {
				text, length = row.flag, len(row.option)
			}
		}
		b.WriteString(text)
		i += length
	}
	return b.String()
}

// standsAlone reports whether what lies between two texts is a word of a sentence, and no part of a name.
func standsAlone(before, after string) bool {
	next, _ := utf8.DecodeRuneInString(strings.TrimLeft(after, ".,:;)") + " ")
	last, _ := utf8.DecodeLastRuneInString(" " + strings.TrimRight(before, "("))
	return unicode.IsSpace(last) && unicode.IsSpace(next)
}

// isUsers reports whether message[start:end] lies within one of the names, which may be FILE:NAME or --flag=FILE.
func isUsers(message string, start, end int, names []string) bool {
	for _, name := range names {
		for part := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == ':' || r == '=' }) {
			if len(part) >= end-start && strings.Contains(message[max(end-len(part), 0):min(start+len(part), len(message))], part) {
				return true
			}
		}
	}
	return false
}

// Notes is Text for each note. It never returns nil, so that JSON shows no notes as [].
func Notes(notes []string, files ...string) []string {
	worded := make([]string, len(notes))
	for i, note := range notes {
		worded[i] = Text(note, files...)
	}
	return worded
}

// Warnings is Text for the message of each warning. It never returns nil.
func Warnings(warnings []kspace.Warning, files ...string) []kspace.Warning {
	worded := make([]kspace.Warning, len(warnings))
	for i, warning := range warnings {
		worded[i] = kspace.Warning{Code: warning.Code, Message: Text(warning.Message, files...)}
	}
	return worded
}

// Error is Text for an error, which [errors.Is] still sees through. It returns nil for nil.
func Error(err error, files ...string) error {
	if err == nil {
		return nil
	}
	return worded{err, Text(err.Error(), files...)}
}

type worded struct {
	cause error
	text  string
}

func (w worded) Error() string { return w.text }
func (w worded) Unwrap() error { return w.cause }
