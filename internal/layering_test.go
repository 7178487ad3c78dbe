// Package internal_test holds the rules about which package may use what.
package internal_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/dbscp/dbscp/"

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
		case d.IsDir() && slices.Contains([]string{".git", "testdata", "node_modules", "peer"}, d.Name()):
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

// layers returns the rows of the manual's table under a heading, each as the names in its first cell.
func layers(t *testing.T, heading string) (rows [][]string) {
	page, err := os.ReadFile("../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		if cell, isRow := strings.CutPrefix(line, "| `"); isRow {
			cell, _, _ = strings.Cut(cell, "` |")
			rows = append(rows, strings.Split(cell, "`, `"))
		}
	}
	return rows
}

// requireDownward reports each package under a prefix that has no row, or imports from its own row or one above.
func (s sources) requireDownward(t *testing.T, prefix string, rows [][]string) {
	place := func(pkg string) (row int, name string) {
		for i, names := range rows {
			for _, name := range names {
				if within(pkg, prefix+name) {
					return i, name
				}
			}
		}
		return -1, ""
	}
	for pkg := range s.files {
		row, name := place(pkg)
		if row < 0 && strings.HasPrefix(pkg, prefix) {
			t.Errorf("%s is not in the manual's list", pkg)
		}
		for _, path := range s.imports(pkg) {
			if below, other := place(path); row >= 0 && below >= 0 && below <= row && other != name {
				t.Errorf("%s imports %s, which is not below it in the manual's list", pkg, path)
			}
		}
	}
}

func TestImportsPointDownTheManualsLists(t *testing.T) {
	s := load(t)
	s.requireDownward(t, "", layers(t, "Packages"))
	s.requireDownward(t, "internal/engine/", layers(t, "The engine"))
}

func TestOnlyTheSignerReachesTheValidatorsKeys(t *testing.T) {
	s := load(t)
	for pkg, files := range s.files {
		if !within(pkg, "internal/engine") || pkg == "internal/engine/signer" {
			continue
		}
		s.forbidNames(t, files, "keychain.Open", "keyevolve.Secret", "sig.Signer", "ed25519.Sign", "epoch.NewRequest")
	}
}

func (s sources) forbidNames(t *testing.T, files []*ast.File, names ...string) {
	for _, file := range files {
		ast.Inspect(file, func(n ast.Node) bool {
			if n, ok := n.(*ast.SelectorExpr); ok && slices.Contains(names, types.ExprString(n)) {
				t.Errorf("%v: uses %s", s.positions.Position(n.Pos()), types.ExprString(n))
			}
			return true
		})
	}
}

func TestTheLightClientPullsInNoNode(t *testing.T) {
	load(t).forbid(t, "client", "rbft", "caravel", "internal/engine", "github.com/libp2p", "github.com/dgraph-io")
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
	s := load(t)
	for pkg := range s.files {
		if within(pkg, "internal/engine") {
			s.requireDeterministic(t, pkg, true, "math/rand")
		}
	}
}
