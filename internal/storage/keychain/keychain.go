// Package keychain keeps a node's evolving secrets in their slot on disk: the one in use and,
// around a renewal, its successor.
package keychain

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/keyevolve"
)

const format = 1

type file struct {
	Format  uint64
	Secrets [][]byte
}

// Keychain is a node's secrets. Every change is synced before its method returns.
type Keychain struct {
	slot    disk.Slot
	secrets []*keyevolve.Secret
	unsaved bool // the last save failed, so the slot may hold keys that are erased here
}

// Open reads the secrets in a slot, which may be empty.
func Open(slot disk.Slot, scheme sig.Scheme) (*Keychain, error) {
	k := &Keychain{slot: slot}
	data, err := slot.Load()
	if errors.Is(err, disk.ErrNotFound) {
		return k, nil
	} else if err != nil {
		return nil, err
	}
	defer clear(data)
	f, err := codec.DecodeStored[file]("the validator's key file", format, data)
	if err != nil {
		return nil, err
	}
	for _, encoded := range f.Secrets {
		secret, err := keyevolve.Decode(scheme, encoded)
		clear(encoded)
		if err != nil {
			return nil, fmt.Errorf("the validator's key file is damaged: %w", err)
		}
		k.secrets = append(k.secrets, secret)
	}
	return k, nil
}

// Find returns the secret of a root, or nil.
func (k *Keychain) Find(root keyevolve.Root) *keyevolve.Secret {
	for _, s := range k.secrets {
		if s.Root() == root {
			return s
		}
	}
	return nil
}

// Starting returns the root of the secret whose first epoch is e.
func (k *Keychain) Starting(e keyevolve.Epoch) (keyevolve.Root, bool) {
	for _, s := range k.secrets {
		if s.Root().First == e {
			return s.Root(), true
		}
	}
	return keyevolve.Root{}, false
}

// Reached returns the latest epoch for whose sake keys were erased, or zero if none were.
func (k *Keychain) Reached() keyevolve.Epoch {
	var reached keyevolve.Epoch
	for _, s := range k.secrets {
		if s.Epoch() > s.Root().First {
			reached = max(reached, s.Epoch())
		}
	}
	return reached
}

// Add keeps a new secret.
func (k *Keychain) Add(secret *keyevolve.Secret) error {
	k.secrets = append(k.secrets, secret)
	return k.save()
}

// Advance erases all that could sign for an epoch before e, and those secrets that have started by e
// and are not in use. Later ones stay, since a node that is catching up cannot yet judge them.
func (k *Keychain) Advance(e keyevolve.Epoch, inUse func(keyevolve.Root) bool) error {
	changed := k.unsaved
	k.secrets = slices.DeleteFunc(k.secrets, func(s *keyevolve.Secret) bool {
		root, before := s.Root(), s.Epoch()
		spent := root.First <= e && (!root.Covers(e) || !inUse(root))
		if s.Advance(e); spent {
			s.Advance(root.First + keyevolve.Epoch(root.Epochs))
		}
		changed = changed || spent || s.Epoch() != before
		return spent
	})
	if !changed {
		return nil
	}
	return k.save()
}

func (k *Keychain) save() error {
	f := file{Format: format}
	for _, s := range k.secrets {
		f.Secrets = append(f.Secrets, s.Encode())
	}
	data := codec.Encode(&f)
	err := k.slot.Save(data)
	k.unsaved = err != nil
	for _, secret := range append(f.Secrets, data) {
		clear(secret)
	}
	return err
}
