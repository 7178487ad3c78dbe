package beacon

import (
	"errors"
	"maps"
	"slices"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	maxIndexesAhead    = 2
	maxNextIndexValues = 3 // that an honest node votes for: its marked block, a prevoted one, and nil
	stragglerHelpers   = 8 // validators that answer one that is stuck in the last index
)

// OnVote takes a vote.
func (bc *Beacon) OnVote(p *peers.Packet, m *wire.BeaconVote) link.Verdict {
	h := bc.height
	if m.Ballot.Step == hashchain.Propose {
		return bc.peers.Blame(p, errors.New("a proposal has no block"))
	}
	bc.helpStraggler(h, p, m)
	seen := len(h.seen[m.Vote.Member])
	if !bc.takesBallot(h, p, m) {
		return link.Keep
	}
	p.Rationed = len(h.seen[m.Vote.Member]) > seen
	if err := bc.countVote(h, m); err != nil {
		return bc.peers.Blame(p, err)
	}
	bc.perform(h, h.machine.Tick(bc.host.Now())) // a crowd may have ended the wait to prevote
	return link.PassOn
}

// helpStraggler answers a node that repeats its vote to leave the last index with the quorum that it
// has missed. It would otherwise wait for this index to fail too. Only the next few in the table answer.
func (bc *Beacon) helpStraggler(h *height, p *peers.Packet, m *wire.BeaconVote) {
	entry, size := h.machine.Entry(), cert.Member(len(h.state.Current.Table))
	if entry == nil || m.Ballot.Step != entry.Step || m.Ballot.Index != entry.Index || !bc.signer.Votes() || !h.state.Current.Table.Speaks(m.Vote.Member, p.Origin) {
		return
	}
	repeat := slices.ContainsFunc(h.seen[m.Vote.Member], func(s wire.Signed) bool {
		s.Ballot.Redraw = m.Ballot.Redraw
		return s.Ballot == m.Ballot
	})
	near := (bc.signer.Member()+size-m.Vote.Member)%size <= stragglerHelpers
	if repeat && near && bc.peers.MayHelp(p) {
		bc.host.Send(&wire.Quorum{Quorum: *entry}, p.Origin)
	}
}

// takesBallot reports whether a ballot is its author's own, of use now, and no more than an honest
// node casts. The network has authenticated the author, so the signature can wait for the aggregate.
func (bc *Beacon) takesBallot(h *height, p *peers.Packet, m *wire.BeaconVote) bool {
	b := m.Ballot
	if b.Height != h.config.Height {
		return false
	}
	if !b.WellFormed() || b.Epoch != h.config.Epoch || !h.state.Current.Table.Speaks(m.Vote.Member, p.Origin) || b.Redraw != 0 && !h.config.Sampled {
		bc.peers.Blame(p, errors.New("the ballot is malformed, or is not its author's"))
		return false
	}
	if b.Index > h.machine.Index()+maxIndexesAhead || bc.outdated(h, b) {
		return false
	}
	var rivals []wire.Signed
	for _, earlier := range h.seen[m.Vote.Member] {
		if earlier.Ballot == b {
			return earlier.Signature == m.Vote.Signature // a ballot has one signature
		}
		if step(earlier.Ballot) == step(b) {
			rivals = append(rivals, earlier)
		}
	}
	signed := wire.Signed{Ballot: b, Signature: m.Vote.Signature}
	if b.Step != hashchain.NextIndex && len(rivals) > 0 {
		bc.accuse(h, p, m.Vote.Member, rivals[0], signed)
		return false
	}
	if len(rivals) >= maxNextIndexValues {
		return false
	}
	h.seen[m.Vote.Member] = append(h.seen[m.Vote.Member], signed)
	if len(rivals) == 0 && b.Step != hashchain.Propose {
		h.crowds[step(b)] += h.state.Current.Table[m.Vote.Member].Stake
		if h.crowds[step(b)]*100 >= h.state.Current.Stakes().Total*caravel.CrowdPercent {
			h.machine.Crowded(b.Index)
		}
	}
	return true
}

// step is a ballot without its value.
func step(b hashchain.Ballot) hashchain.Ballot {
	b.Block = [32]byte{}
	return b
}

// outdated reports whether no rule can use a ballot any more. A precommit of any index may still decide.
func (bc *Beacon) outdated(h *height, b hashchain.Ballot) bool {
	if b.Redraw != 0 {
		now := h.config.Redraw(bc.host.Now())
		window := 2 + uint64(bc.head.Chain().MaxClockSkew/epoch.SpanOf(h.config.ResendInterval()))
		if max(b.Redraw, now)-min(b.Redraw, now) > window {
			return true
		}
	}
	return b.Step != hashchain.Precommit && b.Index < h.machine.Index()-1
}

func (bc *Beacon) forgetOldVotes(h *height) {
	maps.DeleteFunc(h.tallies, func(b hashchain.Ballot, _ *cert.Tally) bool { return bc.outdated(h, b) })
	maps.DeleteFunc(h.crowds, func(b hashchain.Ballot, _ uint64) bool { return bc.outdated(h, b) })
	for member, seen := range h.seen {
		h.seen[member] = slices.DeleteFunc(seen, func(s wire.Signed) bool { return bc.outdated(h, s.Ballot) })
	}
}

func (bc *Beacon) countVote(h *height, m *wire.BeaconVote) error {
	b := m.Ballot
	if !h.machine.Needs(b) {
		return nil
	}
	tally := h.tallies[b]
	if tally == nil {
		tally = cert.NewTally(bc.head.Chain().Voters(h.state.Current, &b), bc.head.Ring(), bc.head.Chain().BallotStatement(&b))
		h.tallies[b] = tally
	}
	if err := tally.Add(m.Vote); err != nil {
		return err
	}
	bc.peers.Count(tally, h.state.Current.Table, func(certificate *cert.Certificate) {
		bc.reach(h, &hashchain.Quorum{Ballot: b, Certificate: *certificate})
	})
	return nil
}

// OnQuorum takes a quorum that another node has counted.
func (bc *Beacon) OnQuorum(p *peers.Packet, q *hashchain.Quorum) link.Verdict {
	h := bc.height
	if q.Height != h.config.Height || q.Step != hashchain.Precommit && q.Index < h.machine.Index()-1 {
		return link.Keep
	}
	ring := bc.head.Ring()
	check := func() error { return h.state.Chain().VerifyQuorum(h.state.Current, q, ring) }
	if !h.machine.Needs(q.Ballot) {
		return bc.peers.PassSpare(p, []any{q.Height, q.Index, q.Step, q.Block}, check)
	}
	bc.peers.Verify(p, check, func() { bc.reach(h, q) })
	return link.PassOn
}

func (bc *Beacon) reach(h *height, q *hashchain.Quorum) {
	if bc.height == h {
		bc.perform(h, h.machine.Reached(bc.host.Now(), q))
		bc.validateNext(h)
	}
}
