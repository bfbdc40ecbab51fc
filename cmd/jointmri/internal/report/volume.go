package report

import (
	"fmt"
	"strconv"

	"github.com/jointmri/jointmri/kspace"
)

// maxVoxels bounds what the three planes add to the page, at up to two bytes each.
const maxVoxels = 1 << 25

// layer is one slice of a volume, from which the page's script cuts the three planes.
type layer struct {
	place
	windowed
}

// layerAxis says which slices of each volume are kept. All are, unless the volumes on the page are too large together.
func (r *Report) layerAxis(height, width int) axis {
	frames, _ := r.axes()
	return newAxis(r.Slices, maxVoxels/(height*width)/max(r.Contrasts, 1)/frames.mostShown())
}

// AddPlane gives the three planes the slice at a position. It is for every slice of a study, and does nothing unless that is a volume.
func (r *Report) AddPlane(position int, image *kspace.Image) {
	frames, _ := r.axes()
	frame, slice := r.locate(position)
	if !r.Volume || r.Slices < 2 || !frames.shows(frame) || !r.layerAxis(image.Height, image.Width).shows(slice) {
		return
	}
	for contrast := range image.Frames() {
		r.layers = append(r.layers, layer{place{frame, slice, contrast}, newWindowed("", "", r.values(image, contrast))})
	}
}

func (p page) addVolume(r *Report) {
	if len(r.layers) == 0 {
		return
	}
	height, width := r.layers[0].Height, r.layers[0].Width
	kept := r.layerAxis(height, width)
	first := r.Slices / 2 % kept.stride
	lengths, middle := [3]int{(r.Slices - first + kept.stride - 1) / kept.stride, height, width}, [3]int{r.Slices / 2 / kept.stride, height / 2, width / 2}
	extent := func(d direction) float64 {
		return float64([3]int{r.Slices, height, width}[d.axis]) * r.Grid.spacing(d.axis)
	}
	p.add(`<div id="volume" data-lengths="{},{},{}" data-first="{}" data-stride="{}">`+"\n"+`<div class="cuts">`,
		strconv.Itoa(lengths[0]), strconv.Itoa(height), strconv.Itoa(width), strconv.Itoa(first), strconv.Itoa(kept.stride))
	for _, c := range r.Grid.cuts() {
		// The columns are as wide as their planes, so that all three have one scale.
		p.add(`<figure style="--extent: {}"><h3>{}</h3><div class="cut" style="--shape: {}"><canvas role="img" aria-label="{}" width="{}" height="{}" `+
			`data-across="{}" data-down="{},{}" data-right="{},{}"></canvas><i></i><b></b></div>
<label>{} <input id="cut{}" type="range" min="0" max="{}" value="{}" autocomplete="off"><output></output></label><figcaption>{}</figcaption></figure>`,
			fmt.Sprintf("%.4g", 100*extent(c.right)/max(extent(direction{}), extent(direction{axis: alongY}), extent(direction{axis: alongX}))),
			c.title, fmt.Sprintf("%.5g", extent(c.right)/extent(c.down)), c.title, strconv.Itoa(lengths[c.right.axis]), strconv.Itoa(lengths[c.down.axis]),
			strconv.Itoa(c.across), strconv.Itoa(c.down.axis), strconv.FormatBool(c.down.reversed), strconv.Itoa(c.right.axis), strconv.FormatBool(c.right.reversed),
			r.Grid.name(c.across), strconv.Itoa(c.across), strconv.Itoa(lengths[c.across]-1), strconv.Itoa(middle[c.across]), c.caption)
	}
	p.add("</div>\n<p>Click or tap a plane to move the other two there.")
	if kept.stride > 1 {
		p.add("To keep the page small, they are cut from one in {} of the {} slices.", strconv.Itoa(kept.stride), strconv.Itoa(r.Slices))
	}
	p.add("</p>")
	for _, l := range r.layers {
		p.add(`<data value="{}" data-frame="{}" data-contrast="{}" data-low="{}" data-peak="{}" data-levels="{}"></data>`,
			strconv.Itoa(l.Slice/kept.stride), strconv.Itoa(l.Frame), strconv.Itoa(l.Contrast), fmt.Sprint(l.Low), fmt.Sprint(l.Peak), l.Levels)
	}
	p.add("</div>")
}
