package main

import (
	"errors"
	"go/ast"
	"go/types"
	"slices"

	"golang.org/x/tools/go/packages"
)

// product is the source of all that checks what others say. Packages are known by their names and the
// engine by its type, so that folders may move.
type product struct {
	packages []*packages.Package // the node, the light client, the audit of a store, and what they import
	engine   []*packages.Package // the one that declares Engine, and those below it that handle wire messages
	suite    *packages.Package   // the tests that drive an engine

	functions []*function
	byObject  map[*types.Func]*function
}

// function is a declared function or method, with the function literals in it.
type function struct {
	*types.Func
	pkg  *packages.Package
	file *ast.File
	decl *ast.FuncDecl

	role     role
	inEngine bool // the engine can reach it
}

func load(dir string) (*product, error) {
	all, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedImports | packages.NeedFiles}, "./...")
	if err != nil {
		return nil, err
	}
	p := &product{byObject: map[*types.Func]*function{}}
	var tops []*packages.Package
	for _, pkg := range all {
		switch pkg.Name {
		case "node", "client", "audit":
			tops = append(tops, pkg)
		case "checks":
			p.suite = pkg
		}
	}
	var paths []string
	for _, pkg := range imported(all, tops...) {
		paths = append(paths, pkg.PkgPath)
	}
	if p.packages, err = packages.Load(&packages.Config{Dir: dir, Mode: packages.LoadSyntax}, paths...); err != nil {
		return nil, err
	}
	for _, pkg := range p.packages {
		if len(pkg.Errors) > 0 {
			return nil, pkg.Errors[0]
		}
		p.declare(pkg)
	}
	return p, p.findEngine()
}

// imported returns those of all that are among the tops, or that the tops import however indirectly.
func imported(all []*packages.Package, tops ...*packages.Package) []*packages.Package {
	found := slices.Clone(tops)
	for i := 0; i < len(found); i++ {
		for _, pkg := range all {
			if found[i].Imports[pkg.PkgPath] != nil && !slices.Contains(found, pkg) {
				found = append(found, pkg)
			}
		}
	}
	return found
}

func (p *product) declare(pkg *packages.Package) {
	for _, file := range pkg.Syntax {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok && decl.Body != nil {
				f := &function{Func: pkg.TypesInfo.Defs[decl.Name].(*types.Func), pkg: pkg, file: file, decl: decl}
				p.functions, p.byObject[f.Func] = append(p.functions, f), f
			}
		}
	}
}

func (p *product) findEngine() error {
	i := slices.IndexFunc(p.packages, func(pkg *packages.Package) bool {
		_, declared := pkg.Types.Scope().Lookup("Engine").(*types.TypeName)
		return declared
	})
	if i < 0 || p.suite == nil {
		return errors.New("the module has no type Engine, or no package checks")
	}
	top := p.packages[i]
	isWire := func(pkg *types.Package) bool { return pkg.Name() == "wire" }
	p.engine = slices.DeleteFunc(imported(p.packages, top), func(pkg *packages.Package) bool {
		return pkg != top && !slices.ContainsFunc(pkg.Types.Imports(), isWire)
	})
	for _, f := range p.functions {
		if f.pkg == top {
			p.reach(f)
		}
	}
	return nil
}

func (p *product) reach(f *function) {
	if f.inEngine {
		return
	}
	f.inEngine = true
	ast.Inspect(f.decl.Body, func(n ast.Node) bool {
		if name, ok := n.(*ast.Ident); ok {
			if callee, ok := f.pkg.TypesInfo.Uses[name].(*types.Func); ok {
				for _, g := range p.bodiesOf(callee) {
					p.reach(g)
				}
			}
		}
		return true
	})
}

// bodiesOf returns the product's functions that a call may run: one, or an interface's implementations.
func (p *product) bodiesOf(callee *types.Func) (bodies []*function) {
	if f := p.byObject[callee.Origin()]; f != nil {
		return []*function{f}
	}
	receiver := callee.Signature().Recv()
	if receiver == nil || !types.IsInterface(receiver.Type()) || !p.owns(callee) {
		return nil
	}
	for _, f := range p.functions {
		if own := f.Signature().Recv(); own != nil && f.Name() == callee.Name() && types.AssignableTo(own.Type(), receiver.Type()) {
			bodies = append(bodies, f)
		}
	}
	return bodies
}

func (p *product) owns(object types.Object) bool {
	return slices.ContainsFunc(p.packages, func(pkg *packages.Package) bool { return pkg.Types == object.Pkg() })
}
