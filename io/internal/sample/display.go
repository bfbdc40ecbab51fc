package sample

import "math"

// DisplayGain returns the power of ten by which values from 0 to peak are multiplied for DICOM viewers, many of
// which round them to integers. It is one if that leaves enough grey levels, and otherwise puts the peak in the thousands.
func DisplayGain(peak float32) float64 {
	const fewestLevels, mostLevels = 255, 1 << 30
	if peak == 0 || peak >= fewestLevels && peak <= mostLevels {
		return 1
	}
	return math.Pow10(3 - int(math.Floor(math.Log10(float64(peak)))))
}
