package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"

	"golang.org/x/tools/go/types/typeutil"
)

// primitive matches the libraries' functions that every signature and proof comes down to. The last is
// the verdict of a batch of secp256k1 signatures.
var primitive = regexp.MustCompile(`(25519|blst).*\.\w*Verify\w*$|crypto\.Ecrecover$|secp256k1/fp\.Element\)\.IsZero$`)

// role is what a function's last result has to do with checks.
type role int

const (
	unrelated role = iota
	comparer       // a bool that compares digests. It may be a mere lookup: its callers tell.
	predicate      // a comparer on which some refusal depends
	verifier       // a bool or an error that a check decides
)

// site is an expression whose last value says whether something is genuine.
type site struct {
	in     *function
	expr   ast.Expr
	values int
	// flipped says that the verdict is the first of two values instead, as in some libraries.
	flipped bool
	// passes is the verdict on a genuine thing, as source: true, false or nil.
	passes string
	// loop is the innermost loop over a slice that it is in, or nil.
	loop *ast.RangeStmt
}

// finder starts from primitives and comparisons of digests, and follows their verdicts up through callers.
type finder struct {
	*product
	closures []*types.Signature // of function literals that are verifiers
	sites    []site
	grew     bool
}

// find returns every check.
func (p *product) find() []site {
	x := &finder{product: p, grew: true}
	for x.grew {
		x.grew, x.sites = false, nil
		for _, f := range p.functions {
			ast.PreorderStack(f.decl, nil, func(n ast.Node, stack []ast.Node) bool {
				if expr, ok := n.(ast.Expr); ok && !f.signs() && !discarded(expr, stack[len(stack)-1]) {
					x.visit(f, expr, stack)
				}
				return true
			})
		}
	}
	return x.sites
}

func (x *finder) promote(f *function, to role) {
	if f.role < to {
		f.role, x.grew = to, true
	}
}

func (x *finder) visit(f *function, expr ast.Expr, stack []ast.Node) {
	kind, callees := x.classify(f, expr)
	if kind == unrelated {
		return
	}
	signature, literal := f.Signature(), innermost[*ast.FuncLit](stack)
	if literal != nil {
		signature = f.pkg.TypesInfo.TypeOf(literal).(*types.Signature)
	}
	gives := verdictOf(signature.Results())
	refuses := gives == "nil" && !f.comparesPeers(expr) || f.raises(innermost[ast.Stmt](stack))
	if kind < verifier && !refuses && (literal != nil || f.role < predicate) {
		if literal == nil && gives == "true" {
			x.promote(f, comparer)
		}
		return
	}
	s := f.site(expr, stack)
	x.sites = append(x.sites, s)
	for _, callee := range callees {
		x.promote(callee, predicate)
	}
	switch {
	case !judges(signature):
	case literal != nil:
		if gives == "nil" && !slices.Contains(x.closures, signature) {
			x.closures, x.grew = append(x.closures, signature), true
		}
	case gives == "nil", kind == verifier && s.passes == "true":
		x.promote(f, verifier)
	}
}

// classify returns what an expression's verdict is worth, and the functions that give it.
func (x *finder) classify(f *function, expr ast.Expr) (role, []*function) {
	info := f.pkg.TypesInfo
	switch expr := expr.(type) {
	case *ast.BinaryExpr:
		switch t := info.TypeOf(expr.X); {
		case expr.Op != token.EQL && expr.Op != token.NEQ, !holdsDigest(t), isSentinel(info, expr.Y):
		case isCalled(t, "Signature"): // by which nobody looks things up
			return verifier, nil
		default:
			return comparer, nil
		}
	case *ast.CallExpr:
		callee, declared := typeutil.Callee(info, expr).(*types.Func)
		switch {
		case !declared:
			if slices.ContainsFunc(x.closures, func(s *types.Signature) bool { return types.Identical(s, info.TypeOf(expr.Fun)) }) {
				return verifier, nil
			}
		case primitive.MatchString(callee.FullName()):
			return verifier, nil
		case callee.Name() == "Equal" && callee.Signature().Recv() != nil && holdsDigest(pointee(callee.Signature().Recv().Type())):
			return comparer, nil
		default:
			kind, bodies := unrelated, x.bodiesOf(callee)
			for _, body := range bodies {
				kind = max(kind, body.role)
			}
			return kind, bodies
		}
	}
	return unrelated, nil
}

// signs reports whether the function is handed a secret key, and so makes something of the node's own.
func (f *function) signs() bool {
	return some(f.Signature().Params().Variables(), func(t types.Type) bool { return isCalled(t, "Signer") })
}

// comparesPeers reports whether an expression only asks which node is which.
func (f *function) comparesPeers(expr ast.Expr) bool {
	comparison, ok := expr.(*ast.BinaryExpr)
	return ok && isCalled(f.pkg.TypesInfo.TypeOf(comparison.X), "Peer")
}

// raises reports whether a statement is a branch that hands an error on, to blame a peer or to halt.
func (f *function) raises(statement ast.Stmt) (found bool) {
	switch s := statement.(type) {
	case *ast.IfStmt:
		statement = s.Body
	case *ast.CaseClause:
	default:
		return false
	}
	ast.Inspect(statement, func(n ast.Node) bool {
		if call, ok := n.(*ast.CallExpr); ok {
			found = found || slices.ContainsFunc(call.Args, func(arg ast.Expr) bool { return verdictOf(f.pkg.TypesInfo.TypeOf(arg)) == "nil" })
		}
		_, later := n.(*ast.FuncLit)
		return !later
	})
	return found
}

func (f *function) site(expr ast.Expr, stack []ast.Node) site {
	info := f.pkg.TypesInfo
	s := site{in: f, expr: expr, values: 1, passes: verdictOf(info.TypeOf(expr))}
	if tuple, ok := info.TypeOf(expr).(*types.Tuple); ok {
		if s.values, s.flipped = tuple.Len(), s.passes == ""; s.flipped {
			s.passes = verdictOf(tuple.At(0).Type())
		}
	}
	if comparison, ok := expr.(*ast.BinaryExpr); ok && comparison.Op == token.NEQ {
		s.passes = "false"
	}
	if loop := innermost[*ast.RangeStmt](stack); loop != nil && expr.Pos() > loop.Body.Pos() {
		if _, slice := info.TypeOf(loop.X).Underlying().(*types.Slice); slice {
			s.loop = loop
		}
	}
	return s
}

// discarded reports whether nothing looks at an expression's last value.
func discarded(expr ast.Expr, parent ast.Node) bool {
	switch parent := parent.(type) {
	case *ast.ExprStmt, *ast.GoStmt, *ast.DeferStmt:
		return true
	case *ast.AssignStmt:
		return parent.Rhs[len(parent.Rhs)-1] == expr && types.ExprString(parent.Lhs[len(parent.Lhs)-1]) == "_"
	}
	return false
}

func innermost[N ast.Node](stack []ast.Node) (none N) {
	for _, n := range slices.Backward(stack) {
		if n, ok := n.(N); ok {
			return n
		}
	}
	return none
}
