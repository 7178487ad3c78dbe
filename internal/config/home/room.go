package home

import "syscall"

// Room returns the bytes that the node may still write to the disk that has its chains, and that disk's size.
func (h Home) Room() (free, size uint64, err error) {
	var stat syscall.Statfs_t
	err = syscall.Statfs(h.Path(ChainsDir), &stat)
	return stat.Bavail * uint64(stat.Bsize), stat.Blocks * uint64(stat.Bsize), err
}
