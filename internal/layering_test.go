// Package internal_test holds the rules about which package may use what.
package internal_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/dbscp/dbscp/"

// layers lists the top-level packages from the top down. None may reach its own layer or one above.
var layers = [][]string{{"cmd"}, {"node"}, {"rbft", "caravel"}, {"txchain"}, {"hashchain"}, {"relaytx"}, {"epoch"}, {"shard", "keyevolve"}}

// sources is the non-test files of each package, whatever their build tags, by path in the module.
type sources struct {
	positions *token.FileSet
	files     map[string][]*ast.File
}

func load(t *testing.T) sources {
	s := sources{token.NewFileSet(), map[string][]*ast.File{}}
	err := filepath.WalkDir("..", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && slices.Contains([]string{".git", "testdata", "node_modules"}, d.Name()):
			return fs.SkipDir
		case !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(s.positions, path, nil, parser.SkipObjectResolution)
		pkg := strings.TrimPrefix(filepath.ToSlash(filepath.Dir(path)), "../")
		s.files[pkg] = append(s.files[pkg], file)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func within(pkg string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return pkg == root || strings.HasPrefix(pkg, root+"/") })
}

func importPath(spec *ast.ImportSpec) string {
	path, _ := strconv.Unquote(spec.Path.Value) // the parser has accepted it
	return strings.TrimPrefix(path, module)
}

func (s sources) imports(pkg string) (paths []string) {
	for _, file := range s.files[pkg] {
		for _, spec := range file.Imports {
			paths = append(paths, importPath(spec))
		}
	}
	return paths
}

// forbid reports each chain of imports, through the module's packages, from pkg into one of the roots.
func (s sources) forbid(t *testing.T, pkg string, roots ...string) {
	seen := map[string]bool{pkg: true}
	var follow func(from, chain string)
	follow = func(from, chain string) {
		for _, path := range s.imports(from) {
			if seen[path] {
				continue
			}
			if seen[path] = true; within(path, roots...) {
				t.Errorf("%s imports %s", chain, path)
			} else {
				follow(path, chain+" imports "+path+", which")
			}
		}
	}
	follow(pkg, pkg)
}

func TestImportsPointDownTheLayers(t *testing.T) {
	s := load(t)
	for i, layer := range layers {
		for _, name := range layer {
			barred := slices.DeleteFunc(slices.Concat(layers[:i+1]...), func(other string) bool { return other == name })
			for pkg := range s.files {
				if within(pkg, name) {
					s.forbid(t, pkg, barred...)
				}
			}
		}
	}
}

func TestTheLightClientPullsInNoNode(t *testing.T) {
	s := load(t)
	for pkg := range s.files {
		// The client stands on hashchain and leap, so they are held to the same rule.
		if within(pkg, "client", "hashchain", "internal/leap") {
			s.forbid(t, pkg, "cmd", "node", "rbft", "caravel", "internal/engine", "github.com/libp2p", "github.com/dgraph-io")
		}
	}
}

func TestOnlyCommandsAndBenchmarksImportTheSimulator(t *testing.T) {
	s := load(t)
	for pkg := range s.files {
		for _, path := range s.imports(pkg) {
			if within(path, "internal/sim") && !within(pkg, "cmd", "internal/bench", "internal/sim") {
				t.Errorf("%s imports %s", pkg, path)
			}
			if within(path, "internal/chaintest") && !within(pkg, "internal/chaintest") {
				t.Errorf("%s imports %s, which is for tests", pkg, path)
			}
		}
	}
}

// clockReaders are the functions of package time that read the clock or wait on it.
var clockReaders = []string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTimer", "NewTicker"}

// requireDeterministic reports a package's goroutines, clock readings and imports of the roots.
func (s sources) requireDeterministic(t *testing.T, pkg string, channels bool, roots ...string) {
	if len(s.files[pkg]) == 0 {
		t.Fatalf("%s has no files", pkg)
	}
	report := func(n ast.Node, what string) { t.Errorf("%v: %s", s.positions.Position(n.Pos()), what) }
	for _, file := range s.files[pkg] {
		ast.Inspect(file, func(n ast.Node) bool {
			switch n := n.(type) {
			case *ast.ImportSpec:
				if path := importPath(n); within(path, roots...) || path == "time" && n.Name != nil {
					report(n, "imports "+path)
				}
			case *ast.GoStmt:
				report(n, "starts a goroutine")
			case *ast.ChanType, *ast.SendStmt, *ast.SelectStmt:
				if !channels {
					report(n, "uses a channel")
				}
			case *ast.SelectorExpr:
				if x, ok := n.X.(*ast.Ident); ok && x.Name == "time" && slices.Contains(clockReaders, n.Sel.Name) {
					report(n, "calls time."+n.Sel.Name)
				}
			}
			return true
		})
	}
}

func TestTheConsensusMachinesArePure(t *testing.T) {
	s := load(t)
	for _, pkg := range []string{"rbft", "caravel"} {
		s.requireDeterministic(t, pkg, false, "sync", "os", "net", "io", "context", "syscall", "math/rand", "crypto/rand")
	}
}

func TestTheEngineLeavesGoroutinesClocksAndChanceToItsHost(t *testing.T) {
	load(t).requireDeterministic(t, "internal/engine", true, "math/rand")
}
