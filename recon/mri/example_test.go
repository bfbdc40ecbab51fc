package mri_test

import (
	"context"
	"fmt"
	"log"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

func ExampleReconstruct() {
	scan, err := kspace.Simulate(kspace.Phantom(128, 128), kspace.Acquisition{
		Coils: 8, Maps: kspace.Sensitivities(128, 128, 8), Mask: kspace.LineMask(128, 128, 3, 24), NoiseVariance: 1e-4,
	})
	if err != nil {
		log.Fatal(err)
	}
	result, err := mri.Reconstruct(context.Background(), scan, mri.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v model, %.2f at the centre\n", result.Summary.Model, result.Image.Magnitude()[64*128+64])
	// Output: sense model, 0.20 at the centre
}
