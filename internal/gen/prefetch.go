package main

import "github.com/mmcloughlin/avo/operand"

// prefetchKernels ask for count cache lines that lie stride numbers apart.
func prefetchKernels(o *output) {
	const signature = "(x *float32, stride, count int)"
	e := o.function("prefetch", avx2, signature)
	x, stride, count := e.param("x"), e.param("stride"), e.param("count")
	e.Label("line")
	e.PREFETCHT1(operand.Mem{Base: x})
	e.LEAQ(operand.Mem{Base: x, Index: stride, Scale: 4}, x)
	e.DECQ(count)
	e.JNZ(operand.LabelRef("line"))
	e.RET()

	n := o.neonFunction("prefetch", signature)
	at, step, left := n.param("x"), n.paramInBytes("stride"), n.param("count")
	n.label("line")
	n.emit("PRFM (%v), PLDL2KEEP", at)
	n.emit("ADD %v, %v", step, at)
	n.repeat("line", left)
}
