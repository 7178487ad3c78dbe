package local

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// handOverEvery is how long a file that Badger has made as root may stay root's.
const handOverEvery = 250 * time.Millisecond

// otherOwner returns who owns a folder, if this process is root's and the folder is not.
func otherOwner(folder *os.File) (uid, gid int, other bool) {
	if os.Geteuid() != 0 {
		return 0, 0, false
	}
	info, err := folder.Stat()
	if err != nil {
		return 0, 0, false
	}
	stat := info.Sys().(*syscall.Stat_t)
	return int(stat.Uid), int(stat.Gid), stat.Uid != 0
}

// HandOver gives what root has made in another user's folder to that user, who could otherwise no
// longer open it. For any other user it does nothing.
func HandOver(path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	return handOver(filepath.Dir(path), filepath.Base(path))
}

// handOver works through descriptors, and passes over hard links, since the folder's owner could
// otherwise swap in a name for any of root's files.
func handOver(dir string, names ...string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	folder, err := root.Open(".")
	if err != nil {
		return err
	}
	defer func() { _ = folder.Close() }()
	uid, gid, other := otherOwner(folder)
	if !other {
		return nil
	}
	for _, name := range names {
		if info, err := root.Lstat(name); err != nil || !madeByRoot(info) {
			continue // Badger deletes files as it goes
		}
		file, err := root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		info, err := file.Stat()
		if err == nil && madeByRoot(info) {
			err = file.Chown(uid, gid)
		}
		// Root in a container, or on some file systems, may not give files away, and works on as it is.
		if _ = file.Close(); err != nil && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, syscall.EINVAL) {
			return err
		}
	}
	return nil
}

func madeByRoot(info fs.FileInfo) bool {
	stat := info.Sys().(*syscall.Stat_t)
	return stat.Uid == 0 && (info.IsDir() || info.Mode().IsRegular() && stat.Nlink == 1)
}

// handOverFiles hands over the files of a database, which Badger makes without telling.
func handOverFiles(folder *os.File) error {
	if _, _, other := otherOwner(folder); !other {
		return nil
	}
	names, err := Files(folder.Name())
	if err != nil {
		return err
	}
	return handOver(folder.Name(), names...)
}

// keepHandingOver leaves the owner a database that it can open even if root's process is killed.
func (db *Database) keepHandingOver() {
	for _, _, other := otherOwner(db.folder); other && db.pause(handOverEvery); {
		_ = handOverFiles(db.folder) // Close reports a failure that lasts
	}
}
