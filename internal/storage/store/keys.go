package store

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// maxKeysWithBlock key proofs fit in a block's write. More go first, in writes of their own.
const maxKeysWithBlock = 1024

// Keys is key proofs of one epoch.
type Keys struct {
	Epoch   epoch.Number
	Reveals []*cert.Reveal
}

func keyEntries(keys []Keys) (batch []disk.Entry) {
	for _, k := range keys {
		for _, r := range k.Reveals {
			batch = append(batch, entry(key(keyReveal, number(k.Epoch), number(r.Member)), r))
		}
	}
	return batch
}

// SaveKeys stores key proofs ahead of the next block.
func (s *Store) SaveKeys(keys []Keys) error {
	if batch := keyEntries(keys); len(batch) > 0 {
		return s.writeInParts(batch)
	}
	return nil
}

// Reveals returns an epoch's stored key proofs, of those members for which wanted is true.
// They include all that its stored certificates need.
func (s *Store) Reveals(e epoch.Number, wanted func(cert.Member) bool) (reveals []*cert.Reveal, err error) {
	err = scan(s, key(keyReveal, number(e)), nil, func(_ []byte, r *cert.Reveal) bool {
		if wanted(r.Member) {
			reveals = append(reveals, r)
		}
		return true
	})
	return reveals, err
}

// Decided returns the proof that a stored header is final, or [disk.ErrNotFound].
func (s *Store) Decided(h *hashchain.Header) (*proof.Decided, error) {
	decision, err := s.Decision(h.Height)
	if err != nil {
		return nil, err
	}
	keys, err := s.Reveals(h.Epoch, decision.Certificate.Signers.Has)
	return &proof.Decided{Header: *h, Decision: *decision, Keys: keys}, err
}

// Leap returns the leap from an epoch to the next, or [disk.ErrNotFound] if it has not closed.
func (s *Store) Leap(from epoch.Number) (*proof.Leap, error) {
	state, err := s.Snapshot(from + 1)
	if err != nil {
		return nil, err
	}
	closing, err := s.Decided(state.Head)
	if err != nil {
		return nil, err
	}
	return &proof.Leap{Closing: *closing, Opens: state.Current, Upgrades: state.Upgrades}, nil
}
