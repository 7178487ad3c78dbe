package promise

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

// The examples run as their packages' tests. Here each is compiled as a stranger's code would be: in another
// module, without the other test files, and where the go command refuses an import of internal.
func TestEveryPublicPackageHasAnExampleThatBuildsInAnotherModule(t *testing.T) {
	root, outside := vectors.ProjectRoot(t), t.TempDir()
	read := func(path string) string {
		text, err := os.ReadFile(filepath.Join(root, path))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	write := func(path, text string) {
		path = filepath.Join(outside, path)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}

	// With our versions of the dependencies, nothing is fetched and only the examples are compiled.
	ours := strings.TrimSuffix(module, "/")
	write("go.mod", strings.Replace(read("go.mod"), "module "+ours, "module example.com/outside", 1)+
		fmt.Sprintf("\nrequire %s v0.0.0\nreplace %[1]s => %q\n", ours, root))
	write("go.sum", read("go.sum"))

	for _, pkg := range publicPackages(t) {
		runnable := false
		tests, _ := fs.Glob(os.DirFS(root), pkg+"/*_test.go") // the pattern is well formed
		for _, path := range tests {
			if text := read(path); strings.Contains(text, "\nfunc Example") {
				runnable = runnable || strings.Contains(text, "// Output:")
				write(filepath.Join(strings.TrimSuffix(path, "_test.go"), "example.go"), text)
			}
		}
		if !runnable {
			t.Errorf("%s has no example with an output", pkg)
		}
	}

	build := exec.Command("go", "build", "./...")
	build.Dir = outside
	build.Env = append(build.Environ(), "GOPROXY=off", "GOWORK=off")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

// publicPackages returns the module's top-level packages. Listing their tests' imports also fetches any
// module that only an example needs.
func publicPackages(t *testing.T) (names []string) {
	listing, err := exec.Command("go", "list", "-test", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(listing)) {
		name, ours := strings.CutPrefix(strings.TrimSpace(line), module)
		if ours && name != "internal" && !strings.ContainsAny(name, "/ ") {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		t.Fatalf("no public package is in\n%s", listing)
	}
	return names
}
