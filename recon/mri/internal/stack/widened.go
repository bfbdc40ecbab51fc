package stack

import (
	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/kspace"
)

// Widened returns planes on a trajectory with twice the field of view, and pixels of the same size. Their image is twice as bright.
func (l *Layers) Widened() *Layers {
	out := l.clone()
	out.Grid.Height, out.Grid.Width, out.IsWidened = 2*l.Grid.Height, 2*l.Grid.Width, true
	tables := map[*acquisition.Table]*acquisition.Table{}
	for i, c := range l.Contrasts {
		if tables[c.Samples] == nil {
			wide := *c.Samples
			wide.Grid.Height, wide.Grid.Width, wide.Points = out.Grid.Height, out.Grid.Width, make([]kspace.VolumePoint, len(wide.Points))
			for j, p := range c.Samples.Points {
				wide.Points[j] = kspace.VolumePoint{X: 2 * p.X, Y: 2 * p.Y}
			}
			tables[c.Samples] = &wide
		}
		out.Contrasts[i].Samples = tables[c.Samples]
	}
	return out
}
