// Package tuning holds every empirical constant of a reconstruction, with its reason.
//
// Unless a comment names another trial, a value was set on the cases of bench/internal/quality, where the
// error is flat around it. v is the noise variance of a complex sample, and ν the relative noise.
package tuning

// Calibration.
const (
	// GriddedCentre is the side of the calibration region that is recovered from a trajectory: as much as maps profit from.
	GriddedCentre = 24
	// MiddleSide is the side of the part of a plane's k-space that calibration sees: enough to estimate a small image together with the maps.
	MiddleSide = 64
	// LeastPadding is the share of k-space from which an empty border counts as padding, and not as a gap in the mask.
	LeastPadding = 0.06
	// LeastNoise is the smallest ν. It keeps some prior on noise-free data, where the errors of the maps take the place of noise.
	LeastNoise = 0.004
	// BeyondSparse and BeyondFull are the shares that are kept of what the prior puts in the corners that a trajectory does not reach. On spirals and spokes
	// of the two brains, half costs up to 13% where the truth has detail there, and gains up to 47% where it has none. A full scan comes back more nearly as measured.
	BeyondSparse, BeyondFull = 0.5, 0.25
	// DimmestLevel is the least power of the signal level over that of the peak, so that an image of a few bright points has its level among those.
	DimmestLevel = 1e-4
)

// Wrapping. These were set on 390 scans that were cut or folded from 8 real images. An overhang of one pixel is at the limit.
const (
	// RoughCGSteps give an image whose residual shows it.
	RoughCGSteps = 8
	// The object wraps if WrapStretch pixels in a line have WrapRatio times the power that the residual has elsewhere, and
	// that of BorderError of their own signal, which is what sound maps miss there.
	WrapStretch, WrapRatio, BorderError = 16, 6, 0.025
	// It may also wrap if that ratio is RimShare of what a rim of RimWidth pixels would give, at RimLevel of the signal level.
	RimShare, RimWidth, RimLevel = 0.3, 2, 0.5
)

// The prior. A coefficient with the local energy e has the weight λ/(e + ε), where λ and ε are these multiples of v.
const (
	// For Haar, λ = min(HaarLambda + HaarLambdaSlope·ν, HaarLambdaMost): the noisier the scan, the more of its fine detail is not worth keeping.
	HaarLambda, HaarLambdaSlope, HaarLambdaMost = 0.055, 0.65, 0.15
	// HaarEpsilon is small, as the window already keeps the energy of noise away from zero.
	HaarEpsilon = 0.05
	// PlainLambda and PlainEpsilon suit coefficients that do not share θ with their neighbours.
	PlainLambda, PlainEpsilon = 0.06, 0.4
	// CoilsLambda multiplies Haar's λ where each coil has an image, and so θ rests on more vectors.
	CoilsLambda = 0.7
	// PairStrength weighs the two first-order Haar bands against the diagonal one. UnpairedLambda makes up for it where θ is a number.
	PairStrength, UnpairedLambda = 2.5, 2
	// ImaginaryWeight weighs the imaginary part against the real one, once the smooth phase is taken out.
	ImaginaryWeight = 6
	// It is divided by the strength to the power ImaginaryRelief: a stronger prior needs its help less.
	ImaginaryRelief = 1.2
	// SecondSetWeight weighs the image of a second set of maps against the first. What wraps is seldom more than a rim.
	SecondSetWeight = 30
	// Window is the side of the neighbourhood that shares θ: an edge spans a few pixels.
	Window = 3
)

// Series, set on the cases of bench/internal/series.
const (
	// SeriesLambda and SeriesEpsilon are λ and ε for the detail bands. SeriesMean and SeriesChange weigh
	// the low band and the differences along time against those.
	SeriesLambda, SeriesEpsilon = 0.16, 0.06
	SeriesMean, SeriesChange    = 0.3, 0.8
	// SeriesCGSteps are more than CGSteps, as what one frame measured takes some steps to reach the others.
	SeriesUpdates, SeriesCGSteps = 6, 10
	// Frames in time start nearer their end, and take MovingCGSteps with MovingMomentum.
	MovingCGSteps, MovingMomentum = 6, 0.7
	// Their still image has a weaker prior than a slice, as it has less noise. It takes StillUpdates of StillCGSteps
	// for each frame that shares a sampling, up to the most that evenly spaced lines profit from.
	StillStrength                      = 0.25
	StillUpdates, StillCGSteps         = 2, 6
	MostStillUpdates, MostStillCGSteps = 4, 20
	// WindowFrames are as good as more, and cost less: time and memory grow faster than their number.
	// WindowMargin frames at each inner end of a window lack a neighbour, and are left to the next window.
	WindowFrames, WindowMargin = 16, 1
	// ShortestWindow is the least for frames that have several contrasts. MostContrasts are solved at once.
	ShortestWindow, MostContrasts = 6, 64
	// FaintestShare of a mean contrast's power is the least with which a sample serves in calibration.
	FaintestShare = 0.05
)

// The loop.
const (
	// DataDiagonal stands for the data term in the preconditioner. The true diagonal,
	// the sampled fraction, understates the low frequencies that hold the image.
	DataDiagonal = 0.3
	// CGSteps for each update of θ are few: the next update moves the target, so solving tightly is waste.
	CGSteps = 7
	// They end sooner once the residual has fallen to CGTolerance. That saves a fifth of them, and costs 0.2% of the error.
	CGTolerance = 0.15
	// SenseUpdates serve a scan that is not checked. They are fewer than CoilsUpdates, where the prior alone has to fill k-space.
	SenseUpdates, CoilsUpdates = 6, 12
	// SmallProblem is the number of pixels up to which solving accurately takes no time to speak of.
	SmallProblem = 64 * 64
	// A stack of up to SmallArray coils does not try the shortcut.
	SmallArray = 8
	// LeastMatchedShare of the measured samples is put back under the matched filter, however little signal they seem to hold.
	LeastMatchedShare = 0.6
	// HalfTrustLift is the rise of the squared magnitude, through the coils' noise, at which measured samples are put back half way.
	HalfTrustLift = 0.025
	// MostExcess is how many times v the residual may be. With a right estimate of the noise, it is between 0.25 and 1.5.
	MostExcess = 1.6
)

// The shortcut. These were set on heads that a simulated helmet of 32 loops saw, at accelerations from 2 to 8.
const (
	// LeastRedundancy is the number of samples of all coils for each voxel from which it is tried.
	LeastRedundancy = 3
	// A stack of fewer slices than ShortestLedStack would not make up for the trial.
	ShortestLedStack = 4
	// It takes UnfoldingSteps of least squares, and then ShortUpdates of ShortCGSteps.
	UnfoldingSteps, ShortUpdates, ShortCGSteps = 6, 4, 3
	// MostShortcutGap is how far its image may lie from the usual one, in units of the noise. Up to there, neither is the better.
	MostShortcutGap = 0.9
)

// The check. These were set on the brains and the anatomy of bench/internal/quality.
const (
	// HeldOutOneIn samples are held out: enough to judge by, and few enough to leave the problem much the same.
	HeldOutOneIn = 11
	// HeldOutPatch is the side of what is held out of a trajectory at a time, in cells of the grid.
	HeldOutPatch = 2
	// LeastCorner is the held-out area, in those cells, from which a trajectory says something of the corners of k-space.
	LeastCorner = 25
	// LeastKeptCentre is the side of the centre that is kept even where it gives no calibration.
	LeastKeptCentre = 8
	// With fewer than FewestLines beyond the centre, or FewestHeldOut values, chance would choose.
	FewestLines, FewestHeldOut = 4, 100
	// LeastError is how many times v the predictions may miss by. With a right estimate of the noise, it is above 0.7.
	LeastError = 0.5
	// LeastGain is the share by which an update must lower the error of the predictions for the loop to go on.
	LeastGain = 0.02
	// After QuickUpdates each update has a third more steps of CG, up to MostCGSteps. MostUpdates is the end.
	QuickUpdates, MostCGSteps, MostUpdates = 5, 60, 40
	// ProbeTrust is how much of the best step along a probe is taken. θ follows the weight, and about doubles its effect.
	ProbeTrust = 0.45
	// A best step beyond ProbeAbove or ProbeBelow is too far to extrapolate, and is followed by up to MostProbes.
	ProbeAbove, ProbeBelow, MostProbes = 1.2, -3, 6
	// GainStep is about how much the share of the detail that is kept falls from one ring to the next, at most.
	GainStep = 0.35
	// LinesStrength corrects the weight that whole lines ask for: the gaps that they leave are wider than the scan's own.
	// Among evenly spaced lines they are twice as wide, and LatticeStrength takes its place.
	LinesStrength, LatticeStrength = 0.8, 0.55
	// LeastLatticeStrength is about the least that evenly spaced lines were best with.
	LeastLatticeStrength = 0.8
)

// Uncertainty. These were fitted to 1,800 simulated scans of real anatomy and phantoms, with 1 to 24 coils and sides from 64 to 256.
const (
	// SampleTolerance is loose, as the rule below sets the size of the variances.
	SampleTolerance = 0.1
	// EvenShare of the error is lost texture, spread over the object.
	EvenShare = 0.5
	// NoiseLeftOver is the share of the restored samples' noise that is not in the rest already.
	NoiseLeftOver = 0.8
	// The error is at least LeastShown times what the held-out samples show. It is usually two or three times that.
	LeastShown = 1.2
	// Where signal fills the edge of k-space, the estimate of the noise may be far too low. So it counts as at least LeastEdgeShare of the power there.
	LeastEdgeShare = 0.1
	// LeastScale keeps chance from making an image look certain.
	LeastScale = 0.1
	// The posterior's variances are multiplied by UsualScale, and by three numbers to these powers: what the held-out
	// samples show, the strength, and one plus the share of the missing signal that has no measured neighbour.
	UsualScale, HeldOutTrust, StrengthPower, GapPower = 0.68, 0.13, 0.37, 3
)

// Warnings. These were set between the sound scans of bench/internal/quality and the flawed ones of this package's tests.
const (
	// LeastFold is the power of a side lobe of the mask, over that of the main one, from which it folds the image. MostFolds bounds the work.
	LeastFold, MostFolds = 0.35, 16
	// ChanceLobe is how many times the median a lobe must be, too. Chance gives up to that.
	ChanceLobe = 25
	// LeastSeparation is the squared singular value of the maps below which folded pixels are not told apart.
	LeastSeparation = 1e-3
	// ObjectLevel is the share of the signal level above which a pixel belongs to the object.
	ObjectLevel = 0.1
	// MostFolded is the share of the object that may stay folded. The prior undoes some where the maps help it, and so MostFoldedAlone is less.
	MostFolded, MostFoldedAlone = 0.15, 0.05
	// MostMisfit is the share of the image that may stay unexplained, besides as much as the noise. Sound scans leave up to 3.5%.
	// Real spokes leave 20%, with little effect on the image.
	MostMisfit, MostTrajectoryMisfit = 0.05, 0.25
	// MostInside is the share that may stay unexplained on a trajectory, away from the centre and within the field of view. Real spokes leave 8%.
	MostInside = 0.14
	// MostDoubled is the share of the middle of the image that a second set of maps may hold. An object that wraps by less than a third has none.
	MostDoubled = 0.05
	// MostGuessed is the share of the image that may be wrong in what was not measured. Usual accelerations leave up to 20%.
	MostGuessed = 0.25
	// BeyondGrid times the brightness of the border bounds the share of a trajectory's signal that comes from beyond the grid.
	BeyondGrid = 1.5
	// A wider grid is tried if the border is brighter than BrightBorder of the signal level, and LeastOverhang of the image is unexplained.
	BrightBorder, LeastOverhang = 0.1, 0.04
	// Noise, even if filtered, differs by less than NoiseSlope between k-space within FlatNoise of its radius and the ring around that.
	NoiseSlope, FlatNoise = 1.5, 0.2
	// MostStrength is more than sound scans ask for. Beyond it, the prior is fighting samples that contradict each other.
	MostStrength = 6.5
	// MostChange is that of the image in a last update.
	MostChange = 0.01
)

// Outliers. These were set on the scans of bench/internal/trust and on real ones.
const (
	// MapError is the share of a sample that sound maps may miss. They spread a flaw over MapReach lines on either side.
	MapError, MapReach = 0.02, 3
	// A readout is an outlier if its variance is OutlierRatio times the usual one, and gains LeastEvidence in log-likelihood, which chance does not.
	OutlierRatio, LeastEvidence = 2.5, 30
	// Single readouts of a volume go before whole rows of them, unless those gain PointsAdvantage times as much.
	PointsAdvantage = 1.25
	// An outlier waits for the next round if a neighbour's is WorseNeighbour times its own.
	WorseNeighbour = 1.5
	// Outliers matter if their residual exceeds LeastOutlying of the image, and OutlyingNoise of the energy of its noise.
	LeastOutlying, OutlyingNoise = 0.012, 0.2
	// Up to MostOutliers of the samples are left out, in OutlierRounds.
	MostOutliers, OutlierRounds = 0.25, 4
	// If the border of the image then gets brighter by BorderRise of the signal level, the gaps do more harm than they did.
	BorderRise = 0.1
	// So they do if MisfitRise more of the image is left unexplained, as it is when the maps needed those lines.
	MisfitRise = 0.02
	// Lines within NeededCentre cells of the centre of k-space are never left out.
	NeededCentre = 1
	// A shift turns Stretch samples of a readout much alike. What chance would give counts ChanceMargin times, as neighbouring samples are not independent.
	Stretch, ChanceMargin = 8, 2.5
	// MostTurned is the share of the image that such phases may explain. The error of the image is about ten times as large.
	// Sound scanners turn them by up to SoundTurn radians, and eddy currents turn a trajectory's by more.
	MostTurned, SoundTurn                     = 0.0045, 0.02
	MostTrajectoryTurned, SoundTrajectoryTurn = 0.015, 0.05
	// TurnedNoise is the share of the energy of the noise that passes for such phases.
	TurnedNoise = 0.003
	// A trajectory may have TurnedInGaps of the error of its gaps besides, as far as its residual has other causes too.
	// Within Crossing of its radius, real readouts always disagree.
	TurnedInGaps, Crossing = 0.5, 0.125
	// LongestStep is the distance in cells that a readout may travel between two samples.
	LongestStep = 3
)

// Lines that disagree though the image fits them. These were set on the scans of bench/internal/trust, and on real ones.
const (
	// MostDisorder is the share of the image that they may spoil. The ghosts of sound scanners stay below it.
	MostDisorder = 0.04
	// MostWander is how far apart, in fields of view, the readouts of a trajectory may place the object. The image absorbs three quarters of a movement.
	MostWander = 0.0005
	// MostSway is as much as the gains of a slice's readouts can excuse. Those of real spokes and spirals come to 0.001.
	MostSway = 0.003
)

// Volumes. These were set on the volumes of bench/internal/volume.
const (
	// CubeLambda and CubeEpsilon multiply Haar's λ and ε for one volume, whose θ are matrices.
	CubeLambda, CubeEpsilon = 0.65, 0.4
	// TrajectoryCGSteps take the place of CGSteps on a 3-D trajectory, whose density weights do the work of the others.
	TrajectoryCGSteps = 5
	// VolumeLambda multiplies Haar's λ in each of three orientations, which share the work of one.
	VolumeLambda = 0.4
	// CalibrationSlices is the number of thick slices in which maps are estimated: about the resolution that they have within a plane.
	CalibrationSlices = 24
	// The calibration region of a 3-D trajectory is the largest box that its density weights fill to CentreFill. It is
	// brought onto a grid that is wider by CentreMargin on each side, in CentreSteps of CG: few, as the weights precondition them.
	CentreFill, CentreMargin, CentreSteps = 0.85, 4, 16
	// CentreSmoothness weighs the differences between its planes against the data. It is just enough for those steps to reach what was not measured.
	CentreSmoothness = 0.03
	// SlabVoxels is the size of a slab, over all contrasts, unless that is fewer than SlabPlanes.
	SlabVoxels, SlabPlanes = 1 << 18, 10
	// More coils than LargeArray are compressed so far that it saves memory to do so for all slabs first.
	// They are combined by the matched filter. With fewer, the root sum of squares adds little noise, and keeps what the maps miss:
	// on a real scan of 16 coils, the matched filter raised the worst local error by up to a half.
	LargeArray = 16
	// SlabOverlap is the number of planes on either side of a slab that are solved with it and then dropped. A second changed the error by under 0.5%.
	SlabOverlap = 1
	// A frequency of a readout is missing if it has less than EmptyEcho of the power of its mirror image. No object is that lopsided.
	// ShortestEcho planes are needed to tell.
	EmptyEcho, ShortestEcho = 0.02, 16
)
