package main

import (
	"fmt"
	"go/parser"
	"go/token"
	"maps"
	"testing"
)

// In the toy module, a comment marks each check and nothing else.
func TestItFindsChecksAndNotLookups(t *testing.T) {
	p, err := load("testdata/toy")
	if err != nil {
		t.Fatal(err)
	}
	got, want := map[string]string{}, map[string]string{}
	line := func(f *function, pos token.Pos) string {
		return fmt.Sprint(f.pkg.Name, ":", f.pkg.Fset.Position(pos).Line)
	}
	for _, f := range p.functions {
		for _, comment := range f.file.Comments {
			want[line(f, comment.Pos())] = comment.Text()
		}
	}
	sites := p.find()
	for _, s := range sites {
		mark := map[bool]string{true: "engine", false: "elsewhere"}[s.in.inEngine]
		if s.loop != nil {
			mark += ", in a loop"
		}
		got[line(s.in, s.expr.Pos())] = mark + "\n"
	}
	if len(want) == 0 || !maps.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}

	files, err := rewrite(sites)
	if err != nil || len(files) != len(p.packages) {
		t.Fatalf("%d files are rewritten: %v", len(files), err)
	}
	for path, source := range files {
		if _, err := parser.ParseFile(token.NewFileSet(), path, source, 0); err != nil {
			t.Error(err)
		}
	}
}
