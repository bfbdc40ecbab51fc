package io_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/internal/twixtest"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/internal/patient"
)

// The scans have voxels of 10 mm. Along the readout, phase and slice gradients, they have these sizes.
const examVoxel = 10.0

var examMatrix = [3]int{16, 12, 6}

// An exam is four points of different brightness, which no turn or mirror maps on to themselves, in a scanner.
type exam struct {
	isVolume  bool
	turn      r3.Rotation
	gradients [3]r3.Vec // readout, phase and slice
	centre    r3.Vec
	table     float64
	points    [4]r3.Vec // point i has the brightness i+1
}

func newExam(random *rand.Rand, isVolume bool) *exam {
	vector := func() r3.Vec {
		return r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
	}
	e := &exam{isVolume: isVolume, turn: r3.NewRotation(2*math.Pi*random.Float64(), vector()), centre: r3.Scale(40, vector()), table: float64(random.IntN(200) - 100)}
	e.gradients = [3]r3.Vec{e.turn.Rotate(r3.Vec{Y: 1}), e.turn.Rotate(r3.Vec{X: 1}), e.turn.Rotate(r3.Vec{Z: 1})}
	for i, voxels := range [4][3]float64{{5, 2, 1}, {-3, 4, 1}, {1, -5, 0}, {-6, -1, -1}} {
		e.points[i] = r3.Add(e.centre, combine(e.gradients, voxels, examVoxel))
	}
	return e
}

func combine(axes [3]r3.Vec, along [3]float64, scale float64) (v r3.Vec) {
	for i, axis := range axes {
		v = r3.Add(v, r3.Scale(scale*along[i], axis))
	}
	return v
}

// An examLine is a readout, in the form that saveISMRMRD's script reads.
type examLine struct {
	Line, Partition, Slice int
	Position               [3]float64
	Samples                []float32
}

// measure steps through k-space along some axes, and calls each with a line's place along the second and third, and its slice's offset.
// The receiver's sign is that of the exponent. A 2-D scan has three slices, out of order.
func (e *exam) measure(axes [3]r3.Vec, sign float64, each func(ky, kz, offset float64)) (lines []examLine) {
	outer := 3
	if e.isVolume {
		outer = examMatrix[2]
	}
	for i := range outer * examMatrix[1] {
		l := examLine{Line: i % examMatrix[1]}
		k, offset := [3]float64{1: float64(l.Line)/float64(examMatrix[1]) - 0.5}, 0.0
		if e.isVolume {
			l.Partition = i / examMatrix[1]
			k[2] = float64(l.Partition)/float64(examMatrix[2]) - 0.5
		} else {
			l.Slice = i / examMatrix[1]
			offset = []float64{0, examVoxel, -examVoxel}[l.Slice]
		}
		position := r3.Add(e.centre, r3.Scale(offset, axes[2]))
		for x := range 2 * examMatrix[0] {
			k[0] = float64(x)/float64(2*examMatrix[0]) - 0.5
			var sum complex128
			for n, point := range e.points {
				if from := r3.Sub(point, position); e.isVolume || math.Abs(r3.Dot(from, axes[2])) < examVoxel/2 {
					sum += cmplx.Rect(float64(n+1), sign*2*math.Pi*r3.Dot(combine(axes, k, 1/examVoxel), from))
				}
			}
			l.Samples = append(l.Samples, float32(real(sum)), float32(imag(sum)))
		}
		l.Position = patient.Coordinates(position)
		lines = append(lines, l)
		each(k[1]/examVoxel, k[2]/examVoxel, offset)
	}
	return lines
}

func (e *exam) product(sign float64) []examLine {
	return e.measure(e.gradients, sign, func(_, _, _ float64) {})
}

// pulseq saves a sequence and plays it. Axes name the sequence's axis for the readout, the phase and the slice, and played
// says how the interpreter lays each along that gradient. The sequence's own polarities are random.
func (e *exam) pulseq(t *testing.T, random *rand.Rand, name, definition string, axes [3]int, played [3]float64) []examLine {
	var polarity, fov [3]float64
	var directions [3]r3.Vec
	for i := range directions {
		polarity[i], fov[axes[i]] = float64(2*random.IntN(2)-1), float64(examMatrix[i])*examVoxel/1000
		directions[i] = r3.Scale(polarity[i]*played[i], e.gradients[i])
	}
	var blocks, pulses, traps []string
	row := func(table *[]string, format string, args ...any) int {
		*table = append(*table, fmt.Sprint(len(*table)+1, " ", fmt.Sprintf(format, args...)))
		return len(*table)
	}
	// A block has trapezoids with ramps of 100 µs and a top of 320 µs. Their areas are in cycles per millimetre.
	const amplitudePerArea = 1000 / 420e-6
	block := func(pulse, adc int, areas [3]float64) {
		var ids [3]int
		for i, area := range areas {
			if area != 0 {
				ids[axes[i]] = row(&traps, "%.9g 100 320 100 0", polarity[i]*area*amplitudePerArea)
			}
		}
		row(&blocks, "52 %d %d %d %d %d 0", pulse, ids[0], ids[1], ids[2], adc)
	}
	const readout = 420 / 320.0 / examVoxel
	selection := 0.16
	if e.isVolume {
		selection = 0
	}
	lines := e.measure(directions, 1, func(ky, kz, offset float64) {
		block(row(&pulses, "100 1 2 3 160 100 0 0 %.9g 0 e", selection*amplitudePerArea*offset/1000), 0, [3]float64{2: selection})
		block(0, 0, [3]float64{-readout/2 - 0.25/examVoxel/float64(examMatrix[0]), ky, kz - selection/2})
		block(0, 1, [3]float64{readout})
	})
	check(t, os.WriteFile(name, fmt.Appendf(nil, "[VERSION]\nmajor 1\nminor 5\n[DEFINITIONS]\nFOV %g %g %g\n%s\n[BLOCKS]\n%s\n[RF]\n%s\n[TRAP]\n%s\n"+
		"[ADC]\n1 32 10000 100 0 0 0 0 0\n[SHAPES]\nshape_id 1\nnum_samples 2\n1\n1\nshape_id 2\nnum_samples 2\n0\n0\nshape_id 3\nnum_samples 2\n0\n320\n",
		fov[0], fov[1], fov[2], definition, strings.Join(blocks, "\n"), strings.Join(pulses, "\n"), strings.Join(traps, "\n")), 0o600))
	for i, l := range lines { // the interpreter knows nothing of lines or slices
		lines[i] = examLine{Position: patient.Coordinates(e.centre), Samples: l.Samples}
	}
	return lines
}

func (e *exam) saveTwix(t *testing.T, name, sequence string, lines []examLine) {
	m := twixtest.Measurement{Settings: map[string]string{
		"tSequenceFileName": sequence, "sKSpace.lBaseResolution": "16", "lScanRegionPosTra": fmt.Sprint(e.table),
		"sSliceArray.asSlice[0].dReadoutFOV": "160", "sSliceArray.asSlice[0].dPhaseFOV": "120", "sSliceArray.asSlice[0].dThickness": "10",
	}}
	if e.isVolume && sequence != "pulseq" {
		m.Settings["sKSpace.ucDimension"], m.Settings["sKSpace.lImagesPerSlab"], m.Settings["sSliceArray.asSlice[0].dThickness"] = "4", "6", "60"
	}
	for _, l := range lines {
		p := twixtest.Packet{
			Counters: twixtest.Counters{
				Samples: 32, Coils: 1, Line: uint16(l.Line), Partition: uint16(l.Partition), Slice: uint16(l.Slice), CentreColumn: 16, CentreLine: 6, CentrePartition: 3,
			},
			Position:   [3]float32{float32(l.Position[0]), float32(l.Position[1]), float32(l.Position[2] - e.table)},
			Quaternion: [4]float32{float32(e.turn.Real), float32(e.turn.Imag), float32(e.turn.Jmag), float32(e.turn.Kmag)},
		}
		for parts := range slices.Chunk(l.Samples, 2) {
			p.Data = append(p.Data, complex(parts[0], parts[1]))
		}
		m.Packets = append(m.Packets, p)
	}
	var file bytes.Buffer
	check(t, twixtest.WriteVD(&file, m))
	check(t, os.WriteFile(name, file.Bytes(), 0o600))
}

type examISMRMRD struct {
	Name, Header string
	Directions   [3][3]float64
	Lines        []examLine
}

func (e *exam) ismrmrd(name, vendor string, lines []examLine) examISMRMRD {
	depth := 1
	if e.isVolume {
		depth = examMatrix[2]
	}
	space := func(tag string, width int) string {
		return fmt.Sprintf("<%s><matrixSize><x>%d</x><y>12</y><z>%d</z></matrixSize><fieldOfView_mm><x>%[2]d0</x><y>120</y><z>%[3]d0</z></fieldOfView_mm></%[1]s>", tag, width, depth)
	}
	f := examISMRMRD{Name: name, Lines: lines, Header: "<ismrmrdHeader><acquisitionSystemInformation><systemVendor>" + vendor +
		"</systemVendor></acquisitionSystemInformation><encoding>" + space("encodedSpace", 32) + space("reconSpace", 16) + "</encoding></ismrmrdHeader>"}
	for i, gradient := range e.gradients {
		f.Directions[i] = patient.Coordinates(gradient)
	}
	return f
}

// saveISMRMRD has h5py write the files, with the types of one of the project's own.
func saveISMRMRD(t *testing.T, template string, files []examISMRMRD) {
	python := testenv.Python(t, "numpy", "h5py")
	check(t, os.WriteFile("files.json", must(json.Marshal(files))(t), 0o600))
	testenv.Run(t, python, "-c", `
import json, sys, h5py, numpy as np
record = h5py.File(sys.argv[1])['dataset/data'].dtype
for file in json.load(open('files.json')):
    table = np.zeros(len(file['Lines']), record)
    head = table['head']
    head['number_of_samples'], head['active_channels'], head['center_sample'] = 32, 1, 16
    head['read_dir'], head['phase_dir'], head['slice_dir'] = file['Directions']
    head['position'] = [line['Position'] for line in file['Lines']]
    for counter, key in ('kspace_encode_step_1', 'Line'), ('kspace_encode_step_2', 'Partition'), ('slice', 'Slice'):
        head['idx'][counter] = [line[key] for line in file['Lines']]
    for i, line in enumerate(file['Lines']):
        table['data'][i], table['traj'][i] = np.float32(line['Samples']), np.float32([])
    with h5py.File(file['Name'], 'w') as out:
        out.create_dataset('dataset/xml', data=[file['Header']], dtype=h5py.string_dtype())
        out['dataset/data'] = table`, template)
}

// wantPoints checks that the voxels with signal are the points, each at its place in the patient.
func (e *exam) wantPoints(t *testing.T, name string, opts mriio.Options) {
	t.Helper()
	type voxel struct {
		at         r3.Vec
		brightness float64
	}
	study := open(t, name, opts)
	g := study.Layout().Geometry
	var voxels []voxel
	all, _ := scans(t, study)
	for slice, s := range all {
		check(t, fft.Inverse(s.Data, []int{s.Height, s.Width}, 0, 1))
		for i, v := range s.Data {
			steps := [3]r3.Vec{patient.Vec(g.StepX), patient.Vec(g.StepY), patient.Vec(g.StepSlice)}
			at := r3.Add(patient.Vec(g.Origin), combine(steps, [3]float64{float64(i % s.Width), float64(i / s.Width), float64(slice)}, 1))
			voxels = append(voxels, voxel{at, cmplx.Abs(complex128(v))})
		}
	}
	slices.SortFunc(voxels, func(a, b voxel) int { return int(math.Copysign(1, b.brightness-a.brightness)) })
	for i, v := range voxels[:4] {
		if want := e.points[3-i]; r3.Norm(r3.Sub(v.at, want)) > 0.02 || g.Space != array.ScannerSpace {
			t.Errorf("%s (3-D %t): point %d is at %.1f in %v space, want %.1f", name, e.isVolume, 3-i, v.at, g.Space, want)
		}
	}
	if voxels[4].brightness > 0.01*voxels[3].brightness {
		t.Errorf("%s: a voxel without a point has %g of the faintest one's signal", name, voxels[4].brightness/voxels[3].brightness)
	}
}

func TestEveryRoutePlacesAnObjectAlike(t *testing.T) {
	template := must(os.Getwd())(t) + "/../testdata/ismrmrd/volume.h5"
	t.Chdir(t.TempDir())
	random := rand.New(rand.NewPCG(1, 2))
	var files []examISMRMRD
	var checks []func(*testing.T)
	for i := range 12 {
		e := newExam(random, i%2 == 0)
		convert := func(name, vendor string, lines []examLine, opts mriio.Options) {
			files = append(files, e.ismrmrd(name, vendor, lines))
			checks = append(checks, func(t *testing.T) { e.wantPoints(t, name, opts) })
		}
		name := fmt.Sprint(i, "-product")
		e.saveTwix(t, name+".dat", "gre", e.product(1))
		e.wantPoints(t, name+".dat", mriio.Options{})
		convert(name+".h5", []string{"SIEMENS", "Siemens Healthineers"}[i/2%2], e.product(1), mriio.Options{})
		convert(name+"-standard.h5", "another", e.product(-1), mriio.Options{})
		for _, m := range []struct {
			definition string
			axes       [3]int
			played     [3]float64
		}{
			{"", [3]int{0, 1, 2}, [3]float64{-1, -1, -1}},
			{"OrientationMapping TRA", [3]int{0, 1, 2}, [3]float64{-1, -1, -1}},
			{"OrientationMapping SAG", [3]int{2, 1, 0}, [3]float64{-1, 1, -1}},
			{"OrientationMapping COR", [3]int{2, 0, 1}, [3]float64{1, 1, -1}},
		} {
			name := fmt.Sprint(i, "-pulseq ", m.definition)
			lines := e.pulseq(t, random, name+".seq", m.definition, m.axes, m.played)
			e.saveTwix(t, name+".dat", "pulseq", lines)
			e.wantPoints(t, name+".dat", mriio.Options{})
			convert(name+".h5", "SIEMENS", lines, mriio.Options{Sequence: name + ".seq"})
		}
	}
	t.Run("ISMRMRD", func(t *testing.T) {
		saveISMRMRD(t, template, files)
		for _, check := range checks {
			check(t)
		}
	})
}

func TestDoubtfulOrientationsAreNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	random := rand.New(rand.NewPCG(3, 4))
	e := newExam(random, true)
	for name, want := range map[string]array.Space{"TRA": array.ScannerSpace, "SAG": array.ScannerSpace, "COR": array.ScannerSpace, "OBL": array.UnknownSpace} {
		e.saveTwix(t, "a.dat", "pulseq", e.pulseq(t, random, "a.seq", "OrientationMapping "+name, [3]int{0, 1, 2}, [3]float64{1, 1, 1}))
		study := open(t, "a.dat", mriio.Options{})
		if warned := strings.Contains(fmt.Sprint(study.Warnings()), name); warned != (name != "TRA") || study.Layout().Geometry.Space != want {
			t.Errorf("%s: %v space, with the warnings %v", name, study.Layout().Geometry.Space, study.Warnings())
		}
	}
	must(mriio.ConvertReadouts(t.Context(), "a.dat", "a.npy", mriio.Options{}))(t)
	if g := open(t, "a.npy", mriio.Options{Sequence: "a.seq"}).Layout().Geometry; g.Space != array.UnknownSpace {
		t.Errorf("an array is in %v space", g.Space)
	}
}
