package local

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

// Files returns the names of the files of the database in dir. Its folders are no part of it:
// they are a disk's lost+found, or databases that were set aside.
func Files(dir string) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if !entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// SetAside makes way for a new database in dir, on the same disk, and returns where the closed one
// that was there now is: beside dir, or inside it if dir is a link or a mount point.
func SetAside(dir string) (string, error) {
	if _, err := os.Readlink(dir); err != nil {
		aside := unusedName(dir + ".old")
		if err := os.Rename(dir, aside); err == nil {
			return aside, Sync(filepath.Dir(dir))
		} else if !errors.Is(err, syscall.EBUSY) && !errors.Is(err, syscall.EXDEV) {
			return "", err
		}
	}
	return setAsideWithin(dir)
}

// setAsideWithin moves one file at a time. What a crash leaves in dir is marked as damaged, and the
// next call adds it to the same folder.
func setAsideWithin(dir string) (string, error) {
	moving, mark := filepath.Join(dir, "moving"), filepath.Join(dir, damageFile)
	if err := MakeFolder(moving); err != nil {
		return "", err
	}
	const unfinished = "a repair was cut short"
	if _, err := os.Stat(mark); errors.Is(err, fs.ErrNotExist) {
		if err := WriteFile(mark, []byte(unfinished), fileMode); err != nil {
			return "", err
		}
	}
	names, err := Files(dir)
	if err != nil {
		return "", err
	}
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return name == damageFile }) {
		if err := os.Rename(filepath.Join(dir, name), filepath.Join(moving, name)); err != nil {
			return "", err
		}
	}
	aside := unusedName(filepath.Join(dir, "old"))
	if err := errors.Join(Sync(moving), os.Rename(moving, aside)); err != nil {
		return "", err
	}
	if cause, _ := os.ReadFile(mark); string(cause) == unfinished {
		err = os.Remove(mark)
	} else {
		err = os.Rename(mark, filepath.Join(aside, damageFile))
	}
	return aside, errors.Join(err, Sync(dir))
}

// unusedName returns the prefix with the first number from 1 that names nothing.
func unusedName(prefix string) string {
	for n := 1; ; n++ {
		if _, err := os.Lstat(fmt.Sprint(prefix, n)); err != nil {
			return fmt.Sprint(prefix, n)
		}
	}
}
