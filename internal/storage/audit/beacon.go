package audit

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// beacon walks up the stored hash chain.
type beacon struct {
	store *store.Store
	tail  epoch.Height
	head  *store.Head

	// state is after the last block checked, or at first the earliest state that there is.
	state *hashchain.State
	last  common.Hash
	rings map[epoch.Number]*cert.Keyring
}

func openBeacon(s *store.Store, g *hashchain.Genesis) (_ *beacon, err error) {
	b := &beacon{store: s, rings: map[epoch.Number]*cert.Keyring{}}
	if b.head, err = s.Head(); err != nil {
		return nil, err
	}
	if b.tail, err = s.Tail(); err != nil {
		return nil, err
	}
	if b.tail == 0 {
		b.state = s.Chain().Start(g)
		return b, nil
	}
	lowest, err := s.Block(b.tail)
	if err != nil {
		return nil, damage(err, "beacon block %d", b.tail)
	}
	b.state, err = s.Snapshot(lowest.Epoch + 1)
	if err == nil && (b.state.Head.Height < b.tail || b.state.Head.Height > b.head.Height) {
		err = errDiffers
	}
	b.last = lowest.Parent
	return b, damage(err, "the state of epoch %d", lowest.Epoch+1)
}

// check checks the next block, and all that was stored with it.
func (b *beacon) check(h epoch.Height) (*hashchain.Block, error) {
	block, err := b.store.Block(h)
	if err != nil {
		return nil, damage(err, "beacon block %d", h)
	}
	if h > b.state.Head.Height {
		err = b.apply(block)
	} else {
		err = b.link(block, h)
	}
	if err != nil {
		return nil, err
	}
	b.last = block.Hash()
	if _, err := b.store.BlockByHash(b.last); err != nil {
		return nil, damage(err, "the index entry of beacon block %d", h)
	}
	if h > 0 && h == b.head.Height {
		if err := b.decided(&block.Header, &b.head.Decision); err != nil {
			return nil, err
		}
	}
	if block.Opens == nil {
		return block, nil
	}
	snapshot, err := b.store.Snapshot(b.state.Current.Number)
	if err == nil && snapshot.HeadHash() != b.last {
		err = errDiffers
	}
	return block, damage(err, "the state of epoch %d", b.state.Current.Number)
}

// link checks a block that cannot be applied, as the state before it is not here. The hashes tie it
// to the earliest state, which names the table that decided it.
func (b *beacon) link(block *hashchain.Block, h epoch.Height) error {
	whole := block.Whole() || h == 0 // genesis has no body
	if !whole || block.Height != h || block.Parent != b.last || h == b.state.Head.Height && block.Hash() != b.state.HeadHash() {
		return damage(errors.New("it is not on the hash chain"), "beacon block %d", h)
	}
	if h == 0 {
		return nil
	}
	decision, err := b.store.Decision(h)
	if err == nil && decision == nil {
		err = errors.New("its child does not carry it")
	}
	if err != nil {
		return damage(err, "the decision of beacon block %d", h)
	}
	return b.decided(&block.Header, decision)
}

func (b *beacon) decided(h *hashchain.Header, d *hashchain.Decision) error {
	e := b.state.HeadEpoch()
	ring, err := b.ring(e)
	if err != nil {
		return err
	}
	return damage(b.state.Chain().VerifyDecision(e, h, d, ring), "the decision of beacon block %d", h.Height)
}

func (b *beacon) apply(block *hashchain.Block) error {
	h := b.state.Head.Height + 1
	t, err := b.state.Apply(block)
	if err != nil {
		return damage(err, "beacon block %d", h)
	}
	headRing, err := b.ring(b.state.HeadEpoch())
	if err != nil {
		return err
	}
	ring, err := b.ring(b.state.Current)
	if err != nil {
		return err
	}
	if err := b.state.Verify(block, ring, headRing); err != nil {
		return damage(err, "the signatures of beacon block %d", h)
	}
	b.state = t.State
	return checkRefusals(b.store, t)
}

// ring returns an epoch's stored key proofs, checked against its table.
func (b *beacon) ring(e *epoch.Epoch) (*cert.Keyring, error) {
	if ring := b.rings[e.Number]; ring != nil {
		return ring, nil
	}
	ring := e.Table.Keyring(b.store.Chain().Scheme, e.Number)
	reveals, err := b.store.Reveals(e.Number, func(cert.Member) bool { return true })
	if err == nil {
		err = ring.Admit(reveals)
	}
	delete(b.rings, e.Number-2)
	b.rings[e.Number] = ring
	return ring, damage(err, "the key proofs of epoch %d", e.Number)
}
