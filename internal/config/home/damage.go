package home

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// ErrNoChains is the error for reading the chains of a node that has stored none.
var ErrNoChains = errors.New("nothing is stored yet")

// Explain adds the way out to an error from the home's files.
func (h Home) Explain(err error) error {
	switch {
	case errors.Is(err, store.ErrDamaged), errors.Is(err, local.ErrDamaged):
		return fmt.Errorf("%w; rebuild it from peers with: dbscp repair --home %s", err, h)
	case errors.Is(err, store.ErrOtherGenesis):
		return fmt.Errorf("%s: %w: put its own genesis.json back, or use a new home", h, err)
	case errors.Is(err, fs.ErrPermission):
		return h.explainDenial(err)
	}
	return err
}

// keyDamage is damage to a file of keys/. A repair does not help with that, so it has advice of its own.
type keyDamage string

func (d keyDamage) Error() string { return string(d) }

// IsDamage reports whether an error is about damaged files, which starting again does not mend.
func IsDamage(err error) bool {
	_, inKeys := errors.AsType[keyDamage](err)
	return inKeys || errors.Is(err, store.ErrDamaged) || errors.Is(err, local.ErrDamaged)
}

// checkSlot reads a file of keys/ once.
func checkSlot(slot disk.Slot, err error, advice string) error {
	if err == nil {
		var value []byte
		value, err = slot.Load()
		clear(value)
	}
	switch {
	case errors.Is(err, disk.ErrNotFound):
		return nil
	case errors.Is(err, local.ErrDamaged):
		return keyDamage(err.Error() + "; " + advice)
	}
	return err
}

// ReadChains lends the chains of a home that the caller has locked to a function, for reading only.
func (h Home) ReadChains(log *slog.Logger, read func(*store.Store, *hashchain.Genesis) error) error {
	g, err := h.Genesis()
	if err != nil {
		return err
	}
	files, err := local.Files(h.Path(ChainsDir))
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(files) == 0 {
		return ErrNoChains
	}
	db, err := local.OpenDatabaseReadOnly(h.Path(ChainsDir), log)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %s has no manifest", store.ErrDamaged, h.Path(ChainsDir))
	} else if err != nil {
		return err
	}
	s, err := store.Open(unwritable{db}, hashchain.NewChain(g, sig.Real), g)
	if err == nil {
		err = read(s, g)
	}
	return errors.Join(err, db.Close())
}

// Archive returns the pieces that a home keeps, or nil if it has never had a folder for them. The caller has locked it.
func (h Home) Archive() (disk.Folder, error) {
	if _, err := os.Stat(h.Path(ArchiveDir)); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return local.OpenLargeFolder(h.Path(ArchiveDir), nil)
}

// unwritable refuses the write with which a store would start an empty database.
type unwritable struct{ disk.Database }

func (unwritable) Write([]disk.Entry) error { return ErrNoChains }

// SetChainsAside moves the database of a home that the caller has locked, within its disk, and returns
// its new path, or nothing if there is none. It is never deleted: it may have the last copy of some block.
func (h Home) SetChainsAside() (string, error) {
	// On another genesis the node would find its keys unused, and erase them.
	err := h.ReadChains(nil, func(*store.Store, *hashchain.Genesis) error { return nil })
	if errors.Is(err, store.ErrOtherGenesis) {
		return "", err
	} else if errors.Is(err, ErrNoChains) {
		return "", nil
	}
	return local.SetAside(h.Path(ChainsDir))
}

// RemembersPeers reports whether the node has met any peer.
func (h Home) RemembersPeers() bool {
	files, _ := os.ReadDir(h.Path(NetworkDir))
	return len(files) > 0
}
