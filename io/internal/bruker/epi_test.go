package bruker

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// echoPlanar stores a scan's lines as interleaved shots of echoes in both directions, which follow some samples that are not for the image.
// Its header lists the steps in the order of k-space or of measurement.
func echoPlanar(s *synthetic, shots int, inOrderOfMeasurement bool) map[string][]byte {
	const lead, bytesPerSample = 5, 8
	var data []byte
	var measured []int
	for repetition := range s.repetitions {
		measured = nil
		for shot := range shots {
			var steps []int
			for i := shot; i < len(s.phases); i += shots {
				steps = append(steps, s.phases[i])
			}
			measured = append(measured, steps...)
			for _, slice := range s.sliceOrder {
				for coil := range s.gains {
					data = append(data, slices.Repeat([]byte{0x41}, lead*bytesPerSample)...)
					for echo, step := range steps {
						line := slices.Collect(slices.Chunk(s.readout([2]int{step}, repetition, 0, 0, slice), bytesPerSample))[coil*s.samples:][:s.samples]
						if echo%2 == 1 {
							slices.Reverse(line)
						}
						data = append(data, slices.Concat(line...)...)
					}
				}
			}
		}
	}
	stated, echoes := *s, len(s.phases)/shots
	stated.samples = lead + echoes*s.samples
	stated.extra = map[string]any{"PVM_EpiNShots": shots, "PVM_EpiNEchoes": echoes, "PVM_EpiMatrix": []int{s.samples, len(s.phases)}, "PVM_EchoPosition": 50}
	if inOrderOfMeasurement {
		stated.phases = measured
	}
	files := stated.files()
	files[fidFile] = data
	return files
}

func TestShotsOfAnEPI(t *testing.T) {
	for _, shots := range []int{1, 2, 3, 4} {
		for _, inOrderOfMeasurement := range []bool{false, true} {
			t.Run(fmt.Sprint(shots, inOrderOfMeasurement), func(t *testing.T) {
				s := plain()
				s.gains, s.repetitions = []float64{1, 2}, 2
				s.slices, s.sliceOrder = []slice{{axial, raw.Vector{0, -1, -2}}, {axial, raw.Vector{0, -1, 0}}, {axial, raw.Vector{0, -1, 2}}}, []int{0, 2, 1}
				a, err := assemble(t, write(t, echoPlanar(s, shots, inOrderOfMeasurement)))
				if err != nil {
					t.Fatal(err)
				}
				for i := range s.repetitions * len(s.slices) {
					checkPoint(t, s, a, i/3, 0, 0, i%3, i%3)
				}
				if scan, err := a.Scan(0, 0); err != nil || int(slices.Max(scan.Shots)) != shots-1 {
					t.Errorf("the scan has other shots than %d: %v", shots, err)
				}
			})
		}
	}
}

func TestUnsupportedEPIIsRefusedByName(t *testing.T) {
	volume, double := plain(), plain()
	volume.matrix[2], volume.partitions, volume.extra = 4, span(-2, 2), map[string]any{"PVM_EpiNShots": 1}
	double.extra = map[string]any{"PVM_EpiNShots": 1, "PVM_EpiCombine": "Yes"}
	for want, s := range map[string]*synthetic{"3-D EPI": volume, "double sampling": double} {
		if _, err := assemble(t, write(t, s.files())); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal of %s", err, want)
		}
	}
}
