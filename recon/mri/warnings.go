package mri

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri/internal/check"
	"github.com/jointmri/jointmri/recon/mri/internal/field"
	"github.com/jointmri/jointmri/recon/mri/internal/model"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// remark adds what a derived reconstruction has to say of itself to the summary.
func (s *Summary) remark(system *model.System, p plan, solved solution, o Options) {
	if system.Field == nil && field.IsLong(system.Acquisition) {
		s.Notes = append(s.Notes, "the readout is long, so an uneven field may blur or bend the image: "+fieldRemedy(system))
	}
	if !p.checks {
		return
	}
	s.Repairs = p.repairs
	v := solved.verdict
	if v != nil && v.Excess > 1 {
		s.Notes = append(s.Notes, fmt.Sprintf("the model misses the data by %.1f times the noise at the edge of k-space, "+
			"as it does where k-space was filtered or the subject moved, so the prior is weighed against that", math.Sqrt(v.Excess)))
	}
	if o.Strength != 0 && !o.Denoise && system.Complete() {
		s.Notes = append(s.Notes, "Options.Strength changes nothing here, as a fully sampled scan comes back as it is: add Options.Denoise to apply the prior to it")
	}
	for _, find := range []struct {
		code    kspace.WarningCode
		message func(*model.System, solution, Options) string
		// ofVolume says that the cause lies in the sampling or in whole readouts, and so is the same in every slab.
		ofVolume bool
	}{{kspace.WarnAliasing, aliasing, true}, {kspace.WarnMisfit, misfit, true}, {kspace.WarnMotion, motion, true}, {kspace.WarnNotConverged, notConverged, false}} {
		if find.ofVolume && p.judged {
			s.Warnings = append(s.Warnings, slices.DeleteFunc(slices.Clone(p.warnings), func(w kspace.Warning) bool { return w.Code != find.code })...)
		} else if message := find.message(system, solved, o); message != "" {
			s.Warnings = append(s.Warnings, kspace.Warning{Code: find.code, Message: message})
		}
	}
}

func aliasing(s *model.System, solved solution, o Options) string {
	if solved.verdict != nil && solved.verdict.Shortcut {
		return "" // the coils alone have unfolded it
	}
	folded, leak := check.Folded(s, solved.X, cmp.Or(o.Strength, 1))
	const uncalibrated = "there are no central lines to learn the coils' sensitivities from. " +
		"Give a reference scan with Scan.Calibration, or the sensitivities with Options.Maps"
	if folded <= tuning.MostFoldedAlone || folded <= tuning.MostFolded && !s.Traits().ImagePerCoil {
		if leak > tuning.MostLeak {
			return fmt.Sprintf("the multiband slices leak: the coils differ so little between them that about %.0f%% of a change in one, such as an activation, "+
				"shows in another. Options.Strength below one lessens that, and adds noise. Fewer slices at once, or a larger shift, would avoid it", 100*leak)
		}
		// Lines at random fold the image too, only not into whole copies.
		if o.Model == ModelAuto && s.Traits().ImagePerCoil && len(s.Noise.Live) > 1 && s.Noise.CommonMask && solved.verdict != nil && solved.verdict.Lines() {
			return "the image may show ghosts: lines are missing, and " + uncalibrated
		}
		return ""
	}
	const effect = "the image may show copies of itself, or of its edges: evenly spaced lines fold it, and "
	switch {
	case !s.Traits().ImagePerCoil:
		return fmt.Sprintf(effect+"the %d coils differ too little to undo that. Measure more lines, or space them at random", len(s.Noise.Live))
	case len(s.Noise.Live) == 1:
		return effect + "one coil cannot undo that. Give the data of all coils, or measure lines that are spaced at random"
	case o.Model == ModelCoils:
		return effect + "ModelCoils cannot undo that. Use ModelAuto"
	}
	return effect + uncalibrated
}

func misfit(s *model.System, solved solution, o Options) string {
	share := solved.fit.Misfit
	if doubled := solved.fit.Doubled; share == 0 && doubled > 0 {
		return fmt.Sprintf("the image may have ghosts: %.0f%% of its middle has the coils' sensitivities of another place. "+
			"The subject may have moved, the lines may be in the wrong order, or the object may be far larger than the field of view", 100*doubled)
	} else if guessed := solved.fit.Guessed; share == 0 && guessed > 0 {
		return fmt.Sprintf("the image may have ghosts or false detail: it predicts samples that were held out so badly that about %.0f%% of it is a guess. "+
			"Too few samples may have been measured, the lines may be in the wrong order, or the subject may have moved", 100*min(guessed, 1))
	} else if share == 0 {
		return ""
	}
	causes := "the subject may have moved, or the lines may not belong to one image"
	switch {
	case s.IsGroup():
		causes = "the shift between the multiband slices may be wrong in size or sign (Options.SliceShift, for an array), " +
			"their reference scans or maps may be in another order, or the subject may have moved"
	case o.Maps != nil:
		causes = "Options.Maps may not belong to this scan (try without), or the subject may have moved"
	case s.Reference != nil && !s.Borrowed:
		causes = "Scan.Calibration may not belong to this scan, or the subject may have moved"
	case !s.OnGrid():
		causes = "the trajectory may be wrong in its order, units or timing, or the subject may have moved"
	}
	if s.Field != nil {
		causes = "the field map may be wrong in its sign or its place, or the times of the samples, or " + causes
	} else if field.IsLong(s.Acquisition) {
		causes += ". Off-resonance does this to a long readout too: " + fieldRemedy(s)
	}
	return fmt.Sprintf("the image may have ghosts or false detail: it leaves %.0f%% of the signal unexplained. "+
		"Look at the residual in the report: %s", 100*share, causes)
}

func motion(s *model.System, solved solution, _ Options) string {
	switch found := solved.fit.Disorder; {
	case found.Shifted > tuning.MostDisorder:
		return "the image may have doubled edges or ringing: one part of k-space places the object apart from the rest. The subject may have moved during the scan"
	case found.Exchanged > tuning.MostDisorder:
		return "the image may have ghosts or dark bands: it is cleaner if two central lines of k-space change places. The lines may be in the wrong order, or the subject may have moved"
	case solved.fit.Wanders:
		return "the image may have blur or streaks: its readouts place the object apart from each other. " +
			"The subject may have moved, the trajectory may be wrong in its order or timing, or the object may be off resonance"
	}
	if !solved.fit.Disagrees() && !solved.hidesMotion && solved.fit.Disorder.Turned <= tuning.MostDisorder {
		return ""
	}
	message := "the image may have ghosts, blur or stripes: its readouts disagree with each other, in a way that leaving some out cannot mend. " +
		"Look at the residual in the report: the subject may have moved, or there was interference"
	if s.Field == nil && field.IsLong(s.Acquisition) {
		message += ". Off-resonance does this to a long readout too: " + fieldRemedy(s)
	}
	return message
}

// fieldRemedy names the options that correct a scan's off-resonance.
func fieldRemedy(s *model.System) string {
	switch {
	case s.OnGrid():
		return "correct that with Options.FieldMap or Options.Opposed"
	case s.Contrasts[0].Samples.Times == nil:
		return "correct that with Options.FieldMap and Options.Dwell"
	}
	return "correct that with Options.FieldMap"
}

func notConverged(s *model.System, solved solution, o Options) string {
	switch {
	case s.Complete() && !o.Denoise:
	case solved.Stop == recon.IterationLimit && solved.change > max(tuning.MostChange, o.Tolerance):
		return fmt.Sprintf("the image may hold false bars or ghosts: the last of %d updates still changed it by %.1f%%. Allow more with Options.MaxIterations",
			solved.Iterations, 100*solved.change)
	case solved.verdict != nil && !solved.verdict.Settled && o.MaxIterations == 0 && o.Tolerance == 0:
		return "the image may hold false bars or ghosts: it was still improving when the loop ended, as the samples barely determine it. " +
			"Allow some hundred updates with Options.MaxIterations, or raise Options.Strength"
	}
	return ""
}
