package pulseq

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/jointmri/jointmri/internal/text"
)

// A file is the tables of a sequence, as they are written.
type file struct {
	version     map[string]int
	definitions map[string][]float64
	// words has the definitions that are not numbers.
	words     map[string][]string
	signature string
	blocks    []row
	// tables has the rows of each section, and of each kind of extension, by their IDs.
	tables map[string]map[int]row
	// extensions names the kinds of extension, which each file numbers for itself.
	extensions map[int]string
	shapes     map[int]*storedShape
}

// A row is a line of a table, after its ID.
type row struct {
	line    int
	numbers []float64
	// word follows the numbers: a pulse's use, or the name of a label.
	word string
}

type storedShape struct {
	line, samples int
	values        []float64
}

func (f *file) definition(name string, otherwise float64) float64 {
	if values := f.definitions[name]; len(values) > 0 && values[0] > 0 {
		return values[0]
	}
	return otherwise
}

// A scanner sorts lines into a file's tables.
type scanner struct {
	file
	line    int
	section string
	shape   *storedShape
}

var errNotSequence = errors.New("not a Pulseq sequence: it has no [VERSION] and [BLOCKS] sections")

// IsSequence reports whether the start of a file is that of a sequence.
func IsSequence(start []byte) bool {
	s := text.Decode(start)
	return strings.Contains(s, "[VERSION]") && strings.Contains(s, "major")
}

func scan(data []byte) (*file, error) {
	if bytes.HasPrefix(data, []byte("\x01pulseq\x02")) {
		return nil, errors.New("binary Pulseq files are not supported: write the sequence as text")
	}
	s := scanner{file: file{
		version: map[string]int{}, definitions: map[string][]float64{}, words: map[string][]string{},
		tables:     map[string]map[int]row{},
		extensions: map[int]string{}, shapes: map[int]*storedShape{},
	}}
	for line := range strings.Lines(text.Decode(data)) {
		s.line++
		line, _, _ = strings.Cut(line, "#")
		if fields := strings.Fields(line); len(fields) > 0 {
			if err := s.take(fields); err != nil {
				return nil, fmt.Errorf("line %d: %w", s.line, err)
			}
		}
	}
	switch major, minor := s.version["major"], s.version["minor"]; {
	case len(s.blocks) == 0:
		return nil, errNotSequence
	case len(s.version) == 0:
		return nil, errors.New("the sequence states no version: Pulseq 1.2 to 1.5 are supported")
	case major != 1 || minor < 2 || minor > 5:
		return nil, fmt.Errorf("the sequence is of Pulseq %d.%d: versions 1.2 to 1.5 are supported", major, minor)
	}
	return &s.file, nil
}

func (s *scanner) take(fields []string) (err error) {
	first := fields[0]
	switch {
	case strings.HasPrefix(first, "[") && strings.HasSuffix(first, "]"):
		s.section = strings.ToUpper(first)
	case first == "extension" && len(fields) == 3 && s.section != "[DEFINITIONS]":
		id, err := whole(fields[2])
		s.section, s.extensions[id] = fields[1], fields[1]
		return err
	case s.section == "[VERSION]" && len(fields) == 2 && first != "revision":
		s.version[first], err = whole(fields[1])
	case s.section == "[DEFINITIONS]":
		var rest []string
		if s.definitions[first], rest = leadingNumbers(fields[1:]); len(rest) > 0 && (first == "FOV" || strings.Contains(first, "Raster")) {
			return notNumber(rest[0])
		}
		s.words[first] = rest
	case s.section == "[SIGNATURE]" && first == "Hash" && len(fields) == 2:
		s.signature = strings.ToLower(fields[1])
	case s.section == "[SHAPES]":
		return s.takeShape(fields)
	default:
		return s.takeRow(fields)
	}
	return err
}

func (s *scanner) takeRow(fields []string) error {
	switch s.section {
	case "[BLOCKS]", "[RF]", "[GRADIENTS]", "[TRAP]", "[ADC]", "[DELAYS]", "[EXTENSIONS]", labelSet, labelIncrement, rotations:
	default:
		return nil // nothing else bears on where the samples lie
	}
	id, err := whole(fields[0])
	if err != nil {
		return err
	}
	numbers, rest := leadingNumbers(fields[1:])
	r := row{line: s.line, numbers: numbers}
	switch hasWord := s.section == "[RF]" || s.section == labelSet || s.section == labelIncrement; {
	case len(rest) == 1 && hasWord:
		r.word = rest[0]
	case len(rest) > 0:
		return notNumber(rest[0])
	}
	if s.section == "[BLOCKS]" {
		s.blocks = append(s.blocks, r)
		return nil
	}
	if s.tables[s.section] == nil {
		s.tables[s.section] = map[int]row{}
	}
	s.tables[s.section][id] = r
	return nil
}

func (s *scanner) takeShape(fields []string) (err error) {
	switch name := strings.ToLower(fields[0]); {
	case name == "shape_id" && len(fields) == 2:
		id, err := whole(fields[1])
		s.shape = &storedShape{line: s.line}
		s.shapes[id] = s.shape
		return err
	case s.shape == nil:
		return errors.New("a shape must begin with shape_id")
	case (name == "num_samples" || name == "num_uncompressed") && len(fields) == 2:
		s.shape.samples, err = whole(fields[1])
		return err
	}
	numbers, rest := leadingNumbers(fields)
	if len(rest) > 0 {
		return notNumber(rest[0])
	}
	s.shape.values = append(s.shape.values, numbers...)
	return nil
}

func notNumber(field string) error { return fmt.Errorf("%.20q is not a number in range", field) }

// leadingNumbers parses fields up to the first that is not a number. Its range keeps all sums and products finite.
func leadingNumbers(fields []string) (numbers []float64, rest []string) {
	numbers = make([]float64, 0, len(fields))
	for i, field := range fields {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil || !(math.Abs(v) <= 1e12) {
			return numbers, fields[i:]
		}
		numbers = append(numbers, v)
	}
	return numbers, nil
}

func whole(field string) (int, error) {
	n, err := strconv.ParseUint(field, 10, 31)
	if err != nil {
		return 0, fmt.Errorf("%.20q is not a whole number in range", field)
	}
	return int(n), nil
}

// expand returns a shape's samples. A compressed shape holds their differences, where
// a value that comes twice is followed by the number of its further repeats.
func (s *storedShape) expand(mayBePlain bool) ([]float64, error) {
	if mayBePlain && len(s.values) == s.samples {
		return s.values, nil
	}
	samples := make([]float64, 0, s.samples)
	sum, rest := 0.0, s.values
	for len(rest) > 0 {
		step, count, used := rest[0], 1.0, 1
		if len(rest) > 2 && rest[1] == step {
			count, used = 2+rest[2], 3
		}
		if count < 1 || count != math.Trunc(count) || count > float64(s.samples-len(samples)) {
			break
		}
		for range int(count) {
			sum += step
			samples = append(samples, sum)
		}
		rest = rest[used:]
	}
	switch {
	case len(rest) == 0 && len(samples) == s.samples:
		return samples, nil
	case len(s.values) == s.samples: // some writers of 1.3 already left shapes plain
		return s.values, nil
	}
	return nil, fmt.Errorf("line %d: the shape does not expand to its %d samples: is the file cut short?", s.line, s.samples)
}
