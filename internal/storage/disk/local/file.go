package local

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
)

const (
	fileMode   = 0o600
	folderMode = 0o700
)

// WriteFile replaces the file at path, and returns once it is synced.
// A crash leaves the old contents or the new ones.
func WriteFile(path string, data []byte, mode fs.FileMode) error {
	if err := replace(path, data, mode); err != nil {
		return err
	}
	return Sync(filepath.Dir(path))
}

// replace is WriteFile without the sync that makes the new contents certain.
func replace(path string, data []byte, mode fs.FileMode) error {
	// Left to itself, renameio may draft a key in the system's temporary folder.
	draft, err := renameio.NewPendingFile(path, renameio.WithTempDir(filepath.Dir(path)), renameio.WithStaticPermissions(mode))
	if err != nil {
		return err
	}
	defer func() { _ = draft.Cleanup() }()
	if _, err := draft.Write(data); err != nil {
		return err
	}
	if err := HandOver(draft.Name()); err != nil {
		return err
	}
	return draft.CloseAtomicallyReplace()
}

// isDraft reports whether a name is that of a file that [replace] had not yet put in place: a dot,
// a name and a number. No Folder name begins with a dot.
func isDraft(name string) bool {
	return strings.HasPrefix(name, ".") && strings.TrimRight(name, "0123456789") != name
}

// create makes a private file that must not yet exist.
func create(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return nil, err
	}
	if err := HandOver(path); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// Follow returns the path that a link leads to, and any other path as it is. A link to nothing is
// an error: it is not an absent file, to be made anew, but most likely a disk that is not mounted.
func Follow(path string) (string, error) {
	target, err := os.Readlink(path)
	if err != nil {
		return path, nil // it is no link
	}
	resolved, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%s is a link to %s, which is not there: mount its disk, or mend the link", path, target)
	}
	return resolved, err
}

// fill writes to a file and closes it.
func fill(file *os.File, data []byte, sync bool) error {
	_, err := file.Write(data)
	if err == nil && sync {
		err = syncData(file)
	}
	return errors.Join(err, file.Close())
}

// Sync makes a file, or the names in a folder, outlast a power cut.
func Sync(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// MakeFolder creates a private folder and its parents so that they outlast a power cut.
func MakeFolder(dir string) error {
	dir, err := Follow(filepath.Clean(dir))
	if err != nil {
		return err
	}
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := MakeFolder(filepath.Dir(dir)); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, folderMode); err != nil {
		return err
	}
	return errors.Join(HandOver(dir), Sync(filepath.Dir(dir)))
}

func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
