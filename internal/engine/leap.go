package engine

import (
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/internal/wire"
)

// leaping is a node with no history on its way to the start of a recent epoch. From a checkpoint it
// first walks back to the start of that one's epoch; from there, or from genesis, it leaps forward.
type leaping struct {
	height epoch.Height // of a block that the node trusts
	hash   common.Hash
	opens  bool         // that block opens an epoch
	epoch  *epoch.Epoch // which, if the node has leapt there
}

// leap takes the next step of leaping, and reports whether the node is leaping.
func (e *Engine) leap() bool {
	s, l := e.state, e.syncing.leaping
	if l == nil {
		if c := e.config.Checkpoint; c != nil && s.Head.Height == 0 && c.Height > 0 && !e.syncing.walked {
			l = &leaping{height: c.Height, hash: c.Hash}
		} else if e.config.Leap && !e.nearsCheckpoint() && (s.Current.Number == 0 || e.syncing.tail > 0) && e.peersEpoch() > s.Current.Number+leapEpochs {
			l = &leaping{s.Began.Height, common.Hash{}, true, s.Current}
		} else {
			return false
		}
		e.syncing.leaping = l
	}
	ask := func(item wire.Item, test func(*wire.Status) bool) {
		turn := e.nextTurn()
		e.fetch(item, 0, func() bool { return e.syncing.leaping == l }, func() []link.Peer { return e.claiming(turn, test) })
	}
	has := func(h epoch.Height) func(*wire.Status) bool {
		return func(s *wire.Status) bool { return s.Tail <= h && h <= s.Height }
	}
	switch {
	case !l.opens:
		ask(wire.Item{Kind: wire.PastItem, Number: uint64(l.height)}, has(l.height))
	case l.epoch != nil && !e.nearsCheckpoint() && e.peersEpoch() > l.epoch.Number:
		ask(leapsItem(l), func(s *wire.Status) bool { return s.Epoch > l.epoch.Number && s.Tail <= l.height+1 })
	case l.height > s.Head.Height:
		ask(wire.Item{Kind: wire.SnapshotItem, Number: uint64(l.height)}, has(l.height))
	default:
		e.syncing.leaping = nil
	}
	return e.syncing.leaping != nil
}

func leapsItem(l *leaping) wire.Item {
	return wire.Item{Kind: wire.LeapsItem, Number: uint64(l.epoch.Number)}
}

func (e *Engine) peersEpoch() epoch.Number {
	return median(e, func(s *wire.Status) epoch.Number { return s.Epoch })
}

// selfContained makes missing key proofs the fault of an answer that has to bring its own.
func selfContained(err error) error {
	if missing, ok := errors.AsType[*cert.MissingKeys](err); ok {
		return errors.New(missing.Error())
	}
	return err
}

func (e *Engine) onLeaps(p *packet, m *wire.Leaps) {
	l := e.syncing.leaping
	if l == nil || l.epoch == nil || len(m.Leaps) == 0 || m.Leaps[0].Closing.Header.Epoch != l.epoch.Number || !e.expects(p, leapsItem(l)) {
		return
	}
	next, checkpoint, near := *l, e.pendingCheckpoint(), false
	e.verifyAnswer(p, leapsItem(l), func() error {
		for _, leap := range m.Leaps[:min(len(m.Leaps), maxLeapsPerBatch)] {
			if err := leap.Verify(e.chain, next.epoch); err != nil {
				return selfContained(err)
			}
			if near = checkpoint != nil && leap.Closing.Header.Height >= checkpoint.Height; near {
				break
			}
			next = leaping{leap.Closing.Header.Height, leap.Closing.Header.Hash(), true, leap.Opens}
		}
		return nil
	}, func() {
		e.syncing.leaping, e.syncing.near = &next, near
		e.log.Info("leapt", "epoch", next.epoch.Number, "of", max(e.peersEpoch(), next.epoch.Number))
		e.catchUp()
	})
}

// walkBack follows a checkpoint's ancestors towards the block that opened its epoch.
func (e *Engine) walkBack(p *packet, item wire.Item, m *wire.Past) {
	next := *e.syncing.leaping
	if theirs := m.Blocks[0].Hash(); !e.syncing.walked && theirs != next.hash {
		// Either may be wrong, the peer or the operator, so the node says so and asks another.
		if !e.syncing.doubted {
			e.syncing.doubted = true
			e.log.Warn("a peer has another block at the checkpoint's height: unless the node now joins, correct the checkpoint in config.toml",
				"height", next.height, "checkpoint", next.hash, "theirs", theirs)
		}
		return
	}
	e.verifyAnswer(p, item, func() error {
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
		e.syncing.leaping, e.syncing.walked = &next, true
		e.catchUp()
	})
}

func (e *Engine) onSnapshot(p *packet, m *wire.Snapshot) {
	l, header := e.syncing.leaping, &m.Opening.Header
	item := wire.Item{Kind: wire.SnapshotItem, Number: uint64(header.Height)}
	if l == nil || !e.expects(p, item) {
		return
	}
	t := &hashchain.Transition{Block: &hashchain.Block{Header: *header, Body: m.Body}}
	e.verifyAnswer(p, item, func() (err error) {
		if t.State, err = e.chain.Restore(m.State); err != nil {
			return err
		}
		if header.Hash() != l.hash || t.State.HeadHash() != l.hash || !t.Block.Whole() {
			return errors.New("the snapshot is of another block")
		}
		closed := t.State.Previous
		if err := m.Opening.Verify(e.chain, closed, closed.Table.Keyring(e.chain.Scheme, closed.Number)); err != nil {
			return selfContained(err)
		}
		return nil
	}, func() {
		e.syncing.leaping = nil
		if header.Height <= e.state.Head.Height {
			return // Caravel has taken the node further meanwhile
		}
		keys := store.Keys{Epoch: header.Epoch, Reveals: m.Opening.Keys}
		if e.write("a beacon state", func() error { return e.store.Land(t, &m.Opening.Decision, keys) }) {
			e.syncing.tail = header.Height
			clear(e.rings)
			e.log.Info("landed", "epoch", t.State.Current.Number, "height", header.Height)
			e.setHead(t.State, &m.Opening.Decision)
			e.proceed()
			e.backfill()
		}
	})
}
