package tuning

// The phases of shots. These were set on simulated brains and phantoms in 2 to 4 shots, with 8 to 32 coils.
const (
	// ShotReach is the radius in k-space, in cycles per field of view, at which the window that smooths a phase ends.
	// ShotPasses go through that window, each with what the last has left.
	ShotReach, ShotPasses = 20, 2
	// ShotDamping, times the share of k-space that was measured, holds an image where the coils cannot unfold it.
	ShotDamping = 0.01
	// ShotFirstSteps of CG unfold a shot alone, and ShotSteps correct an image that is nearly right.
	ShotFirstSteps, ShotSteps = 15, 5
	// The phases are refined ShotRounds times, or until they change by less than ShotChange radians.
	ShotRounds, ShotChange = 30, 0.005
	// Averages of one slice each have all the rows, and so need only AverageRounds, which rid their phases of the noise of the first.
	AverageRounds = 2
)

// GroupStrength and LeastGroupStrength stand for LatticeStrength and its floor in a multiband group. They are
// lower, since what the prior takes from one slice shows in the others: the error is flat there, and the leak is not.
const GroupStrength, LeastGroupStrength = 0.38, 0.55

// Another shift between the slices of a group is warned of if their reference scans then explain ShiftRatio times as much of
// the data, and at least LeastShiftShare. A reference of another contrast or phase explains little under any shift.
const ShiftRatio, LeastShiftShare = 2, 0.15

// Runs.
const (
	// SameCentre is the relative difference, beyond noise, up to which two frames have the same centre of k-space, and so the same maps.
	// Breathing and activation stay within it, and a head that moves by a pixel does not.
	SameCentre = 0.05
	// SameLevel and SameNoise are the ratios up to which two frames have the same power of signal and of noise, and so
	// the same weight. The estimate of the noise in a small scan varies twofold by chance.
	SameLevel, SameNoise = 1.3, 3
	// SettlingFrames at the start of a run may differ from the rest, as one with reference lines does.
	SettlingFrames = 2
)

// MostLeak is the share of a change in one slice of a group that may show in another. Texture is the size of the
// detail that the prior expects, over the signal level. It was set so that the estimate matches the leak of simulated spots.
const MostLeak, Texture = 0.05, 0.21

// The field of an opposed pair is fitted up to PairRounds times: until the images differ by
// less than MostPairMismatch, or until a round moves them by less than LeastPairStep of a row.
const PairRounds, MostPairMismatch, LeastPairStep = 4, 0.06, 0.25
