package promise

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

const module = "github.com/dbscp/dbscp/"

func TestAPIOnlyGrows(t *testing.T) { Keep(t, "api.txt", exportedAPI(t)) }

// exportedAPI lists every public package's exported names and the internal types that they reach, with their
// types and values.
func exportedAPI(t *testing.T) (lines []string) {
	listing, err := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	exports := map[string]string{}
	for line := range strings.Lines(string(listing)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
	}
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	internal := map[string]types.Object{}
	for path, file := range exports {
		name, ours := strings.CutPrefix(path, module)
		if !ours || file == "" {
			continue
		}
		pkg, err := imports.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, member := range pkg.Scope().Names() {
			switch object := pkg.Scope().Lookup(member); {
			case !object.Exported():
			case strings.Contains(name, "/"):
				internal[pkg.Name()+"."+member] = object
			default:
				lines = append(lines, describe(pkg.Name()+"."+member, object)...)
			}
		}
	}
	// A program cannot name an internal type, but it can use one that a public name hands it.
	for i := 0; i < len(lines); i++ {
		for _, name := range qualifiedName.FindAllString(lines[i], -1) {
			if object := internal[name]; object != nil {
				delete(internal, name)
				lines = append(lines, describe(name, object)...)
			}
		}
	}
	return lines
}

var qualifiedName = regexp.MustCompile(`\b[a-z]\w*\.[A-Z]\w*`)

func describe(name string, object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, spell(object.Type()), object.Val().ExactString())}
	case *types.TypeName:
		return describeType(name, object.Type())
	}
	return []string{name + " " + spell(object.Type())}
}

func describeType(name string, t types.Type) (lines []string) {
	switch shape := t.Underlying().(type) {
	case *types.Struct:
		lines = append(lines, name+" struct")
		for field := range shape.Fields() {
			if field.Exported() {
				lines = append(lines, fmt.Sprintf("%s.%s field %s", name, field.Name(), spell(field.Type())))
			}
		}
	case *types.Interface: // whole, since a new method breaks those who implement it
		return []string{name + " " + spell(shape)}
	default:
		lines = append(lines, name+" type "+spell(shape))
	}
	for method := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, fmt.Sprintf("%s.%s %s", name, method.Obj().Name(), spell(method.Type())))
		}
	}
	return lines
}

// spell writes a type without the names of a function's parameters, which are free to change.
func spell(t types.Type) string {
	if signature, ok := t.(*types.Signature); ok {
		t = types.NewSignatureType(nil, nil, nil, unnamed(signature.Params()), unnamed(signature.Results()), signature.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var variables []*types.Var
	for v := range tuple.Variables() {
		variables = append(variables, types.NewParam(token.NoPos, nil, "", v.Type()))
	}
	return types.NewTuple(variables...)
}
