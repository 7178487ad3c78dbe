package main

import (
	"go/parser"
	"go/token"
	"testing"

	"github.com/dbscp/dbscp/internal/tools/overlay"
)

func TestEveryBugStillAppliesToTheSource(t *testing.T) {
	root, err := overlay.Root()
	if err != nil {
		t.Fatal(err)
	}
	for _, b := range bugs {
		files, err := b.apply(root)
		if err != nil {
			t.Errorf("%s: %v", b.name, err)
		}
		for path, source := range files {
			if _, err := parser.ParseFile(token.NewFileSet(), path, source, 0); err != nil {
				t.Errorf("%s: %v", b.name, err)
			}
		}
	}
}
