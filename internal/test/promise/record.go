package promise

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

// updateVariable, when set, has [Keep] record what is new.
const updateVariable = "UPDATE_PROMISES"

// Keep compares the lines that describe what the project offers with a record in testdata. It fails the test for
// each that has gone, and for each that is new. With UPDATE_PROMISES=1 it adds the new ones, but never removes any.
func Keep(t *testing.T, record string, current []string) {
	t.Helper()
	path := filepath.Join(vectors.ProjectRoot(t), "internal/test/promise/testdata", record)
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range recorded {
		if !slices.Contains(current, line) {
			t.Errorf("a release promised this, and it is gone or changed:\n\t%s", line)
		}
	}
	if os.Getenv(updateVariable) != "" {
		all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(recorded, current))))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range current {
		if !slices.Contains(recorded, line) {
			t.Errorf("this is new; if it is worth promising for good, record it with %s=1:\n\t%s", updateVariable, line)
		}
	}
}
