package local

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
)

// lockFolder holds a lock, LOCK_EX or LOCK_SH, until the file that it returns is closed. It is not
// gofrs/flock, which keeps its descriptor to itself: each write syncs the folder through this one,
// and so cannot fail for want of descriptors.
func lockFolder(dir string, how int) (*os.File, error) {
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	if err = syscall.Flock(int(folder.Fd()), how|syscall.LOCK_NB); err == nil {
		return folder, nil
	}
	_ = folder.Close()
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, fmt.Errorf("database %s is in use by another process", dir)
	}
	return nil, fmt.Errorf("lock database %s: %w", dir, err)
}

// removeEmptyLogs removes the logs that a kill leaves between creating and sizing one, or between
// emptying and deleting it. They hold nothing, but Badger refuses to open beside them.
func removeEmptyLogs(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if ext := filepath.Ext(entry.Name()); ext != ".mem" && ext != ".vlog" {
			continue
		}
		info, err := entry.Info()
		if err == nil && info.Size() == 0 {
			err = os.Remove(filepath.Join(dir, entry.Name()))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func holds(dir, extension string) bool {
	entries, _ := os.ReadDir(dir)
	return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return filepath.Ext(e.Name()) == extension })
}

// guard turns a panic, or a fault in a memory map, into an error. It covers this goroutine only.
func guard(call func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("unreadable data: %.80q", fmt.Sprint(cause))
		}
	}()
	return call()
}

// diagnose tells the environment's faults from damage. Badger flattens causes into text.
func diagnose(dir string, cause error) error {
	text, _, _ := strings.Cut(cause.Error(), "\n")
	for _, errno := range []syscall.Errno{
		syscall.EACCES, syscall.EPERM, syscall.EROFS, syscall.ENOSPC, syscall.EDQUOT,
		syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.ENOTDIR,
	} {
		if strings.Contains(cause.Error(), errno.Error()) {
			return fmt.Errorf("database %s: %w", dir, errno)
		}
	}
	return fmt.Errorf("database %s is %w: %s", dir, ErrDamaged, text)
}
