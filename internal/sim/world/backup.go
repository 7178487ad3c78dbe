package world

import (
	"errors"
	"slices"

	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
)

// Backup returns a copy of the node's disk as it is now.
func (n *Node) Backup() (*memory.Disk, error) {
	backup := memory.New()
	from, to := n.Disk.Disk(), backup.Disk()
	var errs []error
	err := from.Chains.Scan(nil, nil, func(key, value []byte) bool {
		errs = append(errs, to.Chains.Write([]disk.Entry{{Key: slices.Clone(key), Value: value}}))
		return true
	})
	for _, folders := range [][2]disk.Folder{{from.Held, to.Held}, {from.Archive, to.Archive}} {
		names, err := folders[0].List()
		errs = append(errs, err)
		for _, name := range names {
			data, err := folders[0].Get(name)
			errs = append(errs, err, folders[1].Put(name, data, true))
		}
	}
	for _, slots := range [][2]disk.Slot{{from.Signing, to.Signing}, {from.Secret, to.Secret}} {
		if value, err := slots[0].Load(); err == nil {
			errs = append(errs, slots[1].Save(value))
		}
	}
	return backup, errors.Join(append(errs, err)...)
}
