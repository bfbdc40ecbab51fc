package quality

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// loadCases returns the cases in the data folder, and then the derived ones if asked.
func loadCases(ctx context.Context, data string, derived bool, peer *tuner) ([]testCase, error) {
	scans, err := readFolder(filepath.Join(data, "scans"))
	if err != nil {
		return nil, err
	}
	given, err := readFolder(filepath.Join(data, "cases"))
	if err != nil {
		return nil, err
	}
	var cases []testCase
	for _, g := range given {
		full, err := sourceOf(g, scans)
		if err != nil {
			return nil, err
		}
		cases = append(cases, testCase{name: g.name, scan: g.scan, reference: rootSumOfSquares(full), family: brains, wraps: strings.Contains(g.name, "wrap")})
	}
	others, err := anatomyCases(filepath.Join(data, "anatomy"))
	if err != nil {
		return nil, err
	}
	cases = append(cases, others...)
	if !derived {
		return cases, nil
	}
	for i, s := range scans {
		cases = append(cases, variations(s, i)...)
	}
	more, err := otherSources(ctx, data, peer)
	return append(cases, more...), err
}

type namedScan struct {
	name string
	scan *kspace.Scan
}

func readFolder(folder string) ([]namedScan, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var scans []namedScan
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry.Name(), ".npy"); ok {
			scan, err := mriio.ReadScan(filepath.Join(folder, entry.Name()))
			if err != nil {
				return nil, err
			}
			scans = append(scans, namedScan{name, scan})
		}
	}
	return scans, nil
}

// sourceOf returns the scan with the longest name that starts the case's.
func sourceOf(c namedScan, scans []namedScan) (*kspace.Scan, error) {
	var best namedScan
	for _, s := range scans {
		if strings.HasPrefix(c.name, s.name+"-") && len(s.name) > len(best.name) {
			best = s
		}
	}
	if s := best.scan; s == nil || s.Coils != c.scan.Coils || s.Height != c.scan.Height || s.Width != c.scan.Width {
		return nil, fmt.Errorf("no scan in scans/ has the name and size to be the reference of %s", c.name)
	}
	return best.scan, nil
}

// derive undersamples measured, and takes the reference from truth.
func derive(name string, truth, measured *kspace.Scan, p pattern) testCase {
	return testCase{
		name: name, scan: undersampled(measured, p), reference: rootSumOfSquares(truth),
		family: variants, wraps: strings.Contains(name, "wrap"),
	}
}

// variations returns every other kind of case, so that two scans cover them all.
func variations(source namedScan, index int) []testCase {
	s := source.scan
	half, narrow := folded(s, 0.5), folded(s, 0.6)
	odd, small := cropped(s, (s.Height*3/4)|1, (s.Width*2/3)|1), cropped(s, s.Height/4*2, s.Width/4*2)
	rough, uneven, two := roughPhase(s), unevenGains(s), someCoils(s, min(s.Coils, 2))
	soft := filtered(s, func(radius float64) float64 { return math.Exp(-2.5 * radius * radius) })
	light := filtered(s, func(radius float64) float64 { return math.Exp(-0.4 * radius * radius) })
	disc := filtered(s, func(radius float64) float64 { return min(max(5*(0.9-radius), 0), 1) })
	kinds := []struct {
		name            string
		truth, measured *kspace.Scan
		pattern         pattern
	}{
		{"rows-6", s, s, rows(6, 24)},
		{"columns-2", s, s, columns(2, 24)},
		{"random-10", s, s, random(10, 20)},
		{"random-columns", s, s, randomColumns(4, 20)},
		{"small-centre", s, s, rows(3, 12)},
		{"partial-fourier", s, s, partialFourier(columns(3, 24))},
		{"noise-8", s, noisy(s, 0.08, 0), rows(3, 24)},
		{"noise-5", s, noisy(s, 0.05, 0), radial(40)},
		{"correlated-radial", s, noisy(s, 0.03, 0.8i), radial(32)},
		{"correlated-columns", s, noisy(s, 0.02, 0.6), columns(3, 24)},
		{"wrap-columns", narrow, narrow, columns(3, 24)},
		{"wrap-rows", half, half, rows(4, 24)},
		{"wrap-radial", half, half, radial(24)},
		{"wrap-random", narrow, narrow, random(6, 24)},
		{"wrap-noisy", narrow, noisy(narrow, 0.03, 0), random(6, 24)},
		{"odd-random", odd, odd, random(6, 20)},
		{"odd-columns", odd, odd, columns(4, 24)},
		{"small-radial", small, small, radial(20)},
		{"two-coils", two, two, random(4, 24)},
		{"rough-phase-random", rough, rough, random(6, 24)},
		{"rough-phase-columns", rough, rough, columns(4, 24)},
		{"uneven-gains", uneven, uneven, columns(3, 24)},
		{"filtered-radial", soft, soft, radial(24)},
		{"filtered-rows", soft, soft, rows(4, 24)},
		{"lightly-filtered-rows", light, light, rows(4, 24)},
		{"lightly-filtered-random", light, light, random(6, 24)},
		{"disc-random", disc, disc, random(6, 24)},
		{"disc-columns", disc, disc, columns(4, 24)},
	}
	var cases []testCase
	for i := index % 2; i < len(kinds); i += 2 {
		k := kinds[i]
		cases = append(cases, derive(source.name+"-"+k.name, k.truth, k.measured, k.pattern))
	}
	return cases
}

// otherSources derives cases from BART's phantom and from the fully sampled scans in files/.
func otherSources(ctx context.Context, data string, peer *tuner) ([]testCase, error) {
	phantom, err := peer.phantom(ctx, 160, 8)
	if err != nil {
		return nil, err
	}
	phantom = noisy(phantom, 0.002, 0)
	cases := []testCase{
		derive("phantom-8ch-columns", phantom, phantom, columns(4, 24)),
		derive("phantom-8ch-random", phantom, phantom, random(6, 20)),
	}
	for _, f := range []struct {
		file, name string
		pattern    pattern
	}{
		{"preScanRefData.npy", "prescan-16ch-columns", columns(3, 16)},
		{"se_t1_sag_data.mat", "sagittal-1ch-random", random(4, 24)},
	} {
		path := filepath.Join(data, "files", f.file)
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		scan, err := mriio.ReadScan(path)
		if err != nil {
			return nil, err
		}
		cases = append(cases, derive(f.name, scan, scan, f.pattern))
	}
	return cases, nil
}

func (c testCase) save(base string) error {
	image := &kspace.Image{Height: c.scan.Height, Width: c.scan.Width, Real: true}
	for _, v := range c.reference {
		image.Pixels = append(image.Pixels, complex(v, 0))
	}
	return errors.Join(mriio.WriteScan(base+".npy", c.scan), mriio.WriteImage(base+"-reference.npy", image))
}
