package pulseq

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// The labels that say what a readout is for. The others are of no concern to a reconstruction.
const (
	lineLabel = iota
	partitionLabel
	sliceLabel
	echoLabel
	averageLabel
	repetitionLabel
	setLabel
	phaseLabel
	navigatorLabel
	reversedLabel
	multibandLabel
	referenceLabel
	imagingLabel
	noiseLabel
	onceLabel
	labelCount
)

var labelNames = [labelCount]string{"LIN", "PAR", "SLC", "ECO", "AVG", "REP", "SET", "PHS", "NAV", "REV", "SMS", "REF", "IMA", "NOISE", "ONCE"}

// labels keep their values from block to block.
type labels [labelCount]int32

// An extension is all that a list of extensions does to a block.
type extension struct {
	isSet           [labelCount]bool
	set, increments labels
	rotation        *basis // may be nil
}

// apply changes labels before the block's ADC event takes them: settings come before increments.
func (e *extension) apply(to *labels) {
	for i := range to {
		if e.isSet[i] {
			to[i] = e.set[i]
		}
		to[i] += e.increments[i]
	}
}

// understood are the extensions that are read, and those that are known not to move samples.
var understood = []string{labelSet, labelIncrement, rotations, "TRIGGERS", "DELAYS", "RF_SHIMS"}

// checkRequiredExtensions refuses a sequence that cannot be played without an extension that is not understood.
func (f *file) checkRequiredExtensions() error {
	for _, name := range strings.Fields(strings.ReplaceAll(strings.Join(f.words["RequiredExtensions"], " "), ",", " ")) {
		if !slices.Contains(understood, name) {
			return fmt.Errorf("the sequence requires the extension %.40q, which is not supported and may change where its samples lie", name)
		}
	}
	return nil
}

// maxExtensions is the longest list of extensions on a block. It also ends a list that runs in a circle.
const maxExtensions = 256

func (l *library) extension(id int) *extension {
	return cached(l.extensions, id, func() *extension {
		e := &extension{}
		for length := 0; id != 0 && l.err == nil; length++ {
			link := l.record("[EXTENSIONS]", id)
			switch kind, declared := l.file.extensions[link.integer("kind")]; {
			case length == maxExtensions:
				l.failf(link.line, "a list of extensions exceeds the limit of %d", maxExtensions)
			case !declared:
				l.failf(link.line, "the file does not declare extension %d", link.integer("kind"))
			case kind == labelSet || kind == labelIncrement:
				e.addLabel(kind, l.record(kind, link.integer("event")))
			case kind == rotations:
				e.rotation = l.rotation(link.integer("event"))
			}
			id = link.integer("next")
		}
		return e
	})
}

func (e *extension) addLabel(kind string, r record) {
	switch label, value := slices.Index(labelNames[:], r.word), int32(r.integer("value")); {
	case label < 0:
	case kind == labelSet:
		e.isSet[label], e.set[label] = true, value
	default:
		e.increments[label] += value
	}
}

// rotation reads a quaternion, with its real part first, or else the rows of a matrix.
func (l *library) rotation(id int) *basis {
	return cached(l.turns, id, func() *basis {
		r, _ := l.row(rotations, id)
		q := r.numbers
		switch len(q) {
		case 9:
			return &basis{vector(q[0:3]), vector(q[3:6]), vector(q[6:9])}
		case 4:
			w, x, y, z := q[0], q[1], q[2], q[3]
			if norm := w*w + x*x + y*y + z*z; math.Abs(norm-1) < 0.01 {
				s := 2 / norm
				return &basis{
					{1 - s*(y*y+z*z), s * (x*y - w*z), s * (x*z + w*y)},
					{s * (x*y + w*z), 1 - s*(x*x+z*z), s * (y*z - w*x)},
					{s * (x*z - w*y), s * (y*z + w*x), 1 - s*(x*x+y*y)},
				}
			}
		}
		l.failf(r.line, "a rotation must be a unit quaternion")
		return nil
	})
}
