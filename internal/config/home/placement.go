package home

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"syscall"

	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// elsewhereFile is in a home whose chains were last opened on another disk than the home's.
const elsewhereFile = "chains.elsewhere"

// stateDirs are the folders that a node writes in. Each may be a link, or a mount point.
var stateDirs = []string{KeysDir, ChainsDir, HeldDir, ArchiveDir, NetworkDir}

// checkLinks refuses a home in which something is a link to a disk that is not there.
func (h Home) checkLinks() error {
	parts := append([]string{".", ConfigFile, GenesisFile}, stateDirs...)
	keys, _ := os.ReadDir(h.Path(KeysDir)) // whoever needs the keys says what is wrong with them
	for _, key := range keys {
		parts = append(parts, filepath.Join(KeysDir, key.Name()))
	}
	for _, part := range parts {
		if _, err := local.Follow(h.Path(part)); err != nil {
			return err
		}
	}
	return nil
}

// checkMounted refuses the empty folder that an unmounted disk leaves in the place of the chains,
// where the node would fetch them all again.
func (h Home) checkMounted() error {
	if _, err := os.Stat(h.Path(elsewhereFile)); err != nil || h.chainsAreElsewhere() {
		return nil // they never were on another disk
	}
	if files, err := local.Files(h.Path(ChainsDir)); err != nil || len(files) > 0 {
		return nil // they have been moved here, or deleted
	}
	return fmt.Errorf("%s was on another disk, and is now an empty folder on the home's: mount that disk, or delete %s to start again here",
		h.Path(ChainsDir), h.Path(elsewhereFile))
}

// recordPlacement keeps [elsewhereFile] true.
func (h Home) recordPlacement() error {
	path := h.Path(elsewhereFile)
	_, err := os.Stat(path)
	switch recorded := err == nil; {
	case recorded == h.chainsAreElsewhere():
		return nil
	case recorded:
		return os.Remove(path)
	}
	return local.WriteFile(path, []byte("chains/ is on another disk. While this file is here, the node does not start without that disk.\n"), 0o644)
}

func (h Home) chainsAreElsewhere() bool {
	var home, chains syscall.Stat_t
	return syscall.Stat(h.Path(), &home) == nil && syscall.Stat(h.Path(ChainsDir), &chains) == nil && home.Dev != chains.Dev
}

// explainDenial names the file that another user has left in the home, if there is one.
func (h Home) explainDenial(denial error) error {
	for _, part := range append([]string{lockFile}, stateDirs...) {
		paths := []string{h.Path(part)}
		entries, _ := os.ReadDir(paths[0])
		for _, entry := range entries {
			if !entry.IsDir() {
				paths = append(paths, h.Path(part, entry.Name()))
			}
		}
		for _, path := range paths {
			var stat syscall.Stat_t
			if syscall.Stat(path, &stat) == nil && int(stat.Uid) != os.Geteuid() {
				return fmt.Errorf("%w; %s belongs to %s: run dbscp as the home's owner, or take the home over with: sudo chown -R %s %s",
					denial, path, userName(int(stat.Uid)), userName(os.Geteuid()), h)
			}
		}
	}
	return denial
}

func userName(uid int) string {
	if u, err := user.LookupId(fmt.Sprint(uid)); err == nil {
		return u.Username
	}
	return fmt.Sprint(uid)
}
