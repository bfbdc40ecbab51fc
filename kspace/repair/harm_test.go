package repair_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/kspace/repair"
)

// limbs measures two discs side by side, of which a share of the radius overhangs the field of view and wraps around.
func limbs(t *testing.T, coils int, overhang float64) *kspace.Scan {
	const n, gap = 64, 0.1
	radius := (1 - gap) / (2 - overhang)
	image, maps := &kspace.Image{Height: n, Width: n}, &kspace.Image{Height: n, Width: n, Pixels: make([]complex64, coils*n*n)}
	for i := range n * n {
		image.Pixels = append(image.Pixels, 1)
		for _, wrapped := range []float64{-2, 0, 2} {
			y, x := float64(2*(i/n-n/2))/n+wrapped, float64(2*(i%n-n/2))/n
			for c := range coils {
				loop := cmplx.Rect(1.3, 2*math.Pi*float64(c)/float64(coils))
				gain := cmplx.Rect(math.Exp(-math.Pow(cmplx.Abs(complex(x, y)-loop), 2)/2), real(loop)*y/2)
				maps.Pixels[c*n*n+i] += complex64(gain * complex(ellipse(gap+radius, 0, radius, radius)(math.Abs(y), x), 0))
			}
		}
	}
	return simulate(t, image, kspace.Acquisition{Maps: maps, NoiseVariance: 1e-5})
}

func TestLimbsThatOverhangStayInPlace(t *testing.T) {
	for _, overhang := range []float64{0.2, 0.4, 0.6, 0.8} {
		sound := limbs(t, 8, overhang)
		if overhang < 0.7 {
			mend(t, sound, repair.Options{})
		} else { // most of the image is blended
			expectWarning(t, mendAnyhow(t, sound, repair.Options{}), "swapped")
		}
		// One coil cannot tell.
		if r := mendAnyhow(t, limbs(t, 1, overhang), repair.Options{}); r.Repairs != nil && (r.Warnings == nil || overhang < 0.5) {
			t.Errorf("one coil, overhang %g: %v %v", overhang, r.Repairs, r.Warnings)
		}
		// Swapped, they look like one object in the middle, and must not be moved the wrong way along x.
		if r := mendAnyhow(t, alternate(sound, 1, 0), repair.Options{}); r.Repairs != nil {
			expectClose(t, r.Scan.Data, sound.Data, 0)
		}
	}
}

func TestAnObjectOfTwiceTheFieldOfViewIsNotSwappedInSilence(t *testing.T) {
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 5))
		whole := simulate(t, picture(r, textured(r, ellipse(0, 0, 2, 0.8)), 96, 48, 1), kspace.Acquisition{Maps: kspace.Sensitivities(96, 48, 8), NoiseVariance: 1e-5})
		folded := &kspace.Scan{Contrasts: 1, Coils: 8, Height: 48, Width: 48}
		for row := 0; row < 8*96; row += 2 {
			folded.Data = append(folded.Data, whole.Data[row*48:][:48]...)
		}
		if result := mendAnyhow(t, folded, repair.Options{}); result.Repairs != nil {
			expectWarning(t, result, "twice the field of view")
		}
	}
}

func TestASwappedObjectWithANeckIsMendedOrWarnedOf(t *testing.T) {
	body, neck := ellipse(0.3, 0, 0.36, 0.9), ellipse(0, 0, 1.12, 0.45)
	for _, coils := range []int{1, 6} {
		r := rand.New(rand.NewPCG(1, 6))
		outline := func(y, x float64) float64 { return max(body(y, x), neck(y, x)) }
		sound := simulate(t, picture(r, outline, 64, 64, 1), kspace.Acquisition{Maps: kspace.Sensitivities(64, 64, coils), NoiseVariance: 1e-5})
		mend(t, sound, repair.Options{})
		if result := mendAnyhow(t, alternate(sound, 1, 0), repair.Options{}); coils == 1 {
			expectWarning(t, result, "may be swapped")
		} else {
			expectClose(t, result.Scan.Data, sound.Data, 0)
		}
	}
}

func TestALostCentreIsRightOrWarnedOf(t *testing.T) {
	for seed := range uint64(6) {
		r := rand.New(rand.NewPCG(seed, 3))
		sound := simulate(t, picture(r, textured(r, ellipse(0, 0, 2, 2)), 48, 48, 1), kspace.Acquisition{Maps: kspace.Sensitivities(48, 48, 3), NoiseVariance: 1e-4})
		sound.Mask = nil
		flawed := edit(sound, func(_, y, x int, v complex64) complex64 { return v * complex(float32(inside(y != 0 || x != 0)), 0) })
		if result := mendAnyhow(t, flawed, repair.Options{}); result.Warnings == nil {
			expectClose(t, result.Scan.Data, sound.Data, 0.05)
		}
	}
}

// These objects have stripes or straight edges that a large phase between the lines would partly empty.
func TestPeriodicObjectsAreNotTakenForGhosts(t *testing.T) {
	for _, seed := range []uint64{361, 795, 821, 885, 1120, 1138, 1202, 1223} {
		scan, name := soundScan(t, seed)
		if r := mendAnyhow(t, scan, repair.Options{}); !same(r.Scan, scan) {
			t.Errorf("%s: %v", name, r.Repairs)
		}
	}
}
