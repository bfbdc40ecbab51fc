package quality

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/io/raster"
	"github.com/jointmri/jointmri/recon/mri"
)

// row holds the object errors of one case.
type row struct {
	Case         string      `json:"case"`
	Family       family      `json:"family"`
	ZeroFilled   float64     `json:"zero_filled"`
	BART         float64     `json:"bart"`
	Ours         float64     `json:"jointmri"`
	Ratio        float64     `json:"ratio"`
	Blotch       float64     `json:"blotch_ratio"`
	ErrorOverStd []float64   `json:"error_over_std,omitempty"`
	BARTSettings string      `json:"bart_settings"`
	Summary      mri.Summary `json:"summary"`
}

// total sums up the ratios of a family.
type total struct {
	Family        family  `json:"family"`
	Cases         int     `json:"cases"`
	GeometricMean float64 `json:"geometric_mean"`
	Worst         float64 `json:"worst"`
}

type report struct {
	BART     string  `json:"bart_version"`
	Strength float64 `json:"strength"`
	Totals   []total `json:"totals"`
	Rows     []row   `json:"cases"`
}

func (r *report) summarise() {
	for _, family := range []family{brains, anatomy, variants} {
		t := total{Family: family}
		var logs float64
		for _, row := range r.Rows {
			if row.Family == family {
				t.Cases++
				logs += math.Log(row.Ratio)
				t.Worst = max(t.Worst, row.Ratio)
			}
		}
		if t.Cases > 0 {
			t.GeometricMean = math.Exp(logs / float64(t.Cases))
			r.Totals = append(r.Totals, t)
		}
	}
}

func (r *report) markdown() string {
	var b strings.Builder
	fmt.Fprintf(&b, "Object error of jointmri at strength %g, and of BART %s at its best for each case.\n", r.Strength, r.BART)
	for _, t := range r.Totals {
		fmt.Fprintf(&b, "\n| %s | Zero-filled | BART | jointmri | Ratio | Blotch | Error over std | Warnings | BART's `ecalib` and `pics` flags |\n|---|--:|--:|--:|--:|--:|---|---|---|\n", t.Family)
		for _, row := range r.Rows {
			if row.Family == t.Family {
				fmt.Fprintf(&b, "| %s | %.4f | %.4f | %.4f | %.2f | %.2f | %s | %d | %s |\n", row.Case, row.ZeroFilled, row.BART, row.Ours, row.Ratio, row.Blotch,
					strings.Trim(fmt.Sprintf("%.2f", row.ErrorOverStd), "[]"), len(row.Summary.Warnings), row.BARTSettings)
			}
		}
		fmt.Fprintf(&b, "\nOver these %d, the ratio has a geometric mean of %.3f, and is %.3f at worst.\n", t.Cases, t.GeometricMean, t.Worst)
	}
	return b.String()
}

func (r *report) write(folder string) error {
	encoded, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return errors.Join(
		atomicfile.WriteFile(filepath.Join(folder, "quality.json"), append(encoded, '\n')),
		atomicfile.WriteFile(filepath.Join(folder, "quality.md"), []byte(r.markdown())))
}

// writePicture draws, from left to right, the reference, our image, BART's, and the magnified errors of both.
func writePicture(path string, c testCase, ours, theirs []float32) error {
	const magnify = 5
	difference := func(image []float32) []float32 {
		out := make([]float32, len(image))
		for i, v := range image {
			out[i] = magnify * max(v-c.reference[i], c.reference[i]-v)
		}
		return out
	}
	panels := [][]float32{c.reference, ours, theirs, difference(ours), difference(theirs)}
	width, white := c.scan.Width, float32(metric.Percentile(c.reference, 99))
	return atomicfile.Write(path, func(w io.Writer) error {
		return raster.WritePNG(w, c.scan.Height, len(panels)*width, white, func(y int, dst []float32) error {
			for p, panel := range panels {
				for x, v := range panel[y*width:][:width] {
					dst[p*width+x] = min(v, white)
				}
			}
			return nil
		})
	})
}
