package repair_test

import (
	"fmt"
	"testing"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// BenchmarkSoundVolume sets the checks of a sound volume against one pass that sums its power.
func BenchmarkSoundVolume(b *testing.B) {
	n := size{96, 96, 96}
	for name, a := range map[string]kspace.VolumeAcquisition{
		"grid": {Mask: randomReadouts(n)}, "spokes": {Trajectory: kspace.KooshballTrajectory(96, 96, 96, 4000, 192)},
	} {
		v := measureSolid(b, 1, skull, n, 8, a)
		b.Run(name+"/checks", func(b *testing.B) {
			for b.Loop() {
				if _, err := repair.MendVolume(b.Context(), v, repair.Options{}); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(name+"/pass", func(b *testing.B) {
			power := make([]float32, v.Samples())
			for b.Loop() {
				for c := range v.Coils {
					for i, value := range v.Data[c*len(power):][:len(power)] {
						power[i] += real(value)*real(value) + imag(value)*imag(value)
					}
				}
			}
		})
	}
}

func BenchmarkSoundSlice(b *testing.B) {
	for _, c := range [][2]int{{8, 256}, {32, 320}} {
		b.Run(fmt.Sprintf("%d coils of %d", c[0], c[1]), func(b *testing.B) {
			scan := head(b, c[1], c[1], c[0], 1, kspace.Acquisition{})
			for b.Loop() {
				if r, err := repair.Mend(b.Context(), scan, repair.Options{}); err != nil || r.Repairs != nil {
					b.Fatal(r, err)
				}
			}
		})
	}
}
