package trust

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/jointmri/jointmri/internal/metric"
)

// harm is the factor by which a repair must raise the error to count as harmful.
const harm = 1.05

// count is of the scans of one kind.
type count struct {
	scans, warned, repaired, harmed int
	// spoilt is the number whose error would be twice that of the sound scan without repairs, and doubled that of those where it still is. caught of these have a warning.
	spoilt, doubled, caught int
}

func (c *count) add(o outcome, soundError float64) {
	for counter, holds := range map[*int]bool{
		&c.scans: true, &c.warned: o.warned, &c.repaired: o.repaired, &c.harmed: o.error > harm*o.asIs,
		&c.spoilt: o.asIs > 2*soundError, &c.doubled: o.error > 2*soundError, &c.caught: o.error > 2*soundError && o.warned,
	} {
		if holds {
			*counter++
		}
	}
}

type tally struct {
	counts map[string]*count
	// thirds has those of the sound scans, by their sampling.
	thirds map[string][][]float64
}

func (t *tally) add(d drawn, flaw string, sound, flawed outcome) {
	if t.counts == nil {
		t.counts, t.thirds = map[string]*count{}, map[string][][]float64{}
	}
	coils := "flawed, several coils"
	if d.coils() == 1 {
		coils = "flawed, one coil"
	}
	for kind, o := range map[string]outcome{"sound": sound, "flawed": flawed, coils: flawed, "with " + flaw: flawed} {
		t.counts[kind] = cmp.Or(t.counts[kind], &count{})
		t.counts[kind].add(o, sound.error)
	}
	if sound.thirds != nil {
		for _, kind := range []string{"all", d.sampling} {
			t.thirds[kind] = append(t.thirds[kind], sound.thirds)
		}
	}
}

func (t *tally) print() {
	fmt.Println("| Scans | Number | Warned | Repaired | Harmed | Error doubled as it is | Still doubled | Of those, warned |\n|---|---|---|---|---|---|---|---|")
	for _, kind := range slices.Sorted(maps.Keys(t.counts)) {
		c := t.counts[kind]
		fmt.Printf("| %s | %d | %d | %d | %d | %d | %d | %d |\n", kind, c.scans, c.warned, c.repaired, c.harmed, c.spoilt, c.doubled, c.caught)
	}
	fmt.Println("\n| Sampling | Scans | Median error over std, by thirds | Scans with all thirds from 0.75 to 1.35 |\n|---|---|---|---|")
	for _, kind := range slices.Sorted(maps.Keys(t.thirds)) {
		var ratios [3][]float32
		var within int
		for _, thirds := range t.thirds[kind] {
			for i, ratio := range thirds {
				ratios[i] = append(ratios[i], float32(ratio))
			}
			if slices.Min(thirds) >= 0.75 && slices.Max(thirds) <= 1.35 {
				within++
			}
		}
		fmt.Printf("| %s | %d | %.2f, %.2f, %.2f | %d |\n", kind, len(ratios[0]),
			metric.Percentile(ratios[0], 50), metric.Percentile(ratios[1], 50), metric.Percentile(ratios[2], 50), within)
	}
}

// byThirds sorts the object's pixels by their standard deviation, and returns the real error of the magnitude over it in each third.
func byThirds(image, std, truth []float32) (ratios []float64) {
	var object []int
	level := 0.1 * metric.Percentile(truth, 99)
	for i, v := range truth {
		if float64(v) > level {
			object = append(object, i)
		}
	}
	slices.SortFunc(object, func(a, b int) int { return cmp.Compare(std[a], std[b]) })
	for third := range slices.Chunk(object, (len(object)+2)/3) {
		var actual, predicted float64
		for _, i := range third {
			actual, predicted = actual+float64((image[i]-truth[i])*(image[i]-truth[i])), predicted+float64(std[i]*std[i])/2
		}
		ratios = append(ratios, math.Sqrt(actual/predicted))
	}
	return ratios
}
