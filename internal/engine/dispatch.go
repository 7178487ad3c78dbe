package engine

import (
	"errors"
	"slices"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// Receive is the event of a message from a peer. It returns at once, with whether to pass gossip on.
func (e *Engine) Receive(raw link.Packet) link.Verdict { return e.peers.Receive(raw) }

// handle keeps the first release's nodes from being passed what they cannot read, for which they would
// cut this one off, until the network is ready to leave them behind.
func (e *Engine) handle(p *peers.Packet) link.Verdict {
	verdict := e.dispatch(p)
	if s := e.State(); verdict == link.PassOn && len(s.Upgrades) == 0 && s.Chain().Version() == 1 && !e.firstReleaseReads(p.Message) {
		return link.Keep
	}
	return verdict
}

func (e *Engine) firstReleaseReads(m wire.Message) bool {
	var headers []*hashchain.HashBlock
	switch m := m.(type) {
	case *wire.Kept:
		return false
	case *wire.Proposal:
		headers = append(headers, &m.Block)
	case *wire.Prepared:
		headers = append(headers, &m.Block)
	case *wire.Certified:
		headers = append(headers, &m.HashBlock)
	case *wire.SubChain:
		headers = append(slices.Clip(m.Blocks), &m.HashBlock)
	case *wire.BeaconProposal:
		if (m.Block.Adoption != nil || m.Block.Upgrades != nil) && e.approvals.Adoption() == nil {
			return false
		}
		if sub := m.Block.SubChain; sub != nil {
			headers = append(slices.Clip(sub.Blocks), &sub.HashBlock)
		}
	}
	return !slices.ContainsFunc(headers, func(b *hashchain.HashBlock) bool { return b.Seal != nil })
}

func (e *Engine) dispatch(p *peers.Packet) link.Verdict {
	if m, ok := p.Message.(wire.Anchored); ok && m.Needs() > e.head.State().Head.Height {
		if e.peers.Reached(p, m.Needs()) {
			e.catchup.Run()
		}
		return e.peers.ParkEarly(p, m.Needs())
	}
	switch m := p.Message.(type) {
	case *wire.Status:
		return e.onStatus(p, m)
	case *wire.Proposal:
		return e.certify.OnProposal(p, m)
	case *wire.Idle:
		e.certify.OnIdle(p, m)
	case *wire.Ask:
		e.certify.OnAsk(p, m)
	case *wire.Prepared:
		return e.certify.OnPrepared(p, m)
	case *wire.Certified:
		return e.certify.OnCertified(p, &m.Certified)
	case *wire.SubChain:
		return e.certify.OnSubChain(p, &m.SubChain)
	case *wire.Bid:
		return e.beacon.OnBid(p, m)
	case *wire.BeaconProposal:
		return e.beacon.OnProposal(p, m)
	case *wire.BeaconVote:
		return e.beacon.OnVote(p, m)
	case *wire.Quorum:
		return e.beacon.OnQuorum(p, &m.Quorum)
	case *wire.Keys:
		return e.peers.OnKeys(p, m)
	case *wire.Evidence:
		return e.beacon.OnEvidence(p, &m.Evidence)
	case *wire.Request:
		return e.beacon.OnRequest(p, &m.Request)
	case *wire.PhaseVote:
		e.certify.OnPhaseVote(p, m)
	case *wire.GetKeys:
		e.peers.OnGetKeys(p, m)
	case *wire.Get:
		e.onGet(p, m.Item)
	case *wire.Lacks:
		e.signer.OnLacks(p, m.Item)
		e.peers.OnLacks(p, m.Item)
	case *wire.Body:
		e.shards.OnBody(p, m)
	case *wire.Bundle:
		e.shards.Relays().OnBundle(p, &m.Bundle)
	case *wire.Block:
		e.beacon.OnBlock(p, &m.Block)
	case *wire.Blocks:
		e.catchup.OnBlocks(p, m)
	case *wire.Leaps:
		e.catchup.OnLeaps(p, m)
	case *wire.Snapshot:
		e.catchup.OnSnapshot(p, m)
	case *wire.Past:
		e.catchup.OnPast(p, m)
	case *wire.Chunk:
		e.shards.OnChunk(p, m)
	case *wire.Segment:
		e.archivist.OnSegment(p, m)
	case *wire.Pieces:
		e.archivist.OnPieces(p, m)
	case *wire.Kept:
		return e.archivist.OnKept(p, m)
	case *wire.Offer:
		e.intake.OnOffer(p, m)
	case *wire.Approvals:
		e.approvals.OnApprovals(p, m)
	case *wire.Verdicts:
		e.intake.OnVerdicts(p, m)
	}
	return link.Keep
}

func (e *Engine) onGet(p *peers.Packet, item wire.Item) {
	if n := e.head.Shards(); !n.Has(item.Shard) || !n.Has(item.Source) {
		e.peers.Blame(p, errors.New("a request names no shard"))
		return
	}
	var answer peers.Answer
	switch item.Kind {
	case wire.ProposedBody, wire.WitnessedBody, wire.FinalBody, wire.BundleItem, wire.ChunkItem:
		answer = e.shards.Answer(item)
	case wire.SegmentItem, wire.PiecesItem:
		answer = e.archivist.Answer(p, item)
	case wire.CertifiedItem:
		answer = e.certify.Answer(item)
	case wire.BlockItem:
		answer = e.beacon.Answer(item)
	case wire.BlocksItem, wire.PastItem, wire.LeapsItem, wire.SnapshotItem:
		answer = e.catchup.Answer(item)
	}
	e.peers.Serve(p, &wire.Lacks{Item: item}, answer)
}

func (e *Engine) status(to link.Peer) wire.Status {
	s := e.State()
	return wire.Status{Height: s.Head.Height, Epoch: s.Current.Number, Tail: e.head.Tail(), Stores: e.shards.Stored(), Yours: e.beacon.BallotsOf(to)}
}

// greet makes up for gossip that a validator at the same height was not there to hear.
// One that has restarted asks for a status.
func (e *Engine) greet(to link.Peer, theirs *wire.Status, first bool) {
	if !first && !theirs.Ask || !e.peers.IsValidator(to) || theirs.Height != e.State().Head.Height {
		return
	}
	if first {
		e.signer.TellKeys(to)
	}
	e.beacon.TellBid(to)
}

func (e *Engine) onStatus(p *peers.Packet, m *wire.Status) link.Verdict {
	switch {
	case len(m.Stores) > e.head.Shards().Creation() || len(m.Yours) > wire.MaxEchoed:
		return e.peers.Blame(p, errors.New("the status is too long"))
	case !p.Gossip:
		first := e.peers.OnStatus(p, m)
		e.greet(p.From, m, first)
		if e.signer.OnStatus(p, m, first); first {
			e.approvals.Tell(p.From)
		}
		if m.Height > e.State().Head.Height {
			e.catchup.Run()
		}
	case m.Height == e.State().Head.Height:
		// It may be a replay, and proves nothing. But the first release's guard waits for it, at its own height.
		return link.PassOn
	}
	return link.Keep
}
