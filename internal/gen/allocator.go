package main

import (
	"slices"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// allocator turns a program into instructions. A large butterfly needs more
// vector registers than there are, and avo cannot spill, so it assigns them
// itself: when none is free, the value that is needed last goes to the stack.
type allocator struct {
	*emitter
	program program
	address func(place) operand.Mem
	// sum returns the register of an accumulator, which lies beyond the allocator's own.
	sum func(place) reg.Register
	// stack is the aligned start of the spill slots.
	stack operand.Mem

	held  []value // by register
	slots []value // by spill slot
}

const none value = -1

// run emits the program with the first count registers.
func (a *allocator) run(count int) {
	a.held, a.slots = slices.Repeat([]value{none}, count), nil
	for i, in := range a.program {
		if in.op == opBroadcast || in.op == opConstant {
			continue // fetched where they are used
		}
		args := make([]reg.Register, len(in.args))
		for k, v := range in.args {
			args[k] = a.fetch(v, i)
		}
		switch in.op {
		case opStore:
			a.store(args[0], a.address(in.place))
		case opAccumulate:
			a.VFMADD231PS(args[0], args[1], a.sum(in.place))
		case opMulAdd, opMulSub:
			a.fused(i, args)
		default:
			a.simple(i, args)
		}
	}
}

func (a *allocator) simple(i int, args []reg.Register) {
	in, dst := a.program[i], a.claim(value(i), i+1, nil)
	switch in.op {
	case opLoad:
		a.load(a.address(in.place), dst)
	case opSqrt:
		a.VSQRTPS(args[0], dst)
	default:
		map[opcode]func(...operand.Op){
			opAdd: a.VADDPS, opSub: a.VSUBPS, opMul: a.VMULPS, opDiv: a.VDIVPS, opMax: a.VMAXPS, opMin: a.VMINPS,
		}[in.op](args[1], args[0], dst)
	}
}

// fused emits a multiply-add, which overwrites an operand: if possible, one that is no longer needed.
func (a *allocator) fused(i int, args []reg.Register) {
	in := a.program[i]
	intoAddend, intoFactor := a.VFMADD231PS, a.VFMADD213PS
	if in.op == opMulSub {
		intoAddend, intoFactor = a.VFNMADD231PS, a.VFNMADD213PS
	}
	for _, k := range []int{2, 0, 1} {
		if a.program.nextUse(in.args[k], i+1) < len(a.program) {
			continue
		}
		a.held[slices.Index(a.held, in.args[k])] = value(i)
		if k == 2 {
			intoAddend(args[0], args[1], args[2])
		} else {
			intoFactor(args[2], args[1-k], args[k])
		}
		return
	}
	dst := a.claim(value(i), i+1, in.args)
	a.VMOVAPS(args[2], dst)
	intoAddend(args[0], args[1], dst)
}

// fetch brings an argument of instruction i into a register.
func (a *allocator) fetch(v value, i int) reg.Register {
	if r := slices.Index(a.held, v); r >= 0 {
		return a.isa.vector(r)
	}
	dst := a.claim(v, i, nil)
	switch in := a.program[v]; in.op {
	case opBroadcast:
		a.VBROADCASTSS(a.address(in.place), dst)
	case opConstant:
		a.VBROADCASTSS(a.constants.address(in.constant), dst)
	default:
		a.VMOVUPS(a.slot(slices.Index(a.slots, v)), dst)
	}
	return dst
}

// claim gives v a register, judging the others' values by their use from instruction start on.
func (a *allocator) claim(v value, start int, keep []value) reg.Register {
	best, latest := 0, -1
	for r, old := range a.held {
		if use := a.program.nextUse(old, start); use > latest && !slices.Contains(keep, old) {
			best, latest = r, use
		}
	}
	if old := a.held[best]; latest < len(a.program) && !slices.Contains(a.slots, old) &&
		a.program[old].op != opBroadcast && a.program[old].op != opConstant {
		slot := slices.IndexFunc(a.slots, func(s value) bool { return a.program.nextUse(s, start) == len(a.program) })
		if slot < 0 {
			slot, a.slots = len(a.slots), append(a.slots, none)
		}
		a.slots[slot] = old
		a.VMOVUPS(a.isa.vector(best), a.slot(slot))
	}
	a.held[best] = v
	return a.isa.vector(best)
}

func (a *allocator) slot(i int) operand.Mem {
	if a.stack.Base == nil {
		panic("gen: a kernel without stack space ran out of registers")
	}
	return a.stack.Offset(i * a.isa.bytes())
}
