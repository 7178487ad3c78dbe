package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

func TestNoticesHaveTheTermsThatCoverALinkedPackageAndNoOthers(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, fstest.MapFS{
		"LICENSE.md": {Data: []byte("of the module")}, "used/NOTICE": {Data: []byte("of the package")},
		"used/clib/COPYING": {Data: []byte("of the C library")}, "used/license.go": {Data: []byte("code")},
		"use/LICENSE": {Data: []byte("of a package that is not linked")},
	}); err != nil {
		t.Fatal(err)
	}
	p := linked{Dir: filepath.Join(dir, "used"), CgoFiles: []string{"c.go"}, Module: &linkedModule{Path: "example.com/m", Version: "v1.0.0", Dir: dir}}
	text, err := noticesOf([]linked{p, p})
	want := noticesPreface + `
======== example.com/m@v1.0.0: LICENSE.md

of the module

======== example.com/m@v1.0.0: used/NOTICE

of the package

======== example.com/m@v1.0.0: used/clib/COPYING

of the C library
`
	if err != nil || string(text) != want {
		t.Errorf("got %s, %v", text, err)
	}
	p.Module.Dir = t.TempDir()
	if _, err := noticesOf([]linked{p}); err == nil || !strings.Contains(err.Error(), "example.com/m@v1.0.0 has no licence") {
		t.Errorf("a module with no licence gives %v", err)
	}
}
