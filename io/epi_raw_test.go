package io_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/internal/twixtest"
	mriio "github.com/jointmri/jointmri/io"
)

func saveTwix(t *testing.T, m twixtest.Measurement) string {
	var file bytes.Buffer
	check(t, twixtest.WriteVD(&file, m))
	check(t, os.WriteFile("run.dat", file.Bytes(), 0o600))
	return "run.dat"
}

const writeISMRMRD = `
import json, h5py, numpy as np
counters = 'kspace_encode_step_1 kspace_encode_step_2 average slice contrast phase repetition set'.split()
counts = 'number_of_samples active_channels center_sample discard_pre discard_post encoding_space_ref trajectory_dimensions'.split()
head = [('flags', 'u8'), ('sample_time_us', 'f4'), ('idx', [(n, 'u2') for n in counters])] + [(n, 'u2') for n in counts]
head += [(n, 'f4', 3) for n in ('position', 'read_dir', 'phase_dir', 'slice_dir')]
packets, floats = json.load(open('packets.json')), h5py.vlen_dtype('f4')
table = np.zeros(len(packets), [('head', head), ('traj', floats), ('data', floats)])
for row, p, data in zip(table, packets, np.fromfile('samples', '<f4').reshape(len(packets), -1)):
    h = row['head']
    h['flags'] = sum(1 << flag - 1 for bit, flag in {21: 24, 22: 20, 24: 22}.items() if p['Mask'] >> bit & 1)
    h['number_of_samples'], h['active_channels'], h['center_sample'], h['sample_time_us'] = p['Samples'], p['Coils'], p['CentreColumn'], 5
    for name, key in zip(counters, 'Line Partition Average Slice Echo Phase Repetition Set'.split()):
        h['idx'][name] = p[key]
    h['position'], h['read_dir'], h['phase_dir'], h['slice_dir'] = p['Position'], (-1, 0, 0), (0, 1, 0), (0, 0, 1)
    row['traj'], row['data'] = data[:0], data
with h5py.File('run.h5', 'w') as f:
    f['dataset/data'] = table
    f.create_dataset('dataset/xml', data=[open('header.xml').read()], dtype=h5py.string_dtype())
`

// saveConverted writes a run's packets as ISMRMRD, which has no flag for single-band images.
func saveConverted(t *testing.T, e twixtest.EPI, m twixtest.Measurement, trajectory string) string {
	python := testenv.Python(t, "numpy", "h5py")
	space := func(name string, width int) string {
		return fmt.Sprintf("<%s><matrixSize><x>%d</x><y>%d</y><z>1</z></matrixSize><fieldOfView_mm><x>%d</x><y>%d</y><z>2</z></fieldOfView_mm></%[1]s>",
			name, width, e.Size, twixtest.Voxel*width, twixtest.Voxel*e.Size)
	}
	parameters := func(values map[string]float64) (text string) {
		for name, value := range values {
			text += fmt.Sprintf("<userParameterDouble><name>%s</name><value>%g</value></userParameterDouble>", name, value)
		}
		return text
	}
	lobe := map[string]float64{"rampUpTime": 100, "rampDownTime": 100, "flatTopTime": 300, "acqDelayTime": 30, "numSamples": float64(2 * e.Size), "dwellTime": 220 / float64(e.Size)}
	header := fmt.Sprintf(`<ismrmrdHeader><acquisitionSystemInformation><systemVendor>SIEMENS</systemVendor></acquisitionSystemInformation>
<encoding>%s%s<encodingLimits><kspace_encoding_step_1><center>%d</center></kspace_encoding_step_1></encodingLimits><trajectory>%s</trajectory>
<trajectoryDescription><identifier>ConventionalEPI</identifier>%s</trajectoryDescription></encoding><userParameters>%s</userParameters></ismrmrdHeader>`,
		space("encodedSpace", 2*e.Size), space("reconSpace", e.Size), e.Size/2, trajectory, parameters(lobe),
		parameters(map[string]float64{"MultiBandFactor": float64(e.Bands), "FOVShiftFactor": float64(e.Period)}))
	type head struct {
		twixtest.Counters
		Position [3]float32
	}
	var heads []head
	var samples bytes.Buffer
	for _, p := range m.Packets {
		heads = append(heads, head{p.Counters, p.Position})
		check(t, binary.Write(&samples, binary.LittleEndian, p.Data))
	}
	for name, content := range map[string][]byte{"header.xml": []byte(header), "packets.json": must(json.Marshal(heads))(t), "samples": samples.Bytes()} {
		check(t, os.WriteFile(name, content, 0o600))
	}
	testenv.Run(t, python, "-c", writeISMRMRD)
	return "run.h5"
}

// The Siemens file marks its single-band images, and the tests of the command compare it with the object.
func TestSingleBandImagesAreFoundWithoutTheirFlag(t *testing.T) {
	e := twixtest.EPI{Size: 32, Coils: 8, Slices: 4, Frames: 2, Bands: 2, Period: 3, Shift: 1.0 / 3, SingleBands: true, NavigatorShare: 1, Delay: 1, Phase: 0.5, Noise: 0.002}
	for name, save := range map[string]func(*testing.T, twixtest.Measurement) string{
		"ISMRMRD": func(t *testing.T, m twixtest.Measurement) string { return saveConverted(t, e, m, "cartesian") },
		"a research sequence, which states no factor": func(t *testing.T, m twixtest.Measurement) string {
			delete(m.Settings, "sSliceAcceleration.lMultiBandFactor")
			return saveTwix(t, m)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			m := e.Measurement()
			want, _ := scans(t, open(t, saveTwix(t, m), mriio.Options{}))
			study := open(t, save(t, m), mriio.Options{})
			got, _ := scans(t, study)
			if study.Multiband() != 2 || study.Layout().Slices != 4 || len(got) != len(want) {
				t.Fatalf("%d scans of %d bands in %+v", len(got), study.Multiband(), study.Layout())
			}
			for i, s := range got {
				if math.Abs(math.Abs(s.SliceShift)-e.Shift) > 1e-9 || s.SliceShift != want[i].SliceShift {
					t.Errorf("scan %d has the shift %g", i, s.SliceShift)
				}
				wantClose(t, "the groups", s.Data, want[i].Data, 1e-3)
				wantClose(t, "the single slices", s.Calibration, want[i].Calibration, 1e-3)
			}
		})
	}
}

func TestUnsupportedEPIIsRefusedByName(t *testing.T) {
	t.Chdir(t.TempDir())
	e := twixtest.EPI{Size: 16, Coils: 2, Slices: 4}
	volume := e.Measurement()
	volume.Settings["sKSpace.ucDimension"], volume.Settings["sKSpace.lImagesPerSlab"] = "4", "4"
	for i := range volume.Packets {
		p := &volume.Packets[i]
		p.Partition, p.CentrePartition, p.Slice, p.Position = p.Slice, 2, 0, [3]float32{}
	}
	groups := twixtest.EPI{Size: 32, Coils: 2, Slices: 2, Bands: 2}
	radial := groups.Measurement()
	radial.Settings["sKSpace.ucTrajectory"] = "2"

	wantError(t, failure(saveTwix(t, volume), mriio.Options{}), "3-D EPI")
	wantError(t, failure(saveTwix(t, radial), mriio.Options{}), "radial and spiral multiband")
	t.Run("ISMRMRD", func(t *testing.T) {
		wantError(t, failure(saveConverted(t, e, volume, "epi"), mriio.Options{}), "3-D EPI")
		wantError(t, failure(saveConverted(t, groups, radial, "radial"), mriio.Options{}), "radial and spiral multiband")
	})
}
