package report

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri"
)

// row is a line of a table: a value, and what it means to one who has not read the paper.
type row struct{ Name, Value, Meaning string }

var (
	models = map[mri.Model]string{
		mri.ModelSense: "One image is sought, which each coil sees through its sensitivity.",
		mri.ModelCoils: "An image is sought for each coil, and these are then combined. No sensitivities are used.",
	}
	methods = map[mri.Method]string{
		mri.MMVIAS:         "Learns where the edges are, from all images of the scan together, and smooths elsewhere.",
		mri.IAS:            "Learns where the edges are, for each image on its own, and smooths elsewhere.",
		mri.SequentialIAS:  "Learns where the edges are, for each image starting from the one before, and smooths elsewhere.",
		mri.MMVGSBL:        "Learns how smooth each place is, from all images of the scan together.",
		mri.GSBL:           "Learns how smooth each place is, for each image on its own.",
		mri.SequentialGSBL: "Learns how smooth each place is, for each image starting from the one before.",
		mri.LeastSquares:   "Fits the measured samples alone, and assumes nothing about the image.",
	}
	transforms = map[mri.Transform]string{
		mri.Gradient: "The prior takes most differences between neighbouring pixels to be near zero.",
		mri.Haar:     "The prior takes most of the finest details, across, down and diagonally, to be near zero.",
		mri.Identity: "The prior takes most pixels to be near zero.",
	}
	convexities = map[recon.Convexity]row{
		recon.GloballyConvex: {Value: "yes", Meaning: "The problem is convex: any start leads to the same image."},
		recon.LocallyConvex:  {Value: "nearby", Meaning: "The problem is convex around this image, so no similar image is better."},
		recon.NotConvex:      {Value: "not guaranteed", Meaning: "This is usual: a prior that keeps edges sharp is not convex, so another start could give a somewhat different image."},
	}
)

// checkRows says what the held-out samples showed. It returns nil where there were none.
func checkRows(c *mri.Check) []row {
	if c == nil {
		return nil
	}
	return []row{
		{"Samples held out", fmt.Sprintf("%.1f%%", 100*c.HeldOut), "A first run did not see them, and had to predict them. The final image uses them too."},
		{"Error in predicting them", fmt.Sprintf("%.2f × the noise", c.Error), "Near 1 is as good as can be. It is higher where much is missing, or where the noise is very low."},
		{"Error in the samples it had seen", fmt.Sprintf("%.2f × the noise", c.Residual), "Up to about 1, the model explains the data."},
		{"Smoothing that predicted best", fmt.Sprintf("%.3g × the usual", c.Strength), "The weight of the prior: the assumption that an image is smooth between its edges. --strength multiplies it."},
	}
}

func parameters(scan *kspace.Scan, s mri.Summary) []row {
	if scan.Trajectory == nil && IsAsMeasured(s) {
		return slices.DeleteFunc(slices.Concat(scanRows(scan, s), methodRows(s)), func(r row) bool { return r.Name == "Method" })
	}
	return slices.Concat(scanRows(scan, s), methodRows(s), priorRows(s), loopRows(s))
}

func scanRows(scan *kspace.Scan, s mri.Summary) []row {
	noiseSource := "the data"
	if s.Sampling.NoiseScan {
		noiseSource = "the noise scan"
	}
	coils := row{"Coils", fmt.Sprint(scan.Coils), ""}
	if s.VirtualCoils > 0 && s.VirtualCoils < scan.Coils {
		coils.Meaning = fmt.Sprintf("Their signal was gathered in %d channels, for speed.", s.VirtualCoils)
	}
	rows := []row{{"Grid", fmt.Sprintf("%d×%d", scan.Height, scan.Width), "Rows and columns, before any crop."}, coils}
	if scan.Trajectory == nil {
		rows = append(rows, row{"Calibration region", fmt.Sprintf("%d×%d", s.Sampling.CalibrationHeight, s.Sampling.CalibrationWidth), "The fully sampled centre of k-space."})
	}
	return append(rows,
		row{"Noise", fmt.Sprintf("%.4g", s.Sampling.NoiseStd), "The standard deviation of a sample's real or imaginary part, from " + noiseSource + "."},
		row{"Signal", fmt.Sprintf("%.4g", s.SignalLevel), "The brightness of bright tissue, in the same units."})
}

func methodRows(s mri.Summary) []row {
	rows := []row{{"Model", s.Model.String(), models[s.Model] + " The reason: " + s.ModelReason + "."}}
	switch {
	case s.MapSets > 1:
		rows = append(rows, row{"Sets of sensitivities", fmt.Sprint(s.MapSets), "A further set lets the object wrap around the field of view."})
	case s.Model == mri.ModelCoils && s.Combine == mri.CombineMean:
		rows = append(rows, row{"Combination", s.Combine.String(), "The coils' images are averaged."})
	case s.Model == mri.ModelCoils:
		rows = append(rows, row{"Combination", s.Combine.String(), "The root sum of squares of the coils' images."})
	}
	putBack := row{"Measured samples put back", "no", "The image is the model's alone."}
	if s.PutBack > 0 && s.PutBack < 1 {
		putBack.Value, putBack.Meaning = fmt.Sprintf("%.0f%%", 100*s.PutBack), "The coils are so noisy that more would lift the whole image."
	} else if s.PutBack > 0 {
		putBack.Value, putBack.Meaning = "yes", "What was measured is kept as it is, noise included. Only the gaps are filled in."
	}
	return append(rows, row{"Method", s.Method.String(), methods[s.Method]}, putBack)
}

// priorRows leaves out the values that the method does not have.
func priorRows(s mri.Summary) []row {
	const meaning = "The paper's hyper-prior: how rare edges are taken to be, and how large a detail must be to count as one."
	hyper := row{"r, β, ϑ", fmt.Sprintf("%.4g, %.4g, %.4g", s.R, s.Beta, s.Vartheta), meaning}
	switch {
	case s.Method == mri.LeastSquares:
		return nil
	case s.R == 0:
		hyper = row{"β, ϑ", fmt.Sprintf("%.4g, %.4g", s.Beta, s.Vartheta), meaning}
	}
	return []row{
		{"Transform", s.Transform.String(), transforms[s.Transform]},
		{"Strength", fmt.Sprintf("%.4g", s.Strength), "Your --strength. More is smoother; less keeps more detail and more noise."},
		{"Weight of the prior", fmt.Sprintf("%.4g", s.PriorWeight), fmt.Sprintf("How much smoothness counts, against a fit to data with a noise variance of %.4g.", s.NoiseVariance)},
		{"Weight of the imaginary part", fmt.Sprintf("%.4g", s.ImaginaryWeight), "Above 1, the image's phase is expected to be smooth."},
		hyper,
	}
}

func loopRows(s mri.Summary) []row {
	stop := row{"Why it stopped", "the image had settled", "Further updates would have changed little."}
	if s.Stop == recon.IterationLimit {
		stop.Value, stop.Meaning = "all planned updates were made", "That is no fault in itself: if the image was still changing much, a warning at the top says so."
	}
	unique := convexities[s.Convexity]
	unique.Name = "Is the answer unique?"
	rows := []row{{"Updates", fmt.Sprint(s.Iterations), fmt.Sprintf("Each solves for the image anew. In all, that took %d steps of conjugate gradients.", s.CGSteps)}, stop}
	if s.Method == mri.LeastSquares {
		return rows
	}
	return append(rows, unique)
}
