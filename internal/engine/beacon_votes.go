package engine

import (
	"errors"
	"maps"
	"slices"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

var errForgedVote = errors.New("a vote's signature or draw is wrong")

func (e *Engine) onBeaconVote(p *packet, m *wire.BeaconVote) link.Verdict {
	h := e.height
	if m.Ballot.Step == hashchain.Propose {
		return e.blame(p, errors.New("a proposal has no block"))
	}
	e.helpStraggler(h, p, m)
	seen := len(h.seen[m.Vote.Member])
	if !e.takesBallot(h, p, m) {
		return link.Keep
	}
	p.rationed = len(h.seen[m.Vote.Member]) > seen
	if err := e.countVote(h, m); err != nil {
		return e.blame(p, err)
	}
	e.performBeacon(h, h.machine.Tick(e.now())) // a crowd may have ended the wait to prevote
	return link.PassOn
}

// helpStraggler answers a node that repeats its vote to leave the last index with the quorum that it
// has missed. It would otherwise wait for this index to fail too. Only the next few in the table answer.
func (e *Engine) helpStraggler(h *height, p *packet, m *wire.BeaconVote) {
	entry, size := h.machine.Entry(), cert.Member(len(h.state.Current.Table))
	if entry == nil || m.Ballot.Step != entry.Step || m.Ballot.Index != entry.Index || !e.votes() || !h.state.Current.Table.Speaks(m.Vote.Member, p.Origin) {
		return
	}
	repeat := slices.ContainsFunc(h.seen[m.Vote.Member], func(s wire.Signed) bool {
		s.Ballot.Redraw = m.Ballot.Redraw
		return s.Ballot == m.Ballot
	})
	near := (e.seat.member+size-m.Vote.Member)%size <= stragglerHelpers
	if repeat && near && p.author.helped.take(e.now(), 1, helpsPerSecond) {
		e.send(&wire.Quorum{Quorum: *entry}, p.Origin)
	}
}

// takesBallot reports whether a ballot is its author's own, of use now, and no more than an honest
// node casts. The network has authenticated the author, so the signature can wait for the aggregate.
func (e *Engine) takesBallot(h *height, p *packet, m *wire.BeaconVote) bool {
	b := m.Ballot
	if b.Height != h.config.Height {
		return false
	}
	if !b.WellFormed() || b.Epoch != h.config.Epoch || !h.state.Current.Table.Speaks(m.Vote.Member, p.Origin) || b.Redraw != 0 && !h.config.Sampled {
		e.blame(p, errors.New("the ballot is malformed, or is not its author's"))
		return false
	}
	if b.Index > h.machine.Index()+maxIndexesAhead || e.outdated(h, b) {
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
		e.accuse(h, p, m.Vote.Member, rivals[0], signed)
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
func (e *Engine) outdated(h *height, b hashchain.Ballot) bool {
	if b.Redraw != 0 {
		now := h.config.Redraw(e.now())
		window := 2 + uint64(e.chain.MaxClockSkew/epoch.SpanOf(h.config.ResendInterval()))
		if max(b.Redraw, now)-min(b.Redraw, now) > window {
			return true
		}
	}
	return b.Step != hashchain.Precommit && b.Index < h.machine.Index()-1
}

func (e *Engine) forgetOldVotes(h *height) {
	maps.DeleteFunc(h.tallies, func(b hashchain.Ballot, _ *cert.Tally) bool { return e.outdated(h, b) })
	maps.DeleteFunc(h.crowds, func(b hashchain.Ballot, _ uint64) bool { return e.outdated(h, b) })
	for member, seen := range h.seen {
		h.seen[member] = slices.DeleteFunc(seen, func(s wire.Signed) bool { return e.outdated(h, s.Ballot) })
	}
}

func (e *Engine) countVote(h *height, m *wire.BeaconVote) error {
	b := m.Ballot
	if !h.machine.Needs(b) {
		return nil
	}
	tally := h.tallies[b]
	if tally == nil {
		tally = cert.NewTally(e.chain.Voters(h.state.Current, &b), e.ring(), e.chain.BallotStatement(&b))
		h.tallies[b] = tally
	}
	if err := tally.Add(m.Vote); err != nil {
		return err
	}
	e.count(tally, h.state.Current.Table, func(certificate *cert.Certificate) {
		e.reach(h, &hashchain.Quorum{Ballot: b, Certificate: *certificate})
	})
	return nil
}

// count verifies a tally's votes once they claim a quorum, and again without any that are forged.
func (e *Engine) count(tally *cert.Tally, table epoch.Table, reached func(*cert.Certificate)) {
	count := tally.Open()
	if count == nil {
		return
	}
	e.work(count.Run, func() {
		tally.Close(count)
		if count.Certificate != nil {
			reached(count.Certificate)
			return
		}
		for _, m := range count.Forged {
			e.penalise(table[m].Peer, errForgedVote)
		}
		e.count(tally, table, reached)
	})
}

func (e *Engine) onQuorum(p *packet, q *hashchain.Quorum) link.Verdict {
	h := e.height
	if q.Height != h.config.Height || q.Step != hashchain.Precommit && q.Index < h.machine.Index()-1 {
		return link.Keep
	}
	ring := e.ring()
	check := func() error { return e.chain.VerifyQuorum(h.state.Current, q, ring) }
	if !h.machine.Needs(q.Ballot) {
		return e.passSpare(p, []any{q.Height, q.Index, q.Step, q.Block}, check)
	}
	e.verify(p, check, func() { e.reach(h, q) })
	return link.PassOn
}

func (e *Engine) reach(h *height, q *hashchain.Quorum) {
	if e.height == h {
		e.performBeacon(h, h.machine.Reached(e.now(), q))
		e.validateNext(h)
	}
}
