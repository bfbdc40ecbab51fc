package batch

import (
	"fmt"
	"slices"

	"github.com/jointmri/jointmri/cmd/jointmri/internal/job"
)

// extraForms are those of the outputs that the batch writes beside its images.
func (b *Batch) extraForms() (forms []form) {
	for _, extra := range job.Extras {
		if extension := *extra.Path(&b.Spec.Outputs); extension != "" {
			forms = append(forms, form{extra.Folder, extension})
		}
	}
	return forms
}

// extraOf returns the kind of an output, unless it is an image.
func extraOf(output string) (extra job.Extra, found bool) {
	_, f := splitOutput(output)
	if i := slices.IndexFunc(job.Extras, func(e job.Extra) bool { return e.Folder == f.folder }); i >= 0 {
		return job.Extras[i], true
	}
	return extra, false
}

// draws are the posterior samples behind an output. They are no part of its key, so that asking for them makes no image stale.
type draws struct {
	Samples int    `json:"samples,omitempty"`
	Seed    uint64 `json:"seed,omitempty"`
}

func (r *run) drawsOf(t Task) draws {
	if extra, _ := extraOf(t.Output); extra.Sampled && r.Spec.Options.Samples > 0 {
		return draws{r.Spec.Options.Samples, r.Spec.Options.Seed}
	}
	return draws{}
}

// order is a reconstruction that makes some of an input's outputs.
type order struct {
	spec job.Spec
	// arguments have recon do the same, once they follow Batch.Recon.
	arguments []string
	paths     []string
}

// orderOf returns the order for some tasks of one input.
func (r *run) orderOf(missing []Task) order {
	o := order{spec: r.Spec}
	o.spec.Input, o.spec.Outputs, o.spec.Memory = missing[0].Input, job.Outputs{Thumbnail: true}, r.budget.total
	var needed draws
	for _, t := range missing {
		path, flag := r.outputPath(t), "output"
		if extra, found := extraOf(t.Output); found {
			*extra.Path(&o.spec.Outputs), flag = path, extra.Flag
		} else {
			o.spec.Outputs.Images = append(o.spec.Outputs.Images, path)
		}
		if d := r.drawsOf(t); d.Samples > 0 {
			needed = d
		}
		o.arguments, o.paths = append(o.arguments, "--"+flag+"="+path), append(o.paths, path)
	}
	if o.spec.Options.Samples, o.spec.Options.Seed = needed.Samples, needed.Seed; needed.Samples > 0 {
		o.arguments = append(o.arguments, fmt.Sprint("--samples=", needed.Samples), fmt.Sprint("--seed=", needed.Seed))
	}
	return o
}
