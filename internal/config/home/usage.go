package home

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"
)

// Usage returns the bytes that disks have allocated to the home, as du counts them, by part:
// "chains", "archive", "held", "keys" and "other". A part counts wherever a link has put it.
func (h Home) Usage() map[string]int64 {
	const statBlock = 512
	usage, files := map[string]int64{ChainsDir: 0, ArchiveDir: 0, HeldDir: 0, KeysDir: 0, "other": 0}, os.DirFS(h.Path())
	var count fs.WalkDirFunc
	// Files come and go while a node runs, so whatever cannot be read is left out.
	count = func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil
		}
		if entry.Type() == fs.ModeSymlink && slices.Contains(stateDirs, name) {
			return fs.WalkDir(files, name, count)
		}
		info, err := entry.Info()
		if err != nil {
			return nil
		}
		part, rest, _ := strings.Cut(name, "/")
		if _, known := usage[part]; !known || strings.Contains(rest, "/") { // such as a database that was set aside
			part = "other"
		}
		usage[part] += info.Sys().(*syscall.Stat_t).Blocks * statBlock
		return nil
	}
	_ = fs.WalkDir(files, ".", count)
	return usage
}
