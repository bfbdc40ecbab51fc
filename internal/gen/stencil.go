package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These describe vec.Point and vec.Stencil.
const (
	stencilWidth                                            = 6
	pointIndex, pointAt, pointSteps, pointParts, pointBytes = 0, 4, 8, 12, 24
	// pointsAhead is how far ahead a sample's value is fetched, as the points are not in the samples' order.
	pointsAhead = 8
	// tapsShift takes a step to its place in the table, in bytes.
	tapsShift = 6
)

// stencilKernels take a row of a stencil as eight numbers, so AVX-512 has nothing to add.
func stencilKernels(o *output) {
	const signature = "(re, im, grid *float32, planes *int, pitch int, table *float32, points *byte, count int)"
	stencil(o.function("interpolate", avx2, signature), false)
	stencil(o.function("spread", avx2, signature), true)
	neonStencil(o.neonFunction("interpolate", signature), false)
	neonStencil(o.neonFunction("spread", signature), true)
}

// stencil interpolates the points' values from the grid, or spreads them onto it.
func stencil(e *emitter, spreads bool) {
	values := [2]reg.Register{e.param("re"), e.param("im")}
	grid, planes, pitch, table, point, count := e.param("grid"), e.param("planes"), e.param("pitch"), e.param("table"), e.param("points"), e.param("count")
	taps, thrice, corner, row, index := e.AllocLocal(2*e.isa.bytes()), e.GP64(), e.GP64(), e.GP64(), e.GP64()
	alongX, alongZ, spare := e.isa.vector(6), e.isa.vector(7), e.isa.vector(8)
	total := [2]reg.Register{e.isa.vector(9), e.isa.vector(10)}
	e.SHLQ(operand.U8(2), pitch)
	e.LEAQ(operand.Mem{Base: pitch, Index: pitch, Scale: 2}, thrice)

	e.Label("point")
	e.MOVLQSX(operand.Mem{Base: point, Disp: pointsAhead*pointBytes + pointIndex}, index)
	for _, part := range values {
		e.PREFETCHT0(operand.Mem{Base: part, Index: index, Scale: 4})
	}
	for axis := range 3 {
		e.MOVBQZX(operand.Mem{Base: point, Disp: pointSteps + axis}, index)
		e.SHLQ(operand.U8(tapsShift), index)
		e.VBROADCASTSS(operand.Mem{Base: point, Disp: pointParts + 4*axis}, spare)
		e.VMOVUPS(operand.Mem{Base: table, Index: index, Scale: 1}, alongX)
		e.VFMADD231PS(operand.Mem{Base: table, Index: index, Scale: 1, Disp: e.isa.bytes()}, spare, alongX)
		if axis < 2 {
			e.VMOVUPS(alongX, taps.Offset(axis*e.isa.bytes()))
		}
	}
	for y := range stencilWidth {
		e.VBROADCASTSS(taps.Offset(e.isa.bytes()+4*y), e.isa.vector(y))
	}
	e.MOVLQSX(operand.Mem{Base: point, Disp: pointAt}, index)
	e.LEAQ(operand.Mem{Base: grid, Index: index, Scale: 4}, corner)
	e.MOVLQSX(operand.Mem{Base: point, Disp: pointIndex}, index)
	for part, sum := range total {
		if spreads {
			e.VBROADCASTSS(operand.Mem{Base: values[part], Index: index, Scale: 4}, sum)
			e.VMULPS(alongX, sum, sum)
		} else {
			e.VXORPS(sum, sum, sum)
		}
	}
	for z := range stencilWidth {
		e.VBROADCASTSS(taps.Offset(4*z), alongZ)
		for part, sum := range total {
			plane := e.isa.vector(11 + part)
			e.MOVQ(operand.Mem{Base: planes, Disp: 8 * (2*z + part)}, row)
			e.LEAQ(operand.Mem{Base: corner, Index: row, Scale: 4}, row)
			if spreads {
				e.VMULPS(alongZ, sum, plane)
			}
			for y := range stencilWidth {
				at := operand.Mem{Base: row}
				if y == 3 {
					e.ADDQ(thrice, row)
				} else if y > 0 {
					at.Index, at.Scale = pitch, uint8(y%3)
				}
				switch {
				case spreads:
					e.VMOVUPS(at, spare)
					e.VFMADD231PS(plane, e.isa.vector(y), spare)
					e.VMOVUPS(spare, at)
				case y == 0:
					e.VMULPS(at, e.isa.vector(y), plane)
				default:
					e.VFMADD231PS(at, e.isa.vector(y), plane)
				}
			}
			if !spreads {
				e.VFMADD231PS(alongZ, plane, sum)
			}
		}
	}
	if !spreads {
		e.VMULPS(alongX, total[0], reg.Y0)
		e.VMULPS(alongX, total[1], reg.Y1)
		e.VHADDPS(reg.Y1, reg.Y0, reg.Y0)
		e.VEXTRACTF128(operand.U8(1), reg.Y0, reg.X1)
		e.VADDPS(reg.X1, reg.X0, reg.X0)
		e.VHADDPS(reg.X0, reg.X0, reg.X0)
		for part, to := range values {
			e.VEXTRACTPS(operand.U8(part), reg.X0, operand.Mem{Base: to, Index: index, Scale: 4})
		}
	}
	e.ADDQ(operand.U8(pointBytes), point)
	e.DECQ(count)
	e.JNZ(operand.LabelRef("point"))
	e.finish()
}

// neonStencil is stencil with two registers for each row.
func neonStencil(e *neonEmitter, spreads bool) {
	values := [2]general{e.param("re"), e.param("im")}
	grid, planes, pitch, table, point, count := e.param("grid"), e.param("planes"), e.paramInBytes("pitch"), e.param("table"), e.param("points"), e.param("count")
	corner, row, index := e.general(), e.general(), e.general()
	// The taps of an axis are followed by their slopes.
	const alongZ, alongY, alongX, total, plane, loaded = 0, 4, 8, 12, 16, 18
	mul, mulAdd := encodings[opMul], encodings[opMulAdd]
	both := func(op encoding, d, n, taps, tap int) {
		for half := range 2 {
			e.byElement(op, d+half, n+half, taps+tap/neonLanes, tap%neonLanes)
		}
	}
	field := func(offset int) string { return fmt.Sprintf("%d(%v)", offset, point) }

	e.label("point")
	for axis, taps := range []int{alongZ, alongY, alongX} {
		e.emit("MOVBU %s, %v", field(pointSteps+axis), index)
		e.emit("ADD %v<<%d, %v, %v", index, tapsShift, table, row)
		e.emit("VLD1 (%v), %s", row, wholeRow(taps))
		e.emit("FMOVS %s, F%d", field(pointParts+4*axis), loaded)
		both(mulAdd, taps, taps+2, loaded, 0)
	}
	e.emit("MOVW %s, %v", field(pointAt), index)
	e.emit("ADD %v<<2, %v, %v", index, grid, corner)
	e.emit("MOVW %s, %v", field(pointIndex), index)
	for part, base := range values {
		if spreads {
			e.emit("FMOVS (%v)(%v<<2), F%d", base, index, loaded)
			both(mul, total+2*part, alongX, loaded, 0)
		} else {
			e.zero(total + 2*part)
			e.zero(total + 2*part + 1)
		}
	}
	for i := range 2 * stencilWidth {
		z, sum := i/2, total+i%2*2
		e.emit("MOVD %d(%v), %v", 8*i, planes, row)
		e.emit("ADD %v<<2, %v, %[1]v", row, corner)
		if spreads {
			both(mul, plane, sum, alongZ, z)
		}
		for y := range stencilWidth {
			e.move(transfer{numbers: 2 * neonLanes, r: loaded}, row, false)
			switch {
			case spreads:
				both(mulAdd, loaded, plane, alongY, y)
				e.move(transfer{numbers: 2 * neonLanes, r: loaded, isStore: true}, row, false)
			case y == 0:
				both(mul, plane, loaded, alongY, y)
			default:
				both(mulAdd, plane, loaded, alongY, y)
			}
			e.emit("ADD %v, %v", pitch, row)
		}
		if !spreads {
			both(mulAdd, sum, plane, alongZ, z)
		}
	}
	for part := 0; part < 2 && !spreads; part++ {
		e.arithmetic(mul, plane, total+2*part, alongX)
		e.arithmetic(mulAdd, plane, total+2*part+1, alongX+1)
		e.arithmetic(addPairs, plane, plane, plane)
		e.arithmetic(addPairs, plane, plane, plane)
		e.emit("FMOVS F%d, (%v)(%v<<2)", plane, values[part], index)
	}
	e.emit("ADD $%d, %v", pointBytes, point)
	e.repeat("point", count)
}
