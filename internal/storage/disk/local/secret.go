package local

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Secret is a [disk.Slot] that only its owner can read, and that erases each value it replaces.
// A copy-on-write file system or a flash drive may still keep old blocks outside any file.
type Secret struct {
	path  string
	space *Space
	mu    sync.Mutex
}

// OpenSecret opens the slot, and erases the draft of a Save that a crash cut short.
func OpenSecret(path string, space *Space) (*Secret, error) {
	path, err := Follow(path) // or a Save would put a file in the place of the link
	if err != nil {
		return nil, err
	}
	if err := MakeFolder(filepath.Dir(path)); err != nil {
		return nil, err
	}
	s := &Secret{path: path, space: space}
	if err := s.eraseDraft(); err != nil {
		return nil, err
	}
	return s, nil
}

// Load returns the value, or an error that wraps [ErrDamaged] if its checksum is wrong.
func (s *Secret) Load() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sealed, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, disk.ErrNotFound
	} else if err != nil {
		return nil, err
	}
	value, intact := unseal(sealed)
	if !intact {
		return nil, fmt.Errorf("key file %s is %w", s.path, ErrDamaged)
	}
	return value, nil
}

// Save returns once the value is synced and the one before it is overwritten.
func (s *Secret) Save(value []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	sealed := seal(value)
	defer clear(sealed)
	if err := s.space.write(len(sealed), func() error { return s.writeDraft(sealed) }); err != nil {
		return err
	}
	return eraseAfter(s.path, func() error { return os.Rename(s.draftPath(), s.path) })
}

func (s *Secret) draftPath() string { return s.path + ".draft" }

func (s *Secret) writeDraft(sealed []byte) error {
	if err := s.eraseDraft(); err != nil {
		return err
	}
	draft, err := create(s.draftPath())
	if err != nil {
		return err
	}
	return fill(draft, sealed, true)
}

func (s *Secret) eraseDraft() error {
	if _, err := os.Lstat(s.draftPath()); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return eraseAfter(s.draftPath(), func() error { return os.Remove(s.draftPath()) })
}

// eraseAfter zeroes the file at path, if any, once unlink has durably taken its name away.
func eraseAfter(path string, unlink func() error) error {
	old, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err = unlink(); err == nil {
		err = Sync(filepath.Dir(path))
	}
	if old == nil {
		return err
	}
	info, statErr := old.Stat()
	if err != nil || statErr != nil {
		return errors.Join(err, statErr, old.Close())
	}
	return fill(old, make([]byte, info.Size()), true)
}
