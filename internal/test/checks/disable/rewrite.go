package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"os"
	"reflect"
	"slices"
	"strconv"

	"github.com/dbscp/dbscp/internal/test/checks/disable/probe"
)

// insertion is text to add to a file. None has a newline, so every line keeps its number.
type insertion struct {
	at   token.Pos
	text string
}

// rewrite returns the files in which each site's verdict goes through a probe, named for its index.
// A site in a loop is live only after the first pass, as checking just the first of a batch is the
// likelier mistake, and a test that notices it also notices checking none.
func rewrite(sites []site) (map[string]string, error) {
	insertions, counted := map[*token.File][]insertion{}, map[*ast.RangeStmt]bool{}
	for i, s := range sites {
		file := s.in.pkg.Fset.File(s.expr.Pos())
		insert := func(at token.Pos, format string, args ...any) {
			insertions[file] = append(insertions[file], insertion{at, fmt.Sprintf(format, args...)})
		}
		if insertions[file] == nil {
			insert(s.in.file.Name.End(), "; import _probe %q", reflect.TypeFor[probe.One[bool]]().PkgPath())
		}
		live := "true"
		if s.loop != nil {
			live = "_later"
			if line := file.Line(s.loop.Pos()); !counted[s.loop] {
				counted[s.loop] = true
				insert(s.loop.Pos(), "_passes%d := 0; ", line)
				insert(s.loop.Body.Lbrace+1, " _passes%d++; _later := _passes%[1]d > 1;", line)
			}
		}
		before, after := fmt.Sprintf("_probe.Of%d(", s.values), fmt.Sprintf(").At(%q, %s, %s)", strconv.Itoa(i), live, s.passes)
		if s.flipped {
			before, after = "_probe.Flip("+before+"_probe.Flip(", ")"+after+")"
		}
		insert(s.expr.Pos(), "%s", before)
		insert(s.expr.End(), "%s", after)
	}
	files := map[string]string{}
	for file, list := range insertions {
		source, err := os.ReadFile(file.Name())
		if err != nil {
			return nil, err
		}
		slices.SortStableFunc(list, func(a, b insertion) int { return cmp.Compare(a.at, b.at) })
		for _, in := range slices.Backward(list) {
			source = slices.Insert(source, file.Offset(in.at), []byte(in.text)...)
		}
		files[file.Name()] = string(source)
	}
	return files, nil
}
