package check

import (
	"math"
	"math/cmplx"
	"sort"

	"github.com/jointmri/jointmri/internal/acquisition"
	"github.com/jointmri/jointmri/internal/vec"
	"github.com/jointmri/jointmri/recon/mri/internal/tuning"
)

// OtherShift returns the shift between the slices of a multiband group under which their reference scans explain the data
// plainly better than under the stated one, if there is such a shift. The residual alone need not show that, as many coils can fit much.
func OtherShift(a *acquisition.Acquisition) (shift float64, found bool) {
	if a.Multiband.Singles == nil {
		return 0, false
	}
	rows := correlateRows(a)
	explained := func(shift float64) (share float64) {
		for slice := 1; slice < len(rows); slice++ {
			var sum complex128
			for i, product := range rows[slice] {
				sum += product * cmplx.Rect(1, 2*math.Pi*float64(slice*i)*shift)
			}
			share += real(sum * cmplx.Conj(sum))
		}
		return share
	}
	// The last slice moves by half of what the central rows resolve, from one trial to the next.
	steps := 2 * tuning.GriddedCentre * (len(rows) - 1)
	var stated, best float64
	for i := -1; i <= 1; i++ {
		stated = max(stated, explained(a.Multiband.Shift+float64(i)/float64(steps)))
	}
	for i := range steps {
		// Small shifts come first, as missing rows make others look the same.
		trial := float64((i+1)/2*(i%2*2-1)) / float64(steps)
		if share := explained(trial); share > 1.001*best {
			shift, best = trial, share
		}
	}
	return shift, best > tuning.LeastShiftShare && best > tuning.ShiftRatio*stated
}

// correlateRows returns the product of each slice's reference with the data, for each central row. They are
// scaled so that all rows count alike, and that the square of a slice's sum is the share of the data that it explains.
func correlateRows(a *acquisition.Acquisition) (rows [][]complex128) {
	const count = tuning.GriddedCentre
	c, grid, bands := &a.Contrasts[a.LiveContrasts()[0]], a.Layer(), a.Multiband.Slices
	for slice := range bands {
		products := make([]complex128, count)
		var own, data [count]float64
		for coil, list := range c.Measured {
			values, single := c.Coil(0, coil), a.Multiband.Singles[(coil*bands+slice)*grid.Pixels():]
			top := int32(grid.Height/2-count/2) * int32(grid.Width)
			first := sort.Search(len(list), func(i int) bool { return c.Samples.Cell(list[i]) >= top })
			for _, j := range list[first:] {
				cell := c.Samples.Cell(j)
				row := int(cell-top) / grid.Width
				if row >= count {
					break
				}
				if reference := single[cell]; reference != 0 {
					products[row] += cmplx.Conj(complex128(reference)) * complex128(values[j])
					own[row], data[row] = own[row]+vec.Power(reference), data[row]+vec.Power(values[j])
				}
			}
		}
		var ownSum, dataSum float64
		for row, power := range data {
			if power > 0 {
				products[row] /= complex(power, 0)
				ownSum, dataSum = ownSum+own[row]/power, dataSum+1
			}
		}
		for row := 0; ownSum > 0 && row < count; row++ {
			products[row] /= complex(math.Sqrt(ownSum*dataSum), 0)
		}
		rows = append(rows, products)
	}
	return rows
}
