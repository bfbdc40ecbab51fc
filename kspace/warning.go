package kspace

// Warning says that an image may be wrong. A note only says what was assumed.
type Warning struct {
	Code WarningCode `json:"code"`
	// Message says in plain words what may be wrong, and what to try.
	Message string `json:"message"`
}

// WarningCode is the kind of a Warning. Later releases may add kinds.
type WarningCode string

// The values of WarningCode.
const (
	WarnAliasing     WarningCode = "aliasing"      // the sampling leaves folds that the maps cannot undo
	WarnMisfit       WarningCode = "misfit"        // the model does not explain the data
	WarnMotion       WarningCode = "motion"        // readouts disagree with each other, and could not be left out
	WarnNotConverged WarningCode = "not-converged" // the image was still changing when the loop ended
	WarnTrajectory   WarningCode = "trajectory"    // the trajectory is implausible for the grid or the data
	WarnAxes         WarningCode = "axes"          // what were taken for coils do not see one object
	WarnAcquisition  WarningCode = "acquisition"   // the scan seems to have a flaw that was not mended
	WarnField        WarningCode = "field"         // the map of off-resonance may not suit the scan
)
