package main

import (
	"fmt"
	"path/filepath"
	"strings"
)

func (r *infoResult) lines() (lines []string) {
	add := func(label, format string, args ...any) {
		lines = append(lines, label+"\t"+fmt.Sprintf(format, args...))
	}
	add("file", "%s", r.File)
	if r.Scans != nil {
		add("content", "a %v study (scans: %d)", r.Format, len(r.Scans))
		for _, scan := range r.Scans {
			add("scan", "%s: %s", filepath.Base(scan.Path), scan.Summary)
		}
		return lines
	}
	add("content", "%s, %s, in %v format", r.Content, map[bool]string{true: "complex", false: "real"}[r.Complex], r.Format)
	if r.Variable != "" {
		add("variable", "%s", r.Variable)
	}
	if len(r.Shape) > 0 {
		add("shape", "%s (%s)", strings.ReplaceAll(strings.Trim(fmt.Sprint(r.Shape), "[]"), " ", "×"), strings.Join(r.Axes, ", "))
	}
	add("slices", "%d", r.Slices)
	for i, n := range []int{r.Repetitions, r.Contrasts} {
		if n > 1 {
			add([]string{"repetitions", "contrasts"}[i], "%d", n)
		}
	}
	if r.Coils > 0 {
		add("coils", "%d", r.Coils)
	}
	if r.Height > 0 {
		add("grid", "%d×%d (y, x)", r.Height, r.Width)
	}
	if s := r.Spacing; s != nil {
		add("spacing", "%.4g×%.4g×%.4g mm (slice, y, x)", s[0], s[1], s[2])
	}
	if text := describeSequence(r.Metadata); text != "" {
		add("sequence", "%s", text)
	}
	if s := r.Sampling; s != nil {
		pattern := map[bool]string{true: "the same for all coils", false: "different for each coil"}[s.CommonMask]
		if r.TrajectorySamples > 0 {
			pattern = fmt.Sprintf("%d samples on a trajectory", r.TrajectorySamples)
		}
		add("sampling", "%.1f%% (acceleration %.2f), %s", 100*s.Fraction, 1/s.Fraction, pattern)
		if r.TrajectorySamples == 0 {
			add("calibration", "%d×%d", s.CalibrationHeight, s.CalibrationWidth)
		}
		add("noise", "standard deviation %.4g in each part, from the %s", s.NoiseStd, map[bool]string{true: "noise scan", false: "data"}[s.NoiseScan])
	}
	if r.Range != nil {
		add("values", "%.7g to %.7g, sum %.12g", r.Min, r.Max, r.Sum)
	}
	for line := range strings.Lines(r.Details) {
		add("header", "%s", strings.TrimSpace(line))
	}
	for _, note := range r.Notes {
		add("note", "%s", note)
	}
	for _, mend := range r.Repairs {
		add("repair", "%s [%s]", mend.Message, mend.Kind)
	}
	for _, w := range r.Warnings {
		add("warning", "%s [%s]", w.Message, w.Code)
	}
	return lines
}
