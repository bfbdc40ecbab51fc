package tuning

// The phases of shots. These were set on simulated brains and phantoms in 2 to 4 shots, with 8 to 32 coils.
const (
	// ShotReach is the radius in k-space, in cycles per field of view, at which the window that smooths a phase ends.
	// ShotPasses go through that window, each with what the last has left.
	ShotReach, ShotPasses = 12, 2
	// ShotDamping, times the share of k-space that was measured, holds an image where the coils cannot unfold it.
	ShotDamping = 0.01
	// ShotFirstSteps of CG unfold a shot alone, and ShotSteps correct an image that is nearly right.
	ShotFirstSteps, ShotSteps = 15, 5
	// The phases are refined ShotRounds times, or until they change by less than ShotChange radians.
	ShotRounds, ShotChange = 30, 0.005
)

// Runs.
const (
	// SameCentre is the relative difference up to which two frames have the same centre of k-space, and so the same maps.
	// Noise, breathing and activation stay within it, and a head that moves by a pixel does not.
	SameCentre = 0.05
	// SameLevel is the ratio up to which two frames have the same power of signal and of noise, and so the same weight.
	SameLevel = 1.3
	// SettlingFrames at the start of a run may differ from the rest, as one with reference lines does.
	SettlingFrames = 2
)
