package store

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Head is the end of the hash chain. Every other block's decision is in its child.
type Head struct {
	Height   epoch.Height
	Epoch    epoch.Number // of the next block
	Decision hashchain.Decision
}

// Append stores the next beacon block, with the key proofs that came with it.
func (s *Store) Append(t *hashchain.Transition, decision *hashchain.Decision, keys []Keys) error {
	batch := keyEntries(keys)
	if len(batch) > maxKeysWithBlock {
		if err := s.writeInParts(batch); err != nil {
			return err
		}
		batch = nil
	}
	s.chain.Store(t.State.Chain())
	for _, r := range outcomes(t) {
		batch = append(batch, entry(key(keyRefusal, r.Tx[:]), r.Reason))
	}
	return s.db.Write(append(batch, beaconEntries(t, decision)...))
}

// beaconEntries stores the state only where an epoch starts. A restart replays the blocks since.
func beaconEntries(t *hashchain.Transition, decision *hashchain.Decision) []disk.Entry {
	b := t.Block
	batch := append(blockEntries(b), entry(key(keyHead), &Head{b.Height, t.State.Current.Number, *decision}))
	if b.Opens != nil {
		batch = append(batch, entry(key(keySnapshot, number(t.State.Current.Number)), t.State))
	}
	if b.Upgrades != nil {
		batch = append(batch, identityEntry(t.State))
	}
	return batch
}

func blockEntries(b *hashchain.Block) []disk.Entry {
	return append(sealEntries(b),
		entry(key(keyBlock, number(b.Height)), b),
		entry(key(keyHeight, b.Hash().Bytes()[:hashPrefix]), b.Height),
	)
}

// Head returns the end of the hash chain.
func (s *Store) Head() (*Head, error) {
	head, err := read[Head](s, key(keyHead))
	return head, required(err, "the head")
}

// Block returns the beacon block at a height, or [disk.ErrNotFound].
func (s *Store) Block(h epoch.Height) (*hashchain.Block, error) {
	return read[hashchain.Block](s, key(keyBlock, number(h)))
}

// BlockByHash returns the beacon block with a hash, or [disk.ErrNotFound].
func (s *Store) BlockByHash(hash common.Hash) (*hashchain.Block, error) {
	h, err := read[epoch.Height](s, key(keyHeight, hash[:hashPrefix]))
	if err != nil {
		return nil, err
	}
	b, err := s.Block(*h)
	if err == nil && b.Hash() != hash {
		return nil, disk.ErrNotFound
	}
	return b, err
}

// Decision returns the quorum that made the block at a height final, or [disk.ErrNotFound].
func (s *Store) Decision(h epoch.Height) (*hashchain.Decision, error) {
	head, err := s.Head()
	switch {
	case err != nil:
		return nil, err
	case h == 0 || h > head.Height:
		return nil, disk.ErrNotFound
	case h == head.Height:
		return &head.Decision, nil
	}
	child, err := s.Block(h + 1)
	if err != nil {
		return nil, err
	}
	return child.ParentDecision, nil
}

// Snapshot returns the beacon state at the start of an epoch, or [disk.ErrNotFound].
func (s *Store) Snapshot(e epoch.Number) (*hashchain.State, error) {
	data, err := s.db.Get(key(keySnapshot, number(e)))
	if err != nil {
		return nil, err
	}
	state, err := s.Chain().Restore(data)
	if err != nil {
		return nil, fmt.Errorf("%w: epoch %d: %w", ErrDamaged, e, err)
	}
	return state, nil
}

// Replay visits the state at the start of an epoch and after each later block, up to the head.
func (s *Store) Replay(from epoch.Number, visit func(*hashchain.State)) error {
	head, err := s.Head()
	if err != nil {
		return err
	}
	state, err := s.Snapshot(from)
	if err != nil {
		return required(err, "the state of epoch %d", from)
	}
	for visit(state); state.Head.Height < head.Height; visit(state) {
		h := state.Head.Height + 1
		b, err := s.Block(h)
		if err != nil {
			return required(err, "beacon block %d", h)
		}
		t, err := state.Apply(b)
		if err != nil {
			return fmt.Errorf("%w: beacon block %d: %w", ErrDamaged, h, err)
		}
		state = t.State
	}
	return nil
}
