package main

import (
	"github.com/jointmri/jointmri/bench/internal/epi"
	"github.com/jointmri/jointmri/bench/internal/field"
	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/bench/internal/instructions"
	"github.com/jointmri/jointmri/bench/internal/paper"
	"github.com/jointmri/jointmri/bench/internal/quality"
	"github.com/jointmri/jointmri/bench/internal/repair"
	"github.com/jointmri/jointmri/bench/internal/scale"
	"github.com/jointmri/jointmri/bench/internal/series"
	"github.com/jointmri/jointmri/bench/internal/size"
	"github.com/jointmri/jointmri/bench/internal/speed"
	"github.com/jointmri/jointmri/bench/internal/study"
	"github.com/jointmri/jointmri/bench/internal/trust"
	"github.com/jointmri/jointmri/bench/internal/twix"
	"github.com/jointmri/jointmri/bench/internal/volume"
)

const (
	data   = harness.NeedsData
	bart   = harness.NeedsBART
	binary = harness.NeedsBinary
)

// benchmarks has a row for each table of the manual. A new one is a package in internal, and a row here.
var benchmarks = []harness.Benchmark{
	{Name: "quality", About: "errors on real slices, beside BART at its best for each", Needs: data | bart, Run: quality.Run},
	{Name: "study/radial", About: "true radial sampling, beside BART", Needs: data | bart, Run: study.Radial},
	{Name: "study/heart", About: "a picture of a radial scan of a heart", Needs: data | bart, Run: study.Heart},
	{Name: "study/contrasts", About: "contrasts that are recovered jointly", Needs: data, Run: study.Contrasts},
	{Name: "study/uncertainty", About: "how well --std matches the error", Needs: data, Run: study.Uncertainty},
	{Name: "series/errors", About: "joint against separate frames, and what leaks between them", Needs: data, Run: series.Errors},
	{Name: "series/bart", About: "errors of series beside tuned BART", Needs: data | bart, Run: series.BesideBART},
	{Name: "series/speed", About: "time and memory of a cine, beside BART", Needs: data | bart | binary, Run: series.Speed},
	{Name: "volume/cartesian", About: "a Cartesian volume, beside BART", Needs: data | bart | binary, Run: volume.Cartesian},
	{Name: "volume/radial", About: "a radial volume, beside BART", Needs: data | bart | binary, Run: volume.Radial},
	{Name: "volume/large", About: "a radial volume of 128³", Needs: data | binary, Run: volume.Large},
	{Name: "volume/huge", About: "a radial volume of 256³ with 16 coils; needs 12 GiB of memory", Needs: data | binary, Run: volume.Huge},
	{Name: "speed/process", About: "time and memory of a slice, beside BART", Needs: data | bart | binary, Run: speed.Processes},
	{Name: "speed/fft", About: "the FFT beside FFTW; needs gcc and libfftw3-dev", Run: speed.Transforms},
	{Name: "speed/scaling", About: "more cores, and larger slices", Needs: binary, Run: speed.Scaling},
	{Name: "speed/contention", About: "runs that compete for the cores", Needs: data | binary, Run: speed.Contention},
	{Name: "speed/breakdown", About: "where the time goes", Needs: binary, Run: speed.Breakdown},
	{Name: "size", About: "everyday protocols with 32 coils; needs 12 GB of memory and 7 GB of disk", Needs: data | binary, Run: size.Run},
	{Name: "scale", About: "time and memory with ten times the slices, and of a volume", Needs: binary, Run: scale.Run},
	{Name: "repair", About: "what the search for flaws costs", Needs: data, Run: repair.Run},
	{Name: "trust", About: "how often sound and flawed scans get a warning, and the real error over --std", Needs: data, Run: trust.Run},
	{Name: "twix", About: "reading a Siemens file of 2 GB", Run: twix.Run},
	{Name: "epi", About: "a multiband run from a Siemens file", Needs: binary, Run: epi.Run},
	{Name: "field", About: "what a correction of off-resonance costs", Needs: binary, Run: field.Run},
	{Name: "instructions", About: "instructions on arm64; needs qemu-user and gcc", Needs: data, Run: instructions.Run},
	{Name: "paper", About: "the paper's experiments, as charts and results.json", Run: paper.Run},
}
