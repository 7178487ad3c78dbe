package catchup

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// leapEpochs is how far behind a node with no history must be to leap.
const leapEpochs = 2

// leaping is a node with no history on its way to the start of a recent epoch. From a checkpoint it
// first walks back to the start of that one's epoch; from there, or from genesis, it leaps forward.
type leaping struct {
	height epoch.Height // of a block that the node trusts
	hash   common.Hash
	opens  bool             // that block opens an epoch
	epoch  *epoch.Epoch     // which, if the node has leapt there
	chain  *hashchain.Chain // under that epoch's rules
}

// leap takes the next step of leaping, and reports whether the node is leaping.
func (cu *Catchup) leap() bool {
	s, l := cu.head.State(), cu.leaping
	if l == nil {
		if c := cu.head.PendingCheckpoint(); c != nil && s.Head.Height == 0 && !cu.walked {
			l = &leaping{height: c.Height, hash: c.Hash}
		} else if cu.mayLeap && !cu.nearsCheckpoint() && (s.Current.Number == 0 || cu.head.Tail() > 0) && cu.peers.Epoch() > s.Current.Number+leapEpochs {
			l = &leaping{s.Began.Height, common.Hash{}, true, s.Current, s.Chain()}
		} else {
			return false
		}
		cu.leaping = l
	}
	ask := func(item wire.Item, test func(*wire.Status) bool) {
		turn := cu.peers.NextTurn()
		cu.peers.Fetch(item, 0, func() bool { return cu.leaping == l }, func() []link.Peer { return cu.peers.Claiming(turn, test) })
	}
	has := func(h epoch.Height) func(*wire.Status) bool {
		return func(s *wire.Status) bool { return s.Tail <= h && h <= s.Height }
	}
	switch {
	case !l.opens:
		ask(wire.Item{Kind: wire.PastItem, Number: uint64(l.height)}, has(l.height))
	case l.epoch != nil && !cu.nearsCheckpoint() && cu.peers.Epoch() > l.epoch.Number:
		ask(leapsItem(l), func(s *wire.Status) bool { return s.Epoch > l.epoch.Number && s.Tail <= l.height+1 })
	case l.height > s.Head.Height:
		ask(wire.Item{Kind: wire.SnapshotItem, Number: uint64(l.height)}, has(l.height))
	default:
		cu.leaping = nil
	}
	return cu.leaping != nil
}

// nearsCheckpoint reports whether a further leap would pass the checkpoint. The node then lands, and goes by
// blocks, so that it stores no block at that height but the checkpoint.
func (cu *Catchup) nearsCheckpoint() bool { return cu.near && cu.head.PendingCheckpoint() != nil }

func leapsItem(l *leaping) wire.Item {
	return wire.Item{Kind: wire.LeapsItem, Number: uint64(l.epoch.Number)}
}

// selfContained makes missing key proofs the fault of an answer that has to bring its own.
func selfContained(err error) error {
	if missing, ok := errors.AsType[*cert.MissingKeys](err); ok {
		return errors.New(missing.Error())
	}
	return err
}

// OnLeaps takes leaps that the node asked for.
func (cu *Catchup) OnLeaps(p *peers.Packet, m *wire.Leaps) {
	l := cu.leaping
	if l == nil || l.epoch == nil || len(m.Leaps) == 0 || m.Leaps[0].Closing.Header.Epoch != l.epoch.Number || !cu.peers.Expects(p, leapsItem(l)) {
		return
	}
	next, checkpoint, near := *l, cu.head.PendingCheckpoint(), false
	var unknown *hashchain.UnknownProtocol
	cu.peers.VerifyAnswer(p, leapsItem(l), func() error {
		for _, leap := range m.Leaps[:min(len(m.Leaps), maxLeapsPerBatch)] {
			chain, err := leap.Verify(next.chain, next.epoch)
			if unknown, _ = errors.AsType[*hashchain.UnknownProtocol](err); unknown != nil {
				break
			}
			if err != nil {
				return selfContained(err)
			}
			if near = checkpoint != nil && leap.Closing.Header.Height >= checkpoint.Height; near {
				break
			}
			next = leaping{leap.Closing.Header.Height, leap.Closing.Header.Hash(), true, leap.Opens, chain}
		}
		return nil
	}, func() {
		if unknown != nil {
			cu.host.Halt(unknown)
			return
		}
		cu.leaping, cu.near = &next, near
		cu.host.Log().Info("leapt", "epoch", next.epoch.Number, "of", max(cu.peers.Epoch(), next.epoch.Number))
		cu.Run()
	})
}

// walkBack follows a checkpoint's ancestors towards the block that opened its epoch.
func (cu *Catchup) walkBack(p *peers.Packet, item wire.Item, m *wire.Past) {
	next := *cu.leaping
	if theirs := m.Blocks[0].Hash(); !cu.walked && theirs != next.hash {
		// Either may be wrong, the peer or the operator, so the node says so and asks another.
		if !cu.doubted {
			cu.doubted = true
			cu.host.Log().Warn("a peer has another block at the checkpoint's height: unless the node now joins, correct the checkpoint in config.toml",
				"height", next.height, "checkpoint", next.hash, "theirs", theirs)
		}
		return
	}
	cu.peers.VerifyAnswer(p, item, func() error {
		if err := checkAncestry(m.Blocks, next.hash); err != nil {
			return err
		}
		for _, b := range m.Blocks {
			if next.opens = b.Opens != nil; next.opens {
				break
			}
			next.height, next.hash = b.Height-1, b.Parent
		}
		next.opens = next.opens || next.height == 0
		return nil
	}, func() {
		cu.leaping, cu.walked = &next, true
		cu.Run()
	})
}

// unknownIn returns the protocol that a snapshot's block commits to, if this program lacks it.
func unknownIn(chain *hashchain.Chain, m *wire.Snapshot) *hashchain.UnknownProtocol {
	state, err := codec.Decode[hashchain.State](m.State)
	if err == nil {
		_, err = chain.After(&m.Opening.Header, state.Upgrades)
	}
	unknown, _ := errors.AsType[*hashchain.UnknownProtocol](err)
	return unknown
}

// OnSnapshot takes the beacon state that the node is to land on.
func (cu *Catchup) OnSnapshot(p *peers.Packet, m *wire.Snapshot) {
	l, header := cu.leaping, &m.Opening.Header
	item := wire.Item{Kind: wire.SnapshotItem, Number: uint64(header.Height)}
	if l == nil || !cu.peers.Expects(p, item) {
		return
	}
	t := &hashchain.Transition{Block: &hashchain.Block{Header: *header, Body: m.Body}}
	chain := cu.head.Chain()
	var unknown *hashchain.UnknownProtocol
	cu.peers.VerifyAnswer(p, item, func() (err error) {
		if t.State, err = chain.Restore(m.State); err != nil {
			if unknown = unknownIn(chain, m); unknown != nil && header.Hash() == l.hash {
				return nil
			}
			return errors.New(err.Error()) // a protocol that the block does not commit to is its sender's invention
		}
		if header.Hash() != l.hash || t.State.HeadHash() != l.hash || !t.Block.Whole() {
			return errors.New("the snapshot is of another block")
		}
		closed := t.State.Previous
		if err := m.Opening.Verify(t.State.Chain(), closed, closed.Table.Keyring(chain.Scheme, closed.Number)); err != nil {
			return selfContained(err)
		}
		return nil
	}, func() {
		if unknown != nil {
			cu.host.Halt(unknown)
			return
		}
		cu.leaping = nil
		if header.Height <= cu.head.State().Head.Height {
			return // Caravel has taken the node further meanwhile
		}
		if cu.head.Land(t, &m.Opening.Decision, store.Keys{Epoch: header.Epoch, Reveals: m.Opening.Keys}) {
			cu.host.Log().Info("landed", "epoch", t.State.Current.Number, "height", header.Height)
			cu.events.Landed()
			cu.Backfill()
		}
	})
}
