// Package vectors finds the public test data, which lives beside the project in ../shared/vectors.
// It also decides what becomes of a test that lacks its data, or a tool, or root.
package vectors

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of a data file. Where it is absent the test ends, by [Missing].
func Path(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(ProjectRoot(t), "..", "shared", "vectors", name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "public test data is absent, and docs/contributing.md says where to get it: %v", err)
	}
	return path
}

// ProjectRoot returns the folder with the go.mod of the test that is running.
func ProjectRoot(t testing.TB) string {
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if filepath.Dir(dir) == dir {
			t.Fatal("the test is not running inside the project")
		}
		dir = filepath.Dir(dir)
	}
}
