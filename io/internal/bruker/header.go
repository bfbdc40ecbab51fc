package bruker

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/internal/text"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// A header is a scan's parameter files. Those that are absent are empty.
type header struct {
	acqp, method, reco, visu *parameters
	hasTrajectory            bool
	resident                 int64
}

func (h *header) err() error { return cmp.Or(h.acqp.err, h.method.err, h.reco.err, h.visu.err) }

// methodName drops the "Bruker:" or "User:" of later versions.
func (h *header) methodName() string {
	name := cmp.Or(h.method.word("Method"), h.acqp.word("ACQ_method"))
	return name[strings.LastIndexByte(name, ':')+1:]
}

var errNoSamples = fmt.Errorf("this Bruker scan has no samples in %s or %s: it was not run, or was exported without its raw data", fidFile, jobFile)

func (h *header) measurement(from source) (raw.Measurement, error) {
	if !h.acqp.has("ACQ_dim") {
		return raw.Measurement{}, errors.New("acqp is not a ParaVision parameter file: it has no ACQ_dim")
	}
	for _, p := range []*parameters{h.acqp, h.method} {
		if !p.has("END") {
			return raw.Measurement{}, fmt.Errorf("%s is cut short: it has no ##END line", p.file)
		}
	}
	m := raw.Measurement{Encodings: []raw.Encoding{h.encoding()}}
	if kind, trajectory := h.unsupportedKind(); kind != "" {
		m.Encodings[0].Trajectory = trajectory
		m.Refusal = fmt.Errorf("this Bruker scan (method %.40q) is %s. ConvertReadouts writes its samples as an array", h.methodName(), kind)
		return m, nil
	}
	if from.name == "" {
		m.Refusal = errNoSamples
		return m, nil
	}
	list := h.listReadouts
	if h.isEPI() {
		list = h.listEchoes
	}
	err := list(&m, from)
	if err = cmp.Or(h.err(), err); err == nil && h.isVolume() {
		h.resident = separatePartitions(&m)
	}
	return m, err
}

// offGridMethod matches the names of the methods that leave the grid. Users' copies keep them as a part.
var offGridMethod = text.Pattern(`(?i:spiral|radial|propeller)|[UZ]TE`)

// unsupportedKind names a scan whose image would be wrong if its readouts were taken for lines of a grid.
func (h *header) unsupportedKind() (kind, trajectory string) {
	m := h.method
	switch dimensions := h.acqp.count("ACQ_dim"); {
	case slices.Contains(h.acqp.words("ACQ_dim_desc"), "Spectroscopic") || m.word("PVM_EncSpectroscopy") == "Yes":
		return "spectroscopy, which is not supported", "other"
	case h.isEPI() && h.isVolume():
		return "3-D EPI, which is not supported", raw.EPI
	case h.isEPI() && m.word("PVM_EpiCombine") == "Yes":
		return "EPI with double sampling, which is not supported", raw.EPI
	case m.count("PVM_MbEncAccelFactor") > 1 || m.count("PVM_MbEncNBands") > 1:
		return "multiband, which is not supported: its slices lie on top of each other", raw.Cartesian
	case h.hasTrajectory || m.has("NPro") || m.has("PVM_SpiralNbOfInterleaves") || offGridMethod().MatchString(h.methodName()):
		return "radial or spiral, which is not supported: only Cartesian Bruker scans are read", "other"
	case strings.HasPrefix(h.methodName(), "Ig") || strings.Contains(strings.ToLower(h.methodName()), "intragate"):
		return "self-gated (IntraGate), which is not supported: its lines must be sorted by the navigator", raw.Cartesian
	case dimensions != 2 && dimensions != 3:
		return fmt.Sprintf("%d-dimensional, and not an image", dimensions), "other"
	}
	return "", raw.Cartesian
}

func (h *header) isVolume() bool { return h.acqp.count("ACQ_dim") == 3 }

// encoding has the scanner's image for its reconstruction matrix. Anti-aliasing widens the
// encoded field of view, and interpolation (zero filling) narrows the encoded matrix.
func (h *header) encoding() raw.Encoding {
	m := h.method
	matrix, fov, antiAlias := m.integers("PVM_Matrix"), m.numbers("PVM_Fov"), m.numbers("PVM_AntiAlias")
	interpolation := m.numbers("PVM_EncZf")
	e := raw.Encoding{Trajectory: raw.Cartesian}
	for i, older := range []string{"PVM_EncZfRead", "PVM_EncZfAccel1", "PVM_EncZfAccel2"} {
		recon := raw.Extent{Size: at(matrix, i, 1), FieldOfView: at(fov, i, 0)}
		if i == 2 && !h.isVolume() {
			recon = raw.Extent{Size: 1, FieldOfView: at(m.numbers("PVM_SliceThick"), 0, 0)}
		}
		wider := max(at(antiAlias, i, 1), 1)
		finer := max(at(interpolation, i, at(m.numbers(older), 0, 1)), 1)
		size := int(math.Round(min(float64(recon.Size)*wider/finer, math.MaxInt32)))
		e.Axes[i] = raw.Axis{Recon: recon, Encoded: raw.Extent{Size: max(size, 1), FieldOfView: recon.FieldOfView * wider}}
		e.Centre[i] = centreLine
	}
	return e
}

// receivers returns the number of channels that are stored.
func (h *header) receivers() int {
	if h.method.has("PVM_EncNReceivers") {
		return h.method.count("PVM_EncNReceivers")
	}
	selected := slices.DeleteFunc(h.acqp.words("ACQ_ReceiverSelect"), func(w string) bool { return w != "Yes" })
	return max(len(selected), 1)
}

// echoSample returns the sample of a readout that lies at k = 0.
func (h *header) echoSample(samples int) int {
	centre := samples / 2
	if percent := at(h.method.numbers("PVM_EchoPosition"), 0, 0); percent > 0 && percent != 50 {
		centre = int(math.Round(percent / 100 * float64(samples)))
	} else if at(h.method.numbers("PVM_EncPft"), 0, 1) > 1 {
		centre = at(h.method.integers("PVM_EncPftOverscans"), 0, centre)
	}
	return min(max(centre, 0), samples-1)
}
