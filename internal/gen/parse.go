package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"log"
	"path/filepath"
	"slices"
	"strconv"
)

// loop is an element-wise kernel, compiled from its Go twin.
type loop struct {
	name, doc string
	params    []parameter
	// sums are the named results.
	sums    []string
	program program

	locals map[string]value
}

type parameter struct {
	name    string
	isSlice bool
}

func parseLoops(pattern string) (loops []*loop) {
	paths, err := filepath.Glob(pattern)
	check(err)
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
		check(err)
		for _, decl := range file.Decls {
			if fn, ok := decl.(*ast.FuncDecl); ok {
				loops = append(loops, parseLoop(fn))
			}
		}
	}
	return loops
}

func parseLoop(fn *ast.FuncDecl) *loop {
	l := &loop{name: fn.Name.Name, doc: fn.Doc.Text(), locals: map[string]value{}}
	for _, field := range fn.Type.Params.List {
		_, isSlice := field.Type.(*ast.ArrayType)
		for _, name := range field.Names {
			l.params = append(l.params, parameter{name.Name, isSlice})
		}
	}
	if fn.Type.Results != nil {
		for _, name := range fn.Type.Results.List[0].Names {
			l.sums = append(l.sums, name.Name)
		}
	}
	for _, statement := range fn.Body.List[0].(*ast.RangeStmt).Body.List {
		l.assign(statement.(*ast.AssignStmt))
	}
	return l
}

func (l *loop) param(name ast.Expr) place {
	i := slices.IndexFunc(l.params, func(p parameter) bool { return p.name == types.ExprString(name) })
	if i < 0 {
		log.Fatalf("%s: %s is not a parameter", l.name, types.ExprString(name))
	}
	return place{stream: i}
}

func (l *loop) assign(s *ast.AssignStmt) {
	if sum := slices.Index(l.sums, types.ExprString(s.Lhs[0])); sum >= 0 {
		product := s.Rhs[0].(*ast.CallExpr).Args[0].(*ast.BinaryExpr) // sum += float64(a * b)
		l.program.access(opAccumulate, place{index: sum}, l.evaluate(product.X), l.evaluate(product.Y))
		return
	}
	compound := map[token.Token]token.Token{token.ADD_ASSIGN: token.ADD, token.SUB_ASSIGN: token.SUB, token.MUL_ASSIGN: token.MUL}
	values := make([]value, len(s.Rhs))
	for i, right := range s.Rhs {
		if op, ok := compound[s.Tok]; ok {
			right = &ast.BinaryExpr{X: s.Lhs[i], Op: op, Y: right}
		}
		values[i] = l.evaluate(right)
	}
	for i, left := range s.Lhs {
		if element, ok := left.(*ast.IndexExpr); ok {
			l.program.access(opStore, l.param(element.X), values[i])
		} else {
			l.locals[types.ExprString(left)] = values[i]
		}
	}
}

func (l *loop) evaluate(expr ast.Expr) value {
	p := &l.program
	switch e := ast.Unparen(expr).(type) {
	case *ast.BasicLit:
		c, err := strconv.ParseFloat(e.Value, 64)
		check(err)
		return p.constant(c)
	case *ast.Ident:
		if v, ok := l.locals[e.Name]; ok {
			return v
		}
		return p.access(opBroadcast, l.param(e))
	case *ast.IndexExpr:
		return p.access(opLoad, l.param(e.X))
	case *ast.CallExpr:
		if op, ok := map[string]opcode{"max": opMax, "min": opMin, "sqrt": opSqrt}[types.ExprString(e.Fun)]; ok {
			var args []value
			for _, arg := range e.Args {
				args = append(args, l.evaluate(arg))
			}
			return p.compute(op, args...)
		}
	case *ast.BinaryExpr:
		left := l.evaluate(e.X)
		fused, canFuse := map[token.Token]opcode{token.ADD: opMulAdd, token.SUB: opMulSub}[e.Op]
		if product, ok := ast.Unparen(e.Y).(*ast.BinaryExpr); ok && canFuse && product.Op == token.MUL {
			return p.compute(fused, l.evaluate(product.X), l.evaluate(product.Y), left)
		}
		if op, ok := map[token.Token]opcode{token.ADD: opAdd, token.SUB: opSub, token.MUL: opMul, token.QUO: opDiv}[e.Op]; ok {
			return p.compute(op, left, l.evaluate(e.Y))
		}
	}
	log.Fatalf("%s: cannot vectorise %s", l.name, types.ExprString(expr))
	return none
}
