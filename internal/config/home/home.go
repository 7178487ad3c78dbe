// Package home is a node's folder.
//
//	config.toml      settings
//	genesis.json     the network
//	descriptor.json  what the operator of a genesis validator published
//	rules.json       the upgrades that the network has adopted, as the node last knew them
//	approval.json    the plan that the operator approves
//	keys/            the node's identity, its evolving key and its signing record; private to the owner
//	chains/          the hash chain and the stored shards, in Badger
//	held/            data that the node holds for a while, for others
//	network/         the peers that it has met
//
// Any of the folders may be on another disk, and stays there.
package home

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// Home is the path of a node's folder.
type Home string

// The parts of a home.
const (
	ConfigFile     = "config.toml"
	GenesisFile    = "genesis.json"
	DescriptorFile = "descriptor.json"
	KeysDir        = "keys"
	ChainsDir      = "chains"
	HeldDir        = "held"
	ArchiveDir     = "archive"
	NetworkDir     = "network"
	lockFile       = "lock"
)

// Path returns the path of a part of the home.
func (h Home) Path(parts ...string) string {
	return filepath.Join(append([]string{string(h)}, parts...)...)
}

// Exists reports whether a network has been set up in the folder.
func (h Home) Exists() bool {
	_, err := os.Stat(h.Path(ConfigFile))
	return !errors.Is(err, fs.ErrNotExist)
}

func (h Home) check() error {
	if err := h.checkLinks(); err != nil {
		return err
	}
	if !h.Exists() {
		return fmt.Errorf("%s is not a node's home, as it has no %s: make one with dbscp init or dbscp join", h, ConfigFile)
	}
	return nil
}

// Genesis reads the home's genesis.
func (h Home) Genesis() (*hashchain.Genesis, error) {
	if err := h.check(); err != nil {
		return nil, err
	}
	g, err := genesisfile.Read(h.Path(GenesisFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has lost its genesis: copy the network's %s into it", h, GenesisFile)
	}
	return g, err
}

// Configure ties a home that has its keys to a network. It never overwrites one that already is.
func (h Home) Configure(genesis *hashchain.Genesis, settings Settings) error {
	if h.Exists() {
		return fmt.Errorf("%s is already a node's home, and is never overwritten: choose another folder", h)
	}
	if err := local.WriteFile(h.Path(GenesisFile), genesisfile.Encode(genesis), 0o644); err != nil {
		return err
	}
	return local.WriteFile(h.Path(ConfigFile), settings.encode(), 0o644) // last, as it marks the home whole
}

// Lock keeps every other process out of the home until unlock is called, or this process ends.
func (h Home) Lock() (unlock func() error, err error) {
	if err := h.check(); err != nil {
		return nil, err
	}
	if err := h.checkMounted(); err != nil {
		return nil, err
	}
	lock := flock.New(h.Path(lockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("locking %s: %w", h, err)
	}
	if !locked {
		return nil, fmt.Errorf("the home %s is locked by another dbscp process: stop that one first", h)
	}
	if err := local.HandOver(lock.Path()); err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	return lock.Unlock, nil
}
