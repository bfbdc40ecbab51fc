package mrd

import (
	"strings"
	"testing"

	"github.com/jointmri/jointmri/io/internal/hdf5/hdf5test"
	"github.com/jointmri/jointmri/io/internal/raw"
)

const sample = `<?xml version="1.0" encoding="utf-8"?>
<ismrmrdHeader xmlns="http://www.ismrm.org/ISMRMRD">
<measurementInformation><protocolName>T2 name</protocolName></measurementInformation>
<encoding>
<encodedSpace><matrixSize><x>512</x><y>144</y><z>36</z></matrixSize><fieldOfView_mm><x>600</x><y>270.5</y><z>72</z></fieldOfView_mm></encodedSpace>
<reconSpace><matrixSize><x>256</x><y>192</y><z>32</z></matrixSize><fieldOfView_mm><x>300</x><y>225</y><z>64</z></fieldOfView_mm></reconSpace>
<encodingLimits><kspace_encoding_step_1><minimum>0</minimum><maximum>105</maximum><center>54</center></kspace_encoding_step_1></encodingLimits>
<trajectory>cartesian</trajectory>
<parallelImaging><calibrationMode>separate</calibrationMode></parallelImaging>
</encoding></ismrmrdHeader>`

func TestVariantsParseAlike(t *testing.T) {
	axis := func(encoded int, over float64, recon int, reconOver float64) raw.Axis {
		return raw.Axis{Encoded: raw.Extent{Size: encoded, FieldOfView: over}, Recon: raw.Extent{Size: recon, FieldOfView: reconOver}}
	}
	want := raw.Encoding{
		Axes:   [3]raw.Axis{axis(512, 600, 256, 300), axis(144, 270.5, 192, 225), axis(36, 72, 32, 64)},
		Centre: [3]int{-1, 54, -1}, Trajectory: "cartesian", Calibration: raw.Separate,
	}
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }
	for name, text := range map[string]string{
		"plain":           sample,
		"byte-order mark": "\ufeff" + sample,
		"CRLF and spaces": replace("\n", "\r\n", ">144<", ">\n\t144 <", "cartesian", " Cartesian "),
		"Latin-1":         replace("utf-8", "ISO-8859-1", "name", "n\xe4me"),
		"bare ampersand":  replace("name", "head & neck"),
		"inexact matrix":  replace(">36<", ">35.9996<"),
		"prefixed":        replace("<?", "<?", "</", "</m:", "<", "<m:", "xmlns", "xmlns:m"),
	} {
		if got, err := parse(text); err != nil || len(got.Encodings) != 1 || got.Encodings[0] != want {
			t.Errorf("%s: got %v, error %v", name, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		sample[:300]:                             "cannot be parsed",
		"<other/>":                               "ismrmrdHeader",
		"<ismrmrdHeader/>":                       "no <encoding>",
		strings.Replace(sample, "512", "-1", 1):  "matrix size of -1",
		strings.Replace(sample, "600", "NaN", 1): "field of view of NaN",
		strings.Replace(sample, ".5", ",5", 1):   `"270,5"`,
		strings.Repeat("<ismrmrdHeader>", 100):   "nested beyond",
		strings.Repeat(" ", maxHeaderBytes+1):    "exceeds the limit",
	} {
		_, err := parse(text)
		hdf5test.WantError(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		if h, err := parse(text); err == nil && (len(h.Encodings) == 0 || h.Encodings[0].Axes[2].Encoded.Size < 1) {
			t.Errorf("accepted %v", h)
		}
	})
}

func TestScansThatACartesianHeaderHides(t *testing.T) {
	with := func(before, text string) raw.Encoding {
		return hdf5test.Must(parse(strings.Replace(sample, before, text+before, 1))).Encodings[0]
	}
	if e := with("</encoding>", "<trajectoryDescription><identifier>ConventionalEPI</identifier></trajectoryDescription>"); e.Trajectory != raw.EPI {
		t.Errorf("EPI is read as %s", e.Trajectory)
	}
	for bands, want := range map[string]int{"1": 1, "3": 3} {
		standard := with("</parallelImaging>", "<multiband><multiband_factor>"+bands+"</multiband_factor></multiband>")
		converter := with("</ismrmrdHeader>",
			"<userParameters><userParameterLong><name>MultiBandFactor</name><value>"+bands+"</value></userParameterLong></userParameters>")
		if standard.Multiband.Bands != want || converter.Multiband.Bands != want {
			t.Errorf("%s bands: multiband is %v and %v", bands, standard.Multiband, converter.Multiband)
		}
	}
}
