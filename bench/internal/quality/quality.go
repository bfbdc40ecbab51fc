// Package quality compares jointmri, with no options, with BART at the weights that are best for each case.
//
// The data folder holds fully sampled k-space in scans/NAME.npy, and undersampled k-space in
// cases/NAME-KIND.npy. Each scan or image in anatomy/ is undersampled in up to three ways. More cases are derived from those scans, from two in files/
// if they are there, and from BART's phantom. The output folder gets quality.md, quality.json and
// a picture for each case: the reference, both images, and both errors times five.
//
// It needs Debian's bart. BART's search takes some minutes, and is cached there.
package quality

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

// Run leaves out the derived cases if it is to be quick.
func Run(ctx context.Context, b *harness.Bench) error {
	only, err := regexp.Compile(b.Only)
	if err != nil {
		return err
	}
	peer, err := newTuner(b.Workspace, filepath.Join(b.Out, "cache"))
	if err != nil {
		return err
	}
	cases, err := loadCases(ctx, b.Data, !b.Quick, peer)
	if err != nil {
		return err
	}
	cases = slices.DeleteFunc(cases, func(c testCase) bool { return !only.MatchString(c.name) })
	if len(cases) == 0 {
		return errors.New("no case to run")
	}
	results := report{BART: peer.Version, Strength: b.Strength}
	for _, c := range cases {
		r, err := measure(ctx, c, peer, b)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		fmt.Fprintf(os.Stderr, "%-28s %.4f / %.4f = %.3f\n", r.Case, r.Ours, r.BART, r.Ratio)
		results.Rows = append(results.Rows, r)
	}
	results.summarise()
	fmt.Print(results.markdown())
	return results.write(b.Out)
}

func measure(ctx context.Context, c testCase, peer *tuner, b *harness.Bench) (row, error) {
	theirs, err := peer.best(ctx, c)
	if err != nil {
		return row{}, err
	}
	options := mri.Options{Strength: b.Strength}
	if c.noiseless {
		options.Samples = 50
	}
	result, err := mri.Reconstruct(ctx, c.scan, options)
	if err != nil {
		return row{}, err
	}
	ours := result.Image.Magnitude()
	r := row{
		Case: c.name, Family: c.family, BARTSettings: theirs.Settings, Summary: result.Summary,
		ZeroFilled: metric.Object(rootSumOfSquares(c.scan), c.reference),
		BART:       metric.Object(theirs.Image, c.reference),
		Ours:       metric.Object(ours, c.reference),
	}
	r.Ratio, r.Blotch = r.Ours/r.BART, c.blotch(ours)/c.blotch(theirs.Image)
	if c.noiseless {
		r.ErrorOverStd = c.errorOverStd(ours, result.Std.Magnitude())
	}
	base := filepath.Join(b.Out, c.name)
	if b.Save {
		if err := c.save(base); err != nil {
			return row{}, err
		}
	}
	return r, writePicture(base+".png", c, ours, theirs.Image)
}

// family is a set of cases that has a table of its own.
type family string

const (
	brains   family = "Brain"
	anatomy  family = "Anatomy"
	variants family = "Derived case"
)

// testCase is an undersampled scan, zero where not measured, and the root sum of squares of the full one.
type testCase struct {
	name      string
	scan      *kspace.Scan
	reference []float32
	family    family
	// noiseless says that the reference is the truth, so that the uncertainty can be judged.
	noiseless bool
	// wraps gives BART a try with two sets of maps too.
	wraps bool
}
