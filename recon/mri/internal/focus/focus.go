// Package focus asks the prior whether the lines of k-space belong together.
//
// The image and the maps absorb much of a movement, and with one coil all of it, so the residual shows little. But ghosts
// and doubled edges cost dearly under the prior, and that cost falls once each line may have a phase and a shift of its own.
// Any image gains a little from so many free numbers, and about as much along its rows as along its columns.
// Only lines that really disagree gain far more than those across them.
package focus

import (
	"cmp"
	"math"
	"slices"

	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/internal/tile"
	"github.com/jointmri/jointmri/internal/vec"
)

// Side is that of the middle of k-space, which holds most of what a flaw does to the image.
const Side = 64

// faintestSignal is the ratio of the signal level to the noise below which a plane is not judged.
const faintestSignal = 5

// Disorder has the shares by which an image would change for the better if its lines were set right in three ways.
type Disorder struct {
	// Turned gives each line a phase and a shift, Exchanged puts two in each other's place, and Shifted undoes one lasting movement.
	Turned, Exchanged, Shifted float64
}

// Find takes a centred spectrum with sides from [Side]/2 to [Side], which it spoils, and the variance of its noise.
func Find(spectrum tile.Block[float32], height, width int, noise float64) (Disorder, error) {
	plan, err := fft.NewPlan[float32]([]int{height, width})
	if err != nil {
		return Disorder{}, err
	}
	other := tile.Split(simd.Make[float32](2 * height * width))
	other.Set(spectrum)
	plan.Inverse(other.Re, other.Im)
	level := signalLevel(other)
	if noise /= level * level; !(noise < 1.0/(faintestSignal*faintestSignal)) {
		return Disorder{}, nil
	}
	vec.Scale(spectrum.Re, float32(1/level), spectrum.Re)
	vec.Scale(spectrum.Im, float32(1/level), spectrum.Im)
	for i := range spectrum.Re {
		at := i%width*height + i/width
		other.Re[at], other.Im[at] = spectrum.Re[i], spectrum.Im[i]
	}
	// An array does not say along which axis it was read.
	var gains, changes, exchanged, shifted [2]float64
	var errs [2]error
	parallel.For(2, func(axis int) {
		var s *search
		if s, errs[axis] = newSearch([2]tile.Block[float32]{spectrum, other}[axis], [2]int{height, width}[axis], noise); errs[axis] == nil {
			exchanged[axis] = s.exchange()
			shifted[axis], errs[axis] = s.shiftBack()
			gains[axis], changes[axis] = s.descend()
		}
	})
	var turned float64
	if lead := gains[0] - gains[1]; math.Abs(lead) > leastGain {
		turned = max((changes[0]-changes[1])*math.Copysign(1, lead), 0)
	}
	return Disorder{turned, slices.Max(exchanged[:]), slices.Max(shifted[:])}, cmp.Or(errs[:]...)
}

// signalLevel returns about the brightness of the brightest tissue.
func signalLevel(image tile.Block[float32]) float64 {
	power := simd.Make[float32](len(image.Re))
	vec.AddSquares(power, image.Re, image.Im)
	return 1.25 * math.Sqrt(vec.Dot(power, power)/(vec.Dot(image.Re, image.Re)+vec.Dot(image.Im, image.Im)))
}
