package catchup

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// Backfill fetches the history that the node leapt over, newest first, so that it ends up able to
// serve all that any other node can.
func (cu *Catchup) Backfill() {
	if tail := cu.head.Tail(); tail > 1 && cu.leaping == nil {
		turn := cu.peers.NextTurn()
		cu.peers.Fetch(wire.Item{Kind: wire.PastItem, Number: uint64(tail - 1)}, 0,
			func() bool { return cu.head.Tail() == tail && cu.leaping == nil },
			func() []link.Peer {
				return cu.peers.Claiming(turn, func(s *wire.Status) bool { return s.Tail < tail && tail-1 <= s.Height })
			})
	}
	cu.events.Filled()
}

// checkAncestry checks that blocks descend from a trusted hash, each the parent of the one before.
func checkAncestry(blocks []*hashchain.Block, hash common.Hash) error {
	for _, b := range blocks {
		if b.Hash() != hash || !b.Whole() || b.Epoch != blocks[0].Epoch {
			return fmt.Errorf("block %d is not the one on the hash chain", b.Height)
		}
		hash = b.Parent
	}
	return nil
}

// OnPast takes old blocks that the node asked for.
func (cu *Catchup) OnPast(p *peers.Packet, m *wire.Past) {
	if len(m.Blocks) == 0 || len(m.Blocks) > maxBlocksPerBatch {
		cu.peers.Blame(p, errors.New("a batch of blocks is empty or too long"))
		return
	}
	item := wire.Item{Kind: wire.PastItem, Number: uint64(m.Blocks[0].Height)}
	if !cu.peers.Expects(p, item) {
		return
	}
	if cu.leaping != nil {
		cu.walkBack(p, item, m)
		return
	}
	var opened *hashchain.State
	chain := cu.head.Chain()
	cu.peers.VerifyAnswer(p, item, func() (err error) {
		opened, err = checkPast(chain, cu.head.Store(), m)
		return err
	}, func() {
		if cu.head.Prepend(m.Blocks, store.Keys{Epoch: m.Blocks[0].Epoch, Reveals: m.Keys}, opened) {
			cu.Backfill()
			cu.host.Moved()
		}
	})
}

// checkPast is the job of checking the blocks below the tail, and that the key proofs with them
// are all that their certificates need. It returns the state after the first if that opens an epoch.
func checkPast(chain *hashchain.Chain, chains *store.Store, m *wire.Past) (opened *hashchain.State, err error) {
	first := m.Blocks[0]
	child, err := chains.Block(first.Height + 1)
	if err != nil {
		return nil, err
	}
	if err := checkAncestry(m.Blocks, child.Parent); err != nil {
		return nil, err
	}
	var next *hashchain.State
	if first.Opens == nil {
		next, err = chains.Snapshot(first.Epoch + 1)
	} else if next, err = chain.Restore(m.State); err == nil {
		if opened = next; next.HeadHash() != child.Parent {
			err = errors.New("the state is of another block")
		}
	}
	if err != nil {
		return nil, err
	}
	ring := next.Previous.Table.Keyring(chain.Scheme, first.Epoch)
	if err := ring.Admit(m.Keys); err != nil {
		return nil, err
	}
	for _, b := range m.Blocks {
		if !hasKeys(ring, b, child.ParentDecision) {
			return nil, fmt.Errorf("%w: a key proof that block %d needs is left out", peers.ErrIncomplete, b.Height)
		}
		child = b
	}
	return opened, nil
}

func hasKeys(ring *cert.Keyring, b *hashchain.Block, decision *hashchain.Decision) bool {
	signers := []cert.Bitmap{decision.Certificate.Signers}
	if b.SubChain != nil {
		signers = append(signers, b.SubChain.Certificate.Signers)
	}
	for _, bitmap := range signers {
		for m := range bitmap.All() {
			if !ring.Has(m) {
				return false
			}
		}
	}
	return ring.Has(b.Proposer)
}
