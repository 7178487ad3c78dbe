package home

import (
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"
)

// Usage returns the bytes that the disk has allocated to the home, as du counts them, by part:
// "chains", "held", "keys" and "other".
func (h Home) Usage() map[string]int64 {
	const statBlock = 512
	usage := map[string]int64{ChainsDir: 0, HeldDir: 0, KeysDir: 0, "other": 0}
	// Files come and go while a node runs, so whatever cannot be read is left out.
	_ = filepath.WalkDir(h.Path()+"/", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil
		}
		info, err := entry.Info()
		if err != nil {
			return nil
		}
		relative, _ := filepath.Rel(h.Path(), path)
		part, _, _ := strings.Cut(relative, "/")
		if _, known := usage[part]; !known {
			part = "other"
		}
		usage[part] += info.Sys().(*syscall.Stat_t).Blocks * statBlock
		return nil
	})
	return usage
}
