package model

import (
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/parallel"
	"github.com/jointmri/jointmri/internal/simd"
	"github.com/jointmri/jointmri/kspace/coil"
	"github.com/jointmri/jointmri/recon/mri/internal/survey"
)

// Mix returns the data of each contrast of a slab in the channels of a mixing, as its SENSE model needs them.
func Mix(slab *survey.Survey, mixing *coil.Mixing, settings Settings) ([][]float32, error) {
	samplings, err := settings.All(slab.Acquisition)
	if err != nil {
		return nil, err
	}
	all := make([][]float32, len(slab.Contrasts))
	for _, contrast := range slab.LiveContrasts() {
		if err := checkLive(slab, samplings[contrast]); err != nil {
			return nil, err
		}
		common, err := settings.Common(slab, contrast, samplings[contrast])
		if err != nil {
			return nil, err
		}
		all[contrast] = mixed(&slab.Contrasts[contrast], common, mixing, 1/float64(slab.Contrasts[contrast].Peak))
	}
	return all, nil
}

// mixed returns gain times the samples of each channel, end to end. It goes by runs of samples, so that those of all coils stay in the cache.
func mixed(c *acquisition.Contrast, sampling *survey.Sampling, mixing *coil.Mixing, gain float64) []float32 {
	const run = 1920
	coils, samples, layers := len(c.Measured), sampling.Samples.Len(), len(c.Layers)
	data, runs := simd.Make[float32](mixing.Channels()*sampling.Length()), (samples+run-1)/run
	scratch := make([][]float32, parallel.Workers())
	parallel.ForWorkers(len(scratch), layers*runs, func(worker, i int) {
		if scratch[worker] == nil {
			scratch[worker] = simd.Make[float32](2 * coils * min(run, samples))
		}
		layer, first := i/runs, i%runs*run
		n := min(run, samples-first)
		planes := scratch[worker][:2*coils*n]
		for coil := range coils {
			sampling.GatherRun(planes[2*coil*n:][:n], planes[(2*coil+1)*n:], c.Coil(layer, coil), first, gain)
		}
		mixing.Apply(planes, planes, 1)
		for part := range 2 * mixing.Channels() {
			copy(data[(part*layers+layer)*samples+first:], planes[part*n:][:n])
		}
	})
	return data
}
