package web_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

// need returns the path of the first of some programs to be installed.
func need(t *testing.T, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	vectors.Missing(t, "this test needs %s on PATH", names[0])
	return ""
}

func needPackages(t *testing.T) {
	t.Helper()
	npm := need(t, "npm")
	if _, err := os.Stat("node_modules/.package-lock.json"); err != nil { // which npm writes last
		run(t, exec.CommandContext(t.Context(), npm, "ci", "--no-audit", "--no-fund"))
	}
}

// node returns a command that runs a script of the test folder.
func node(t *testing.T, script string) *exec.Cmd {
	t.Helper()
	// go test reuses a result unless a file that the test itself has opened changes.
	for _, name := range must(filepath.Glob("test/*.js")) {
		must(os.ReadFile(name))
	}
	return exec.CommandContext(t.Context(), need(t, "node"), "--test-reporter=spec", filepath.Join("test", script))
}

func run(t *testing.T, command *exec.Cmd) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", command, err, output, &stderr)
	}
	return output
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestThePagesArithmetic(t *testing.T) { run(t, node(t, "arithmetic.test.js")) }

func TestTheLockfileNamesNoRegistry(t *testing.T) {
	if bytes.Contains(must(os.ReadFile("package-lock.json")), []byte(`"resolved"`)) {
		t.Error("package-lock.json has resolved addresses: write it again with this folder's .npmrc")
	}
}
