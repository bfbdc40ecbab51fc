package epi

import (
	"cmp"
	"math"
	"slices"
)

// canEmpty reports whether some phase leaves a pixel with next to none of the power that another gives it.
func (v view) canEmpty(i int) bool {
	const share = 0.92
	return 4*(v.crossRe[i]*v.crossRe[i]+v.crossIm[i]*v.crossIm[i]) > share*share*v.power[i]*v.power[i]
}

// A tile sums the turned cross of some pixels.
type tile struct {
	re, im float64
	pixels int
}

// ghost returns the amplitude of the tile's ghost over that of its source.
func (t tile) ghost() float64 { return math.Tan(math.Atan2(math.Abs(t.im), -t.re) / 2) }

// Left returns the amplitude of the ghost that a phase leaves, over that of the object. It is zero if that cannot be told.
//
// A pixel that holds only the ghost tells the phase that would empty it. Tiles of such pixels are compared
// with the phase that was taken, and the result is their median or, where that is gross, their upper quartile.
func (e *Evidence) Left(p Phase) float64 {
	const fewestPixels, fewestTiles = 3, 6
	var tiles []tile
	for i, v := range e.views {
		if v.showsGhost {
			tiles = append(tiles, e.tilesOf(i, p)...)
		}
	}
	tiles = slices.DeleteFunc(tiles, func(t tile) bool { return t.pixels < fewestPixels })
	slices.SortFunc(tiles, func(a, b tile) int { return cmp.Compare(a.ghost(), b.ghost()) })
	if len(tiles) < fewestTiles {
		return 0
	}
	// The rim of an object whose ghost does not show reaches about 0.2.
	const gross = 0.3
	if worst := quantile(tiles, 0.75); worst > gross {
		return worst
	}
	return quantile(tiles, 0.5)
}

// quantile returns that of the ghosts of some sorted tiles, each weighted by its source.
func quantile(tiles []tile, share float64) (ghost float64) {
	rest := 0.0
	for _, t := range tiles {
		rest += share * math.Hypot(t.re, t.im)
	}
	for i := 0; i < len(tiles) && rest > 0; i++ {
		ghost, rest = tiles[i].ghost(), rest-math.Hypot(tiles[i].re, tiles[i].im)
	}
	return ghost
}

func (e *Evidence) tilesOf(index int, p Phase) []tile {
	const tileWidth, tilesHigh = 3, 2
	v, across := e.views[index], (e.width+tileWidth-1)/tileWidth
	cos, sin := e.factors(p)
	turned := func(i int) (re, im float64) {
		c, s := cos[i%e.width], sin[i%e.width]
		return float64(c*v.crossRe[i] + s*v.crossIm[i]), float64(c*v.crossIm[i] - s*v.crossRe[i])
	}
	var powers []float64
	for i := 0; i < len(v.power); i += 7 {
		powers = append(powers, float64(v.power[i]))
	}
	slices.Sort(powers)
	bright := float32(powers[len(powers)/4] * (6 + 44/float64(e.coils))) // far above the noise
	tiles := make([]tile, across*tilesHigh)
	for i, power := range v.power {
		if power <= bright || !v.canEmpty(i) || v.image != nil && !v.image.canEmpty(i+e.width) {
			continue
		}
		if re, im := turned(i); re < 0 {
			t := &tiles[i*tilesHigh/len(v.power)*across+i%e.width/tileWidth]
			*t = tile{t.re + re, t.im + im, t.pixels + 1}
		}
	}
	return tiles
}
