package dicom

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"
)

// tag is an attribute's group and element number.
type tag uint32

// The attributes that are read.
const (
	tagStorageClass          tag = 0x0002_0002
	tagTransferSyntax        tag = 0x0002_0010
	tagImageType             tag = 0x0008_0008
	tagInstanceUID           tag = 0x0008_0018
	tagManufacturer          tag = 0x0008_0070
	tagSeriesDescription     tag = 0x0008_103e
	tagScanningSequence      tag = 0x0018_0020
	tagThickness             tag = 0x0018_0050
	tagRepetitionTime        tag = 0x0018_0080
	tagEchoTime              tag = 0x0018_0081
	tagInversionTime         tag = 0x0018_0082
	tagEchoNumber            tag = 0x0018_0086
	tagFieldStrength         tag = 0x0018_0087
	tagSliceSpacing          tag = 0x0018_0088
	tagTriggerTime           tag = 0x0018_1060
	tagFrameTime             tag = 0x0018_1063
	tagFrameTimes            tag = 0x0018_1065
	tagFlipAngle             tag = 0x0018_1314
	tagEchoPlanar            tag = 0x0018_9018
	tagAcceleration          tag = 0x0018_9069
	tagInversionTimes        tag = 0x0018_9079
	tagEffectiveEchoTime     tag = 0x0018_9082
	tagPartitionAcceleration tag = 0x0018_9155
	tagSeriesUID             tag = 0x0020_000e
	tagSeriesNumber          tag = 0x0020_0011
	tagAcquisitionNumber     tag = 0x0020_0012
	tagInstanceNumber        tag = 0x0020_0013
	tagPosition              tag = 0x0020_0032
	tagOrientation           tag = 0x0020_0037
	tagTimePoint             tag = 0x0020_0100
	tagTimeResolution        tag = 0x0020_0110
	tagComments              tag = 0x0020_4000
	tagInStackPosition       tag = 0x0020_9057
	tagTimeIndex             tag = 0x0020_9128
	tagTriggerDelay          tag = 0x0020_9153
	tagFrameAcquisition      tag = 0x0020_9156
	tagDimensionIndices      tag = 0x0020_9157
	tagChannels              tag = 0x0028_0002
	tagPhotometric           tag = 0x0028_0004
	tagPlanar                tag = 0x0028_0006
	tagFrameCount            tag = 0x0028_0008
	tagRows                  tag = 0x0028_0010
	tagColumns               tag = 0x0028_0011
	tagPixelSpacing          tag = 0x0028_0030
	tagBitsAllocated         tag = 0x0028_0100
	tagBitsStored            tag = 0x0028_0101
	tagHighBit               tag = 0x0028_0102
	tagSigned                tag = 0x0028_0103
	tagIntercept             tag = 0x0028_1052
	tagSlope                 tag = 0x0028_1053
	tagTrueIntercept         tag = 0x0040_9224
	tagTrueSlope             tag = 0x0040_9225
)

// Private attributes, which mean this only if the creator of their block is the expected one.
const (
	tagSiemensCreator   tag = 0x0019_0010
	tagSiemensDwellTime tag = 0x0019_1018 // in nanoseconds
	tagOwnCreator       tag = 0x0075_0010
	tagOwnDwellTime     tag = 0x0075_1001 // in seconds
)

// The attributes that give a file its structure.
const (
	tagTiming                 tag = 0x0018_9112
	tagEcho                   tag = 0x0018_9114
	tagModifier               tag = 0x0018_9115
	tagCardiacSynchronization tag = 0x0018_9118
	tagFrameContent           tag = 0x0020_9111
	tagPlanePosition          tag = 0x0020_9113
	tagPlaneOrientation       tag = 0x0020_9116
	tagModalityLUT            tag = 0x0028_3000
	tagPixelMeasures          tag = 0x0028_9110
	tagValueTransformation    tag = 0x0028_9145
	tagRealWorldMapping       tag = 0x0040_9096
	tagSharedGroups           tag = 0x5200_9229
	tagFrameGroups            tag = 0x5200_9230
	tagFloatPixels            tag = 0x7fe0_0008
	tagDoublePixels           tag = 0x7fe0_0009
	tagPixels                 tag = 0x7fe0_0010
	tagItem                   tag = 0xfffe_e000
	tagItemEnd                tag = 0xfffe_e00d
	tagSequenceEnd            tag = 0xfffe_e0dd
)

const (
	uidRoot          = "1.2.840.10008."
	mrImageClass     = uidRoot + "5.1.4.1.1.4"
	implicitVR       = uidRoot + "1.2"
	explicitVR       = implicitVR + ".1"
	deflatedVR       = explicitVR + ".99"
	bigEndianVR      = implicitVR + ".2"
	jpegFamily       = implicitVR + ".4."
	jpegLossless     = jpegFamily + "57"
	jpegLossless1    = jpegFamily + "70"
	jpegLSLossless   = jpegFamily + "80"
	jpeg2000Lossless = jpegFamily + "90"
	runLength        = implicitVR + ".5"
)

// kind is how an attribute's value is stored. Files in implicit VR do not say.
type kind int

const (
	unread kind = iota
	asText
	asShortText // passed over if it is long, as it may be in another program's file
	asPresence  // only whether it has a value is kept, as that may be long
	asShort
	asLongs
	asDouble
)

func (t tag) kind() kind {
	switch t {
	case tagStorageClass, tagTransferSyntax, tagImageType, tagInstanceUID, tagSeriesDescription, tagThickness,
		tagEchoTime, tagEchoNumber, tagSliceSpacing, tagSeriesUID, tagSeriesNumber, tagInstanceNumber, tagPosition,
		tagOrientation, tagTimePoint, tagPhotometric, tagFrameCount, tagPixelSpacing, tagIntercept, tagSlope,
		tagManufacturer, tagScanningSequence, tagRepetitionTime, tagTriggerTime, tagFrameTime, tagEchoPlanar,
		tagAcquisitionNumber, tagTimeResolution, tagInversionTime, tagFieldStrength, tagFlipAngle:
		return asText
	case tagComments, tagSiemensCreator, tagSiemensDwellTime, tagOwnCreator, tagOwnDwellTime:
		return asShortText
	case tagFrameTimes:
		return asPresence
	case tagChannels, tagPlanar, tagRows, tagColumns, tagBitsAllocated, tagBitsStored, tagHighBit, tagSigned, tagFrameAcquisition:
		return asShort
	case tagInStackPosition, tagTimeIndex, tagDimensionIndices:
		return asLongs
	case tagEffectiveEchoTime, tagTriggerDelay, tagInversionTimes, tagAcceleration, tagPartitionAcceleration, tagTrueIntercept, tagTrueSlope:
		return asDouble
	}
	return unread
}

// isFunctionalGroup reports whether t is a sequence in which enhanced files keep attributes that are read.
func (t tag) isFunctionalGroup() bool {
	switch t {
	case tagTiming, tagEcho, tagModifier, tagCardiacSynchronization, tagFrameContent, tagPlanePosition, tagPlaneOrientation,
		tagPixelMeasures, tagValueTransformation:
		return true
	}
	return false
}

// attributes holds the values that are not empty, as text.
type attributes map[tag]string

func (a attributes) set(t tag, raw []byte, order binary.ByteOrder) {
	text := strings.Trim(string(raw), " \x00")
	switch kind := t.kind(); {
	case kind == asShort && len(raw) >= 2:
		text = strconv.Itoa(int(order.Uint16(raw)))
	case kind == asDouble && len(raw) >= 8:
		text = strconv.FormatFloat(math.Float64frombits(order.Uint64(raw)), 'g', -1, 64)
	case kind == asLongs:
		var fields []string
		for ; len(raw) >= 4; raw = raw[4:] {
			fields = append(fields, strconv.Itoa(int(order.Uint32(raw))))
		}
		text = strings.Join(fields, `\`)
	}
	if text != "" {
		a[t] = text
	}
}

// integer returns absent if there is no value, and -1 if it is not a count.
func (a attributes) integer(t tag, absent int) int {
	if a[t] == "" {
		return absent
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(a[t], "+"), 10, 31)
	if err != nil {
		return -1
	}
	return int(n)
}

// decimals parses exactly n finite numbers, or returns nil. Some writers use their locale's decimal comma.
func decimals(text string, n int) []float64 {
	if strings.Count(text, `\`) != n-1 {
		return nil
	}
	values := make([]float64, 0, n)
	for field := range strings.SplitSeq(text, `\`) {
		v, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(field), ",", ".", 1), 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			return nil
		}
		values = append(values, v)
	}
	return values
}

// decimal parses one number, or returns zero.
func decimal(text string) float64 {
	if v := decimals(text, 1); v != nil {
		return v[0]
	}
	return 0
}
