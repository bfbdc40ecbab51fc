package pulseq

import (
	"github.com/jointmri/jointmri/io/internal/raw"
)

// Values of the label ONCE, which keeps blocks out of the other passes where the interpreter repeats a sequence.
const firstPassOnly, lastPassOnly = 1, 2

func (a *acquisition) isPlayed(pass, passes int) bool {
	once := a.labels[onceLabel]
	return (once != firstPassOnly || pass == 0) && (once != lastPassOnly || pass == passes-1)
}

// passes says how often the interpreter played a sequence.
type passes struct {
	count int
	// averages of them follow each other within a repetition.
	averages int
}

// countPasses returns how often the sequence must be played to give the data's samples, provided that the data's counters
// or its protocol say so too. Otherwise the data may as well be that of another sequence, and it returns one pass.
func (s *Sequence) countPasses(data []*raw.Readout, statedRepetitions int) passes {
	surplus, eachPass := 0, 0
	repetitions, averages := map[int]bool{}, map[int]bool{}
	for _, r := range data {
		surplus, repetitions[r.Repetition], averages[r.Average] = surplus+r.Samples, true, true
	}
	for _, a := range s.acquisitions {
		if surplus -= a.adc.samples; a.isPlayed(1, 3) {
			eachPass += a.adc.samples
		}
	}
	if eachPass == 0 || surplus <= 0 || surplus%eachPass != 0 {
		return passes{1, 1}
	}
	switch n := 1 + surplus/eachPass; {
	case n == statedRepetitions || len(repetitions)%n == 0:
		return passes{n, 1}
	case n == len(repetitions)*len(averages) && data[0].Average == data[min(1, len(data)-1)].Average:
		return passes{n, len(averages)}
	}
	return passes{1, 1}
}

// countOverPasses numbers the repetitions and averages of later passes after those of the first.
func (d *description) countOverPasses(p passes) {
	if p.count == 1 {
		return
	}
	repetitions, averages := 0, 0
	for _, r := range d.all {
		repetitions, averages = max(repetitions, r.Repetition+1), max(averages, r.Average+1)
	}
	for _, r := range d.all {
		r.Repetition += r.pass / p.averages * repetitions
		r.Average += r.pass % p.averages * averages
	}
	d.notef("the scanner played the sequence %d times", p.count)
}
