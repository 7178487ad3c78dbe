// Package vectors finds the public test data, which lives beside the project in ../shared/vectors.
package vectors

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of a data file. Where it is absent the test is skipped, or fails under CI=true.
func Path(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(projectRoot(t), "..", "shared", "vectors", name)
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("public test data is required in CI: %v", err)
		}
		t.Skipf("public test data is absent: %v", err)
	}
	return path
}

func projectRoot(t testing.TB) string {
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
