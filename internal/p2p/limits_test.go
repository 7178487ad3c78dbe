package p2p

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"strings"
	"testing"
)

func TestTheManualListsEveryLimit(t *testing.T) {
	manual, err := os.ReadFile("../../docs/network.md")
	must(t, err)
	file, err := parser.ParseFile(token.NewFileSet(), "limits.go", nil, parser.SkipObjectResolution)
	must(t, err)
	for node := range ast.Preorder(file) {
		if spec, ok := node.(*ast.ValueSpec); ok {
			for _, name := range spec.Names {
				if !strings.Contains(string(manual), "`"+name.Name+"`") {
					t.Errorf("%s is missing", name.Name)
				}
			}
		}
	}
}
