package repair

// The thresholds of the checks. Ratios are of powers unless they say otherwise. Each is set between what the sound
// scans of TestSoundScansAreLeftAlone and of the test data reach, and what a flaw that shows in the image does.

// smallestSide is the least grid on which an echo can be told from its surroundings.
const smallestSide = 8

const (
	// flatKurtosis bounds ⟨p²⟩/⟨p⟩² for the powers p of a channel without signal. Gaussian noise has 2, and an echo tens or more.
	flatKurtosis = 2.5
	// loudNoise is how far such a channel must exceed the typical sample of the others. One that is merely far from the slice does not.
	loudNoise = 3
)

const (
	// usualOffset is how many samples the echo of a sound scan may lie off the centre. Real scans reach 2.
	usualOffset = 3
	// echoContrast is how far the echo must exceed all near the centre of the grid to be taken for the true centre.
	echoContrast = 4
)

const (
	// spikeContrast is how far a spike exceeds its neighbours. Noise does that once in 10¹⁰ samples or less.
	spikeContrast = 25
	// loneSpikeContrast takes its place where the mirror image, which would tell a harmonic of the object, was not measured.
	loneSpikeContrast = 150
	// structureContrast is how far it exceeds the line through it and the centre, on which
	// edges and periodic structure put their other peaks.
	structureContrast = 10
	// Spikes whose energy is below both these shares do not show. Sound real scans have such: the lego phantom's reach 0.0016 of the signal.
	faintBesideSignal, faintBesideNoise = 2e-3, 0.2
	// spikeFreeRadius is the distance from the centre, in samples, within which any peak may be signal.
	spikeFreeRadius = 6
)

const (
	// A glance suggests an offset if a coil's mean is offsetHint times its variance. The middle pixel must then exceed those around it by offsetContrast.
	offsetHint, offsetContrast = 8, 50
	// visibleDot is the least power of its dot, over the mean of the image.
	visibleDot = 4
	// echoOverOffset is how far the echo exceeds an offset. The k-space of a lone point is constant too.
	echoOverOffset = 30
	// A tone exceeds the frequencies near it by toneHint at a glance, and by toneContrast on a closer look.
	toneHint, toneContrast = 4, 6
	// steadyTone bounds ⟨a²⟩/⟨a⟩² for its amplitudes a in the readouts. Two points of an object have 1.23, and many 1.27.
	steadyTone = 1.08
	// lastingTone is the least share of its amplitude that it has at the ends of a readout.
	lastingTone = 0.8
	// steadyPlane bounds the ratio of the quartiles of its power in a plane of a volume.
	steadyPlane = 2
	// faintTone is the share of the scan's energy below which it does not show.
	faintTone = 1e-4
)

const (
	// objectLevel is the amplitude, over that of the bright pixels, from which a pixel belongs to the object.
	objectLevel = 0.1
	// emptyLevel is that below which it is background.
	emptyLevel = 0.03
	// The sensitivities jump at one end of an axis if they differ jumpContrast times as much across it as across the other, plus leastJump.
	jumpContrast, leastJump = 2, 0.05
	// leastWaist is the extent of a single object where the edge cuts it, over its largest. Two limbs that overhang have less.
	leastWaist = 0.9
	// clearGap and likelyGap bound the object's extent along the middle of the image, over that along its edge.
	clearGap, likelyGap = 0.25, 0.75
)

const (
	// weightEvidence is the factor by which dividing by density weights must lower the misfit to an object in the field of view.
	weightEvidence = 5
	// hollowEvidence takes its place if the power at the centre is below hollowDip of that just around it, and then falls
	// more slowly than the radius to the power −hollowDecay. Edges make it fall as −3, which a ramp turns into −1.
	hollowEvidence, hollowDip, hollowDecay = 1.5, 0.4, 1.7
	// risingPower is how far the edge of k-space must exceed a ring further in to suggest weights. Sound scans stay near 1 or below.
	risingPower = 3
)

const (
	// leastDelay is the shift of a spoke, in cycles per field of view, below which it does not show.
	leastDelay = 0.03
	// delayEvidence is the share of their mismatch that crossing spokes may keep after the correction.
	delayEvidence = 0.6
	// sphereDelayEvidence takes its place for 3-D spokes, whose fit has more freedom.
	sphereDelayEvidence = 0.25
	// mostDelay bounds the search, in cycles per field of view.
	mostDelay = 4
)

const (
	// leastHole and mostHole bound the radius of a missing centre that is filled in, in cycles per field of view.
	// Samples that straddle the centre leave up to 0.71.
	leastHole, mostHole = 0.9, 3.1
	// This many missing samples were filled in without a rise in the image's error on the test data. With more, it rose to 0.05 and beyond.
	reliableFromSensitivities, reliableFromBackground = 9, 1
	// reliableInVolume is the same for a volume, which has far more background.
	reliableInVolume = 27
	// leastBackground is the share of the image that must be empty for one coil to determine the centre.
	leastBackground = 0.1
)

const (
	// An array is taken for an EPI if a phase of leastGhostPhase radians or more between its lines lowers the mean logarithm of the power
	// by ghostEvidence, in the image and in its edges alike. It is examined only if a glance at it promises ghostHint.
	ghostHint, ghostEvidence, leastGhostPhase = 0.015, 0.06, 0.05
	// A large phase makes a strong ghost, so taking it out must gain gainPerRadian for each radian, or ampleGain. Periodic objects gain less.
	gainPerRadian, ampleGain = 0.15, 0.22
	// sideEvidence is what a phase that gains less than ghostEvidence must gain on each side of the centre of k-space.
	sideEvidence = 0.02
	// leastHiddenPhase takes the place of leastGhostPhase where only a reference scan shows the ghost. The errors of a reference pass for up to 0.3.
	leastHiddenPhase = 0.5
	// visibleGhost is the amplitude, over that of the object, from which a ghost that is left is warned of.
	visibleGhost = 0.1
)
