package job

import "slices"

// Extra is an output of a scan other than its image. recon and batch have a flag for each.
type Extra struct {
	Flag string
	// Folder holds these outputs in a batch.
	Folder string
	// What completes "write ... to FILE".
	What string
	// Path is its place among the outputs.
	Path func(*Outputs) *string
	// Sampled says that it depends on the posterior samples.
	Sampled bool
	// extensions are those of the formats that suit it, with the default first.
	extensions []string
}

var (
	arrayFormats  = []string{".npy", ".npz", ".cfl", ".mat"}
	signedFormats = slices.Concat(arrayFormats, []string{".nii", ".nii.gz"})
	imageFormats  = slices.Concat(signedFormats, []string{".dcm", ".png", ".tif", ".tiff"})
)

// Extras lists them all.
var Extras = []Extra{
	{"report", "report", "a web page to look at", func(o *Outputs) *string { return &o.Report }, true, []string{".html"}},
	{"std", "std", "each pixel's standard deviation", func(o *Outputs) *string { return &o.Std }, true, imageFormats},
	{"phase", "phase", "the image's phase, in radians,", func(o *Outputs) *string { return &o.Phase }, false, imageFormats},
	{"save-maps", "maps", "the coil sensitivities, for --maps or BART,", func(o *Outputs) *string { return &o.Maps }, false, arrayFormats},
	{"save-field-map", "field-map", "the field in Hz, for --field-map,", func(o *Outputs) *string { return &o.Field }, false, signedFormats},
	{"coil-images", "coil-images", "the image of each coil", func(o *Outputs) *string { return &o.CoilImages }, false, signedFormats},
	{"theta", "theta", "the hyper-parameters θ", func(o *Outputs) *string { return &o.Theta }, false, signedFormats},
}

// Extension returns the first of the wanted extensions that suits the output, or else its default.
func (e Extra) Extension(wanted []string) string {
	if i := slices.IndexFunc(wanted, func(extension string) bool { return slices.Contains(e.extensions, extension) }); i >= 0 {
		return wanted[i]
	}
	return e.extensions[0]
}
