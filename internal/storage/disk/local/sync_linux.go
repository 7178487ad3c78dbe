package local

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// syncData leaves out the timestamps, which saves a journal commit on an overwrite in place.
func syncData(file *os.File) error {
	for {
		err := syscall.Fdatasync(int(file.Fd()))
		if err == nil {
			return nil
		}
		if !errors.Is(err, syscall.EINTR) {
			return &fs.PathError{Op: "fdatasync", Path: file.Name(), Err: err}
		}
	}
}
