package trajectory

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/jointmri/jointmri/internal/limit"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/io/internal/axes"
	"github.com/jointmri/jointmri/io/internal/message"
)

// Grid is the image that a trajectory is scaled to. What is zero follows from the trajectory.
type Grid struct {
	Depth, Height, Width int
	Unit                 Unit
	// FieldOfView is (y, x) in millimetres. Only units of length need it.
	FieldOfView      [2]float64
	FieldOfViewDepth float64
}

// Scale brings the points to cycles per field of view, and says how. It returns
// the grid in full, and what is implausible about the result, if anything.
func (t *Trajectory) Scale(g Grid, n *message.Notes) (_ Grid, warning string, err error) {
	stated, reach := g.Unit != Unit{}, t.extent()
	if reach == 0 {
		return g, "", errors.New("the trajectory is all zero")
	}
	if !stated {
		if g.Unit, err = guessUnit(reach); err != nil {
			return g, "", err
		}
	}
	if !stated && g.Unit.perPixel {
		t.scaleEchoTrains(&g, n)
	}
	if g.Unit.perPixel && g.Height == 0 {
		// A straight readout is sampled once for each cell of the grid. A spiral is sampled as finely as suits its gradients.
		step, straight := t.spacing()
		if !straight || g.Unit.cycle/step > limit.Side {
			return g, "", message.Usagef("the trajectory reaches only ±%.3g, so it seems to be in %s: give the size of the image with Options.Height/Width HxW", reach, g.Unit.Name)
		}
		g.Height = 2 * max(int(math.Ceil(g.Unit.cycle/step/2-0.1)), 1)
		g.Width = g.Height
		n.Addf("took the image size, %dx%d, from the spacing of the samples, so it includes any oversampling; Options.Height/Width overrides that", g.Height, g.Width)
	}
	scaleY, scaleX := g.Unit.Scale(g.Height, g.FieldOfView[0]), g.Unit.Scale(g.Width, g.FieldOfView[1])
	for i, p := range t.points {
		t.points[i] = complex(float32(float64(real(p))*scaleX), float32(float64(imag(p))*scaleY))
	}
	if g.Height == 0 {
		if reach := t.extent(); 2*reach > limit.Side {
			return g, "", fmt.Errorf("the trajectory reaches ±%.4g cycles per field of view, which exceeds the limit of %d a side: %s", reach, limit.Side, stateUnits)
		}
		g.Height, g.Width = sizeFor(t.reach())
		n.Addf("took the image size, %dx%d, from the extent of the trajectory; Options.Height/Width overrides that", g.Height, g.Width)
	}
	units := g.Unit.Name
	if g.Unit.perPixel {
		units += fmt.Sprintf(", scaled to %dx%d", g.Height, g.Width)
	}
	n.Addf("read the trajectory in %s: %s", units, t.reading)
	if reachY, reachX := t.reach(); reachY > float64(g.Height)/2+1 || reachX > float64(g.Width)/2+1 {
		leastHeight, leastWidth := sizeFor(min(reachY, limit.Side), min(reachX, limit.Side))
		return g, "", message.Usagef("the trajectory reaches ±%.4g in y and ±%.4g in x, and so leaves the %dx%d grid: it needs Options.Height/Width %dx%d or more, "+
			"or other units in Options.TrajectoryUnits", reachY, reachX, g.Height, g.Width, leastHeight, leastWidth)
	}
	return g, t.implausible(g, stated), nil
}

const stateUnits = "state its units with Options.TrajectoryUnits"

func guessUnit(reach float64) (Unit, error) {
	// Gradient delays carry a trajectory a little past its nominal edge.
	const slack = 1.05
	switch {
	case reach <= 0.5*slack:
		return PerPixel, nil
	case reach >= 1/slack && reach <= slack:
		return Unit{}, errors.New("the trajectory reaches ±1, and its units are unclear: halve it if ±1 is the edge of k-space, or else " + stateUnits)
	case reach <= math.Pi*slack:
		return RadiansPerPixel, nil
	}
	return PerFieldOfView, nil
}

// implausible says what speaks against a trajectory that has been scaled to its grid. Stated units get more benefit of the doubt.
func (t *Trajectory) implausible(g Grid, stated bool) string {
	reachY, reachX := t.reach()
	nearest := math.Inf(1)
	for _, p := range t.points {
		nearest = min(nearest, cmplx.Abs(complex128(p)))
	}
	// A grid may be twice as fine as the scan, but units per pixel are chosen so as to end at its edge.
	least := 0.45
	if stated {
		least = 0.2
	} else if g.Unit.perPixel {
		least = 0.9
	}
	coverY, coverX := 2*(reachY+1)/float64(g.Height), 2*(reachX+1)/float64(g.Width)
	switch step, _ := t.spacing(); {
	case nearest > max(reachY, reachX)/8:
		return "the trajectory does not come near the centre of k-space: its coordinates must be centred on zero"
	case max(coverY, coverX) < least || min(coverY, coverX) < least/4:
		return fmt.Sprintf("the trajectory covers only %.0f%% of the height and %.0f%% of the width of the %dx%d grid, so the image may be blurred or "+
			"at the wrong scale: check Options.Height/Width, and %s", 200*reachY/float64(g.Height), 200*reachX/float64(g.Width), g.Height, g.Width, stateUnits)
	case step > 1.5:
		return fmt.Sprintf("the samples of a readout lie %.2g cycles per field of view apart, where scanners keep to 1 or less, so the image may show "+
			"the object several times: check the scale of the trajectory, and %s", step, stateUnits)
	}
	return ""
}

// spacing returns the usual distance between the samples of a readout, and whether readouts are straight and evenly
// sampled. It returns zero if the points form no curves, as in a shuffled list.
func (t *Trajectory) spacing() (step float64, straight bool) {
	const most = 1 << 12
	for _, axis := range axes.Long(t.shape) {
		stride, length := t.stride(axis), t.shape[axis]
		var steps, bends, radii []float64
		for k := range min(len(t.points), most) {
			// A prime step spreads the picks over all axes.
			i := k * 1_000_003 % len(t.points)
			if i/stride%length+2 < length {
				a, b, c := complex128(t.points[i]), complex128(t.points[i+stride]), complex128(t.points[i+2*stride])
				steps, bends, radii = append(steps, cmplx.Abs(b-a)), append(bends, cmplx.Abs(a-2*b+c)), append(radii, cmplx.Abs(b))
			}
		}
		// The readout is the axis that runs straightest: from one spoke to the next, points turn about the centre.
		along, bend := vec.Median(steps), vec.Median(bends)
		if along == 0 || along > vec.Median(radii)/3 || bend > along/2 {
			continue
		}
		even := bend < 3e-4*along && steps[len(steps)/4] > 0.98*along
		if step == 0 || even && !straight || even == straight && along < step {
			step, straight = along, even
		}
	}
	return step, straight
}

// stride returns the distance between neighbours along an axis of the points.
func (t *Trajectory) stride(axis int) int {
	faster := t.shape[axis+1:]
	if t.columnMajor {
		faster = t.shape[:axis]
	}
	n, _ := limit.Elements(faster...)
	return n
}

func (t *Trajectory) extent() float64 {
	y, x := t.reach()
	return max(y, x)
}

func (t *Trajectory) reach() (y, x float64) {
	for _, p := range t.points {
		y, x = max(y, math.Abs(float64(imag(p)))), max(x, math.Abs(float64(real(p))))
	}
	return y, x
}

// sizeFor returns the even size that holds a trajectory. It is square where the
// reaches differ only because no spoke lies along an axis.
func sizeFor(reachY, reachX float64) (height, width int) {
	if reach := max(reachY, reachX); min(reachY, reachX) > 0.95*reach {
		reachY, reachX = reach, reach
	}
	side := func(reach float64) int { return 2 * max(int(math.Ceil(reach-0.01)), 1) }
	return side(reachY), side(reachX)
}
