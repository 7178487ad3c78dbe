package home

import (
	"context"
	"errors"
	"log/slog"

	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// Storage is the open files of a locked home.
type Storage struct {
	disk.Disk
	Peers disk.Folder

	chains *local.Database
}

// Open opens the files of a home that the caller has locked. While the disk is full, writes wait
// until there is room or the context ends.
func (h Home) Open(ctx context.Context, log *slog.Logger) (_ *Storage, err error) {
	if err := h.protectKeys(log); err != nil {
		return nil, err
	}
	for _, doubt := range genesisfile.Doubts(h.Path(GenesisFile)) {
		log.Warn("the genesis may have a slip", "detail", doubt)
	}
	space := func(part string) *local.Space { return local.NewSpace(ctx, h.Path(part), log) } // each may have its own disk
	chains, err := local.OpenDatabase(h.Path(ChainsDir), space(ChainsDir), log)
	if err != nil {
		return nil, err
	}
	s := &Storage{Disk: disk.Disk{Chains: chains}, chains: chains}
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()
	if err := h.recordPlacement(); err != nil {
		return nil, err
	}
	if s.Held, err = local.OpenFolder(h.Path(HeldDir), space(HeldDir)); err != nil {
		return nil, err
	}
	if s.Archive, err = local.OpenLargeFolder(h.Path(ArchiveDir), space(ArchiveDir)); err != nil {
		return nil, err
	}
	if s.Peers, err = local.OpenFolder(h.Path(NetworkDir), space(NetworkDir)); err != nil {
		return nil, err
	}
	s.Signing, err = local.OpenSigning(h.Path(KeysDir, signingFile), space(KeysDir))
	if err := checkSlot(s.Signing, err, "wait until the network has made another block, then delete both of its files"); err != nil {
		return nil, err
	}
	s.Secret, err = local.OpenSecret(h.Path(KeysDir, secretFile), space(KeysDir))
	if err := checkSlot(s.Secret, err, "delete it, and the node makes new keys and votes again in a few epochs"); err != nil {
		return nil, err
	}
	return s, nil
}

// Close closes the database. The other files are open only while they are used.
func (s *Storage) Close() error { return s.chains.Close() }
