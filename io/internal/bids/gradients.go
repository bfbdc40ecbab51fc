package bids

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/patient"
)

func row(weightings []array.Weighting, value func(array.Weighting) float64) string {
	var texts []string
	for _, w := range weightings {
		texts = append(texts, strconv.FormatFloat(math.Round(value(w)*1e6)/1e6+0, 'f', -1, 64))
	}
	return strings.Join(texts, " ") + "\n"
}

// BValues returns the text of a .bval file.
func BValues(weightings []array.Weighting) string {
	return row(weightings, func(w array.Weighting) float64 { return w.B })
}

// BVectors returns the text of a .bvec file: a row for each axis of the image. As FSL has it, the first is reversed if the axes are right-handed.
func BVectors(weightings []array.Weighting, g *array.Geometry) string {
	x, y := r3.Unit(patient.Vec(g.StepX)), r3.Unit(patient.Vec(g.StepY))
	z := r3.Cross(x, y)
	if r3.Dot(z, patient.Vec(g.StepSlice)) < 0 {
		z = r3.Scale(-1, z)
	} else {
		x = r3.Scale(-1, x)
	}
	text := ""
	for _, axis := range []r3.Vec{x, y, z} {
		text += row(weightings, func(w array.Weighting) float64 { return r3.Dot(axis, patient.Vec(w.Direction)) })
	}
	return text
}
