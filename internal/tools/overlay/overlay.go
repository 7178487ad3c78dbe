// Package overlay builds the module with some of its files changed, and leaves the source alone.
package overlay

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Module is the path of the module.
const Module = "github.com/dbscp/dbscp"

// Root returns the folder of the module's source.
func Root() (string, error) {
	out, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", Module).Output()
	if err != nil {
		return "", errors.Join(errors.New("run this from within dbscp's source"), err)
	}
	return strings.TrimSpace(string(out)), nil
}

// Overlay is a set of changed or added files.
type Overlay struct {
	// Dir is a temporary folder, which Close deletes with whatever was built into it.
	Dir  string
	root string
}

// New makes an overlay on the module at root, from the new contents of files by their absolute paths.
func New(root string, files map[string]string) (*Overlay, error) {
	dir, err := os.MkdirTemp("", "overlay")
	if err != nil {
		return nil, err
	}
	o, replace := &Overlay{dir, root}, map[string]string{}
	for path, source := range files {
		replace[path] = filepath.Join(dir, fmt.Sprintf("%d.go", len(replace)))
		err = errors.Join(err, os.WriteFile(replace[path], []byte(source), 0o600))
	}
	index, encodeErr := json.Marshal(map[string]any{"Replace": replace})
	if err := errors.Join(err, encodeErr, os.WriteFile(o.index(), index, 0o600)); err != nil {
		return nil, errors.Join(err, o.Close())
	}
	return o, nil
}

func (o *Overlay) index() string { return filepath.Join(o.Dir, "overlay.json") }

// Go returns a go command, such as run or test, that sees the overlay and complains on standard error.
func (o *Overlay) Go(verb string, args ...string) *exec.Cmd {
	command := exec.Command("go", append([]string{verb, "-overlay", o.index()}, args...)...)
	command.Dir, command.Stderr = o.root, os.Stderr
	return command
}

// Close deletes the overlay.
func (o *Overlay) Close() error { return os.RemoveAll(o.Dir) }
