package main

import (
	"go/ast"
	"go/types"
	"iter"
)

const (
	// digestBytes is the length from which an array of bytes is a hash, a key or a signature.
	digestBytes = 32
	// evidenceDepth is how many structs deep the bytes of something to be checked may lie.
	evidenceDepth = 3
)

// verdictOf returns what the last of some results is when all is well, or "" if it is no verdict.
func verdictOf(t types.Type) string {
	if tuple, ok := t.(*types.Tuple); ok {
		if tuple.Len() == 0 {
			return ""
		}
		t = tuple.At(tuple.Len() - 1).Type()
	}
	return map[string]string{"bool": "true", "error": "nil", "[]error": "nil"}[types.Default(t).String()]
}

// judges reports whether a function's last result is a verdict on what it is handed. One that is handed
// only a number, a hash or a configuration, or that takes a context and returns a result, fetches what
// it checks. Its callers merely pass its failures on.
func judges(s *types.Signature) bool {
	fetches := s.Results().Len() > 1 && some(s.Params().Variables(), func(t types.Type) bool { return isCalled(t, "Context") })
	handed := some(s.Params().Variables(), func(t types.Type) bool {
		_, bare := t.Underlying().(*types.Array)
		return !bare && !isCalled(t, "Config") && isEvidence(t, evidenceDepth)
	})
	if r := s.Recv(); r != nil && (s.Params().Len() == 0 || isPlain(r.Type())) {
		handed = handed || isEvidence(r.Type(), evidenceDepth)
	} else if r != nil {
		handed = handed || isEvidence(r.Type(), 1) // such as a reader of bytes
	}
	return verdictOf(s.Results()) != "" && handed && !fetches
}

// isEvidence reports whether a type is raw data or a digest, or has one among its fields.
func isEvidence(t types.Type, depth int) bool {
	switch t := pointee(t).Underlying().(type) {
	case *types.Slice:
		word, ok := t.Elem().Underlying().(*types.Basic)
		return ok && word.Info()&types.IsUnsigned != 0 || isEvidence(t.Elem(), depth)
	case *types.Struct:
		return depth > 0 && some(t.Fields(), func(t types.Type) bool { return isEvidence(t, depth-1) })
	}
	return holdsDigest(t)
}

// isPlain reports whether a type is a struct with no field hidden, as all that is decoded is.
func isPlain(t types.Type) bool {
	s, plain := pointee(t).Underlying().(*types.Struct)
	for i := 0; plain && i < s.NumFields(); i++ {
		plain = s.Field(i).Exported()
	}
	return plain
}

func holdsDigest(t types.Type) bool {
	switch t := t.Underlying().(type) {
	case *types.Array:
		return types.Identical(t.Elem(), types.Typ[types.Byte]) && t.Len() >= digestBytes
	case *types.Struct:
		return some(t.Fields(), holdsDigest)
	}
	return false
}

// isSentinel reports whether an expression is a fixed value: a literal, or a variable of a package.
func isSentinel(info *types.Info, expr ast.Expr) bool {
	switch expr := ast.Unparen(expr).(type) {
	case *ast.CompositeLit:
		return len(expr.Elts) == 0
	case *ast.Ident:
		v, ok := info.Uses[expr].(*types.Var)
		return ok && v.Kind() == types.PackageVar
	}
	return false
}

func isCalled(t types.Type, name string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && named.Obj().Name() == name
}

func pointee(t types.Type) types.Type {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		return pointer.Elem()
	}
	return t
}

func some(variables iter.Seq[*types.Var], test func(types.Type) bool) bool {
	for v := range variables {
		if test(v.Type()) {
			return true
		}
	}
	return false
}
