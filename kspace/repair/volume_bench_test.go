package repair_test

import (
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
