package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// productRows is the number of rows of a matrix product that are summed in registers at once.
const productRows = 4

func productKernels(o *output) {
	const signature = "(c *float32, cStride, cStep int, a *float32, aRow, aColumn int, b *float32, bStride, bStep, groups, inner, keep int)"
	product(o.function("product", avx2, signature), 2)
	product(o.function("product", avx512, signature), 1)
	// Four sums alone leave the multipliers waiting for their own results.
	product(o.function("wideProduct", avx512, signature), 2)
	packedProduct(o.function("packedProduct", avx512, "(c, a, b *float32, bStep, groups, inner int)"))
	neonProduct(o.neonFunction("product", signature))
}

// product sets the columns of c that so many vectors hold to a·b, or adds that if keep is not zero, for groups of
// four rows. Entries of a are broadcast, so a may have any strides. b moves on by bStep after each group.
// In c, a second 16 columns lie cStep after the first.
func product(e *emitter, vectors int) {
	inBytes := func(name string) reg.Register {
		r := e.param(name)
		e.SHLQ(operand.U8(2), r)
		return r
	}
	c, a, b, groups := e.param("c"), e.param("a"), e.param("b"), e.param("groups")
	cStride, aRow, aColumn, bStride := inBytes("cStride"), inBytes("aRow"), inBytes("aColumn"), inBytes("bStride")
	cStep := inBytes("cStep")
	sum := func(row, v int) reg.Register { return e.isa.vector(row*vectors + v) }
	// eachSum visits the sums with their places in c.
	eachSum := func(visit func(sum reg.Register, at operand.Mem)) {
		at := e.GP64()
		e.MOVQ(c, at)
		for row := range productRows {
			for v := range vectors {
				place := operand.Mem{Base: at, Disp: v * e.isa.bytes()}
				if v*e.isa.lanes == avx512.lanes {
					place = operand.Mem{Base: at, Index: cStep, Scale: 1}
				}
				visit(sum(row, v), place)
			}
			e.ADDQ(cStride, at)
		}
	}

	e.Label("group")
	keep := e.param("keep")
	e.TESTQ(keep, keep)
	e.JNZ(operand.LabelRef("load"))
	for i := range productRows * vectors {
		e.VXORPS(e.isa.vector(i), e.isa.vector(i), e.isa.vector(i))
	}
	e.JMP(operand.LabelRef("begin"))
	e.Label("load")
	eachSum(func(sum reg.Register, at operand.Mem) { e.VMOVUPS(at, sum) })

	e.Label("begin")
	upper, lower, right, left := e.GP64(), e.GP64(), e.GP64(), e.param("inner")
	e.MOVQ(a, upper)
	e.LEAQ(operand.Mem{Base: a, Index: aRow, Scale: 2}, lower)
	e.MOVQ(b, right)
	e.Label("term")
	for v := range vectors {
		e.VMOVUPS(operand.Mem{Base: right, Disp: v * e.isa.bytes()}, sum(productRows, v))
	}
	for row, entry := range []operand.Mem{{Base: upper}, {Base: upper, Index: aRow, Scale: 1}, {Base: lower}, {Base: lower, Index: aRow, Scale: 1}} {
		factor := sum(productRows+1, row)
		e.VBROADCASTSS(entry, factor)
		for v := range vectors {
			e.VFMADD231PS(sum(productRows, v), factor, sum(row, v))
		}
	}
	e.ADDQ(aColumn, upper)
	e.ADDQ(aColumn, lower)
	e.ADDQ(bStride, right)
	e.DECQ(left)
	e.JNZ(operand.LabelRef("term"))

	eachSum(func(sum reg.Register, at operand.Mem) { e.VMOVUPS(sum, at) })
	e.LEAQ(operand.Mem{Base: c, Index: cStride, Scale: productRows}, c)
	e.LEAQ(operand.Mem{Base: a, Index: aRow, Scale: productRows}, a)
	e.LEAQ(operand.Mem{Base: b, Index: e.param("bStep"), Scale: 4}, b)
	e.DECQ(groups)
	e.JNZ(operand.LabelRef("group"))
	e.finish()
}

// packedProduct is product where the rows of all three matrices are one vector apart, and inner is a multiple of four.
// Its addresses are constants, and even and odd terms have sums of their own, so the multipliers do not wait.
func packedProduct(e *emitter) {
	const terms = 4
	c, a, b, bStep, groups, size := e.param("c"), e.param("a"), e.param("b"), e.param("bStep"), e.param("groups"), e.isa.bytes()
	sum := func(row, term int) reg.Register { return e.isa.vector(2*row + term%2) }
	e.Label("group")
	for i := range 2 * productRows {
		e.VXORPS(e.isa.vector(i), e.isa.vector(i), e.isa.vector(i))
	}
	entries, right, left := e.GP64(), e.GP64(), e.param("inner")
	e.MOVQ(a, entries)
	e.MOVQ(b, right)
	e.Label("terms")
	for term := range terms {
		factors := e.isa.vector(2*productRows + term)
		e.VMOVUPS(operand.Mem{Base: right, Disp: term * size}, factors)
		e.PREFETCHT0(operand.Mem{Base: right, Index: bStep, Scale: 8, Disp: term * size}) // two groups on
		for row := range productRows {
			e.VFMADD231PS_BCST(operand.Mem{Base: entries, Disp: row*size + 4*term}, factors, sum(row, term))
		}
	}
	e.ADDQ(operand.U8(4*terms), entries)
	e.ADDQ(operand.U32(terms*size), right)
	e.SUBQ(operand.U8(terms), left)
	e.JNZ(operand.LabelRef("terms"))
	for row := range productRows {
		e.VADDPS(sum(row, 1), sum(row, 0), sum(row, 0))
		e.VMOVUPS(sum(row, 0), operand.Mem{Base: c, Disp: row * size})
	}
	e.ADDQ(operand.U32(productRows*size), c)
	e.ADDQ(operand.U32(productRows*size), a)
	e.LEAQ(operand.Mem{Base: b, Index: bStep, Scale: 4}, b)
	e.DECQ(groups)
	e.JNZ(operand.LabelRef("group"))
	e.finish()
}
