package local

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Folder is a [disk.Folder] of checksummed files.
type Folder struct {
	dir   string
	space *Space
}

// OpenFolder creates dir if need be, and removes the files that a crash left unfinished.
func OpenFolder(dir string, space *Space) (*Folder, error) {
	f := &Folder{dir: dir, space: space}
	return f, f.open(func(name string) bool {
		_, err := f.Get(name)
		return errors.Is(err, disk.ErrNotFound) || isDraft(name)
	})
}

// OpenLargeFolder is [OpenFolder] for one that would take too long to read. It leaves torn files for their reader to find.
func OpenLargeFolder(dir string, space *Space) (*Folder, error) {
	f := &Folder{dir: dir, space: space}
	return f, f.open(isDraft)
}

func (f *Folder) open(unfinished func(name string) bool) error {
	if err := MakeFolder(f.dir); err != nil {
		return err
	}
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if unfinished(entry.Name()) {
			if err := remove(filepath.Join(f.dir, entry.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

// Get returns [disk.ErrNotFound] for a torn file, as for an absent one.
func (f *Folder) Get(name string) ([]byte, error) {
	if err := disk.CheckName(name); err != nil {
		return nil, err
	}
	sealed, err := os.ReadFile(filepath.Join(f.dir, name))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	data, intact := unseal(sealed)
	if !intact {
		return nil, disk.ErrNotFound
	}
	return data, nil
}

// Put writes a new file in place, since a torn one counts as absent. An existing file is replaced
// by one that is synced even if sync is false, or a crash could lose both its versions.
func (f *Folder) Put(name string, data []byte, sync bool) error {
	if err := disk.CheckName(name); err != nil {
		return err
	}
	path, sealed := filepath.Join(f.dir, name), seal(data)
	return f.space.write(len(sealed), func() error {
		file, err := create(path)
		if errors.Is(err, fs.ErrExist) {
			err = replace(path, sealed, fileMode)
		} else if err == nil {
			if err = fill(file, sealed, sync); err != nil {
				_ = os.Remove(path)
			}
		}
		if err != nil || !sync {
			return err
		}
		return Sync(f.dir)
	})
}

// Delete removes a file if it exists. It never waits for space.
func (f *Folder) Delete(name string) error {
	if err := disk.CheckName(name); err != nil {
		return err
	}
	return remove(filepath.Join(f.dir, name))
}

// List returns the names in ascending order.
func (f *Folder) List() ([]string, error) {
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		if entry.Type().IsRegular() && disk.CheckName(entry.Name()) == nil {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}
