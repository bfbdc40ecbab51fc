package main

import (
	"slices"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type instructionSet struct {
	name             string
	lanes, registers int
	width            reg.Spec
}

var (
	avx2            = instructionSet{"AVX2", 8, 16, reg.S256}
	avx512          = instructionSet{"AVX512", 16, 32, reg.S512}
	instructionSets = []instructionSet{avx2, avx512}
)

func (s instructionSet) bytes() int { return 4 * s.lanes }

func (s instructionSet) vector(i int) reg.Register { return reg.Vector.Lookup(reg.Index(i), s.width) }

// emitter writes one assembly function.
type emitter struct {
	*build.Context
	isa       instructionSet
	constants *constantTable
	// masked limits loads and stores to the lanes chosen by setMask.
	masked bool
}

func (e *emitter) param(name string) reg.Register { return e.Load(e.Param(name), e.GP64()) }

func (e *emitter) finish() {
	e.VZEROUPPER()
	e.RET()
}

// maskRegister is where AVX2, which has no mask registers, keeps the mask.
const maskRegister = 15

// setMask chooses the first count lanes, where count may lie a vector's width outside [0, lanes].
func (e *emitter) setMask(count reg.Register) {
	numbers, limit := e.GP64(), e.isa.vector(maskRegister)
	e.LEAQ(laneNumbers, numbers)
	e.VMOVQ(count, reg.X15)
	e.VPBROADCASTD(reg.X15, limit)
	if e.isa == avx512 {
		e.VPCMPGTD(operand.Mem{Base: numbers}, limit, reg.K1)
	} else {
		e.VPCMPGTD(operand.Mem{Base: numbers}, limit, limit)
	}
	e.masked = true
}

func (e *emitter) load(from operand.Mem, to reg.Register) {
	switch {
	case !e.masked:
		e.VMOVUPS(from, to)
	case e.isa == avx512:
		e.VMOVUPS_Z(from, reg.K1, to)
	default:
		e.VMASKMOVPS(from, e.isa.vector(maskRegister), to)
	}
}

func (e *emitter) store(from reg.Register, to operand.Mem) {
	switch {
	case !e.masked:
		e.VMOVUPS(from, to)
	case e.isa == avx512:
		e.VMOVUPS(from, reg.K1, to)
	default:
		e.VMASKMOVPS(from, e.isa.vector(maskRegister), to)
	}
}

// constantTable is the read-only data of a package: the lane numbers, then the constants.
type constantTable struct{ values []float32 }

var laneNumbers = operand.NewDataAddr(operand.NewStaticSymbol("constants"), 0)

func (t *constantTable) address(c float64) operand.Mem {
	if !slices.Contains(t.values, float32(c)) {
		t.values = append(t.values, float32(c))
	}
	return laneNumbers.Offset(avx512.bytes() + 4*slices.Index(t.values, float32(c)))
}

func (t *constantTable) emit(c *build.Context) {
	c.StaticGlobal("constants")
	c.DataAttributes(attr.RODATA | attr.NOPTR)
	for lane := range avx512.lanes {
		c.AppendDatum(operand.U32(lane))
	}
	for _, v := range t.values {
		c.AppendDatum(operand.F32(v))
	}
}
