package bruker

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/jointmri/jointmri/internal/limit"
)

// storage is how readouts lie in the file. Each is a block of one receiver's
// samples after another's, as real and imaginary parts, and perhaps padding.
type storage struct {
	source
	samples, coils int
	word           wordType
	order          binary.ByteOrder
	block          int64 // in bytes
	buffer         []byte
}

type wordType struct {
	size   int
	decode func(binary.ByteOrder, []byte) float32
}

var (
	int16Word   = wordType{2, func(o binary.ByteOrder, b []byte) float32 { return float32(int16(o.Uint16(b))) }}
	int32Word   = wordType{4, func(o binary.ByteOrder, b []byte) float32 { return float32(int32(o.Uint32(b))) }}
	float32Word = wordType{4, func(o binary.ByteOrder, b []byte) float32 { return math.Float32frombits(o.Uint32(b)) }}
	float64Word = wordType{8, func(o binary.ByteOrder, b []byte) float32 { return float32(math.Float64frombits(o.Uint64(b))) }}

	wordTypes = map[string]wordType{
		"GO_16BIT_SGN_INT": int16Word, "GO_32BIT_SGN_INT": int32Word, "GO_32BIT_FLOAT": float32Word,
		"STORE_32bit_signed": int32Word, "STORE_64bit_float": float64Word,
	}
)

// maxSamples is the most in a readout, which may be a whole echo train or spiral.
const maxSamples = 1 << 20

// kiloBlock is what Standard_KBlock_Format pads the readouts of a fid to a multiple of.
const kiloBlock = 1024

func (h *header) storage(from source) (*storage, error) {
	s := &storage{source: from, coils: h.receivers(), order: binary.LittleEndian}
	if h.acqp.word("BYTORDA") == "big" {
		s.order = binary.BigEndian
	}
	words, format := at(h.acqp.integers("ACQ_size"), 0, 0), h.acqp.word("GO_raw_data_format")
	if from.name == jobFile {
		words, _ = strconv.Atoi(h.acqp.word("ACQ_jobs")) // zero is refused below
		format = at(h.acqp.words("ACQ_ScanPipeJobSettings"), 1, format)
	}
	var known bool
	s.word, known = wordTypes[cmp.Or(format, "GO_32BIT_SGN_INT")]
	switch s.samples = words / 2; {
	case !known:
		return nil, fmt.Errorf("the samples are stored as %.40q, which is not known", format)
	case h.acqp.word("AQ_mod") == "qf":
		return nil, fmt.Errorf("the samples in %s are real (AQ_mod is qf), which is not supported", s.name)
	case words%2 != 0 || s.samples < 1 || s.samples > maxSamples || s.coils > limit.Coils:
		return nil, fmt.Errorf("readouts of %d words from %d receivers are not complex samples within the limits of %d and %d", words, s.coils, maxSamples, limit.Coils)
	}
	s.block = int64(s.payload())
	if from.name == fidFile && h.acqp.word("GO_block_size") == "Standard_KBlock_Format" {
		s.block = (s.block + kiloBlock - 1) / kiloBlock * kiloBlock
	}
	return s, nil
}

func (s *storage) payload() int { return 2 * s.word.size * s.samples * s.coils }

func (s *storage) count() int64 { return s.size / s.block }

func (s *storage) read(dst []complex64, readout int64) error {
	s.buffer = slices.Grow(s.buffer[:0], s.payload())[:s.payload()]
	if n, err := s.ReadAt(s.buffer, readout*s.block); n < len(s.buffer) {
		return fmt.Errorf("readout %d of %s: %w", readout, s.name, err)
	}
	for i := range dst {
		b := s.buffer[2*i*s.word.size:]
		dst[i] = complex(s.word.decode(s.order, b), s.word.decode(s.order, b[s.word.size:]))
	}
	return nil
}
