package beacon

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	// maxCandidateBytes bounds the proposals that are kept at one height.
	maxCandidateBytes = 32 << 20
	// proposalBytes is the most that a header, a ballot and the payouts add to a body.
	proposalBytes = 128 << 10
)

// candidate is a Caravel proposal that has not been validated. Most never are: a better one comes first.
type candidate struct {
	*wire.BeaconProposal
	packet   *peers.Packet
	priority caravel.Priority // as claimed
	votable  bool             // as a new block. Otherwise it counts only if a quorum names it.
}

// buildInTurn builds the node's new block when its priority's turn has come, unless a better one has.
func (bc *Beacon) buildInTurn(h *height) {
	index := h.machine.Index()
	priority := bc.drawProposer(h, index).priority
	var build func()
	build = func() {
		switch wait := h.machine.Turn(priority).Sub(bc.host.Now()); {
		case bc.height != h || h.machine.Index() != index || !h.machine.Wants(index, priority):
		case wait > 0:
			bc.host.After(min(wait, h.config.Lambda), build)
		case h.validating != nil && h.validating.priority.Beats(priority):
			bc.host.After(peers.FirstRetry, build) // in case that one proves invalid
		default:
			bc.build(h)
		}
	}
	bc.host.After(0, build)
}

func (bc *Beacon) build(h *height) {
	body := bc.nextBody()
	if body.Adoption = bc.sources.Adoption(); body.Adoption != nil && len(codec.Encode(&body)) > link.Consensus.MaxBytes()-proposalBytes {
		body.Adoption = nil // a block that cannot be sent would keep the epoch from ever closing
	}
	switch t, err := bc.signer.BeaconBlock(body); {
	case err != nil:
		bc.host.Log().Error("could not build a beacon block", "height", h.config.Height, "cause", err)
	case t != nil:
		h.valid[t.State.HeadHash()] = t
		bc.perform(h, h.machine.Built(bc.host.Now(), t.Block))
	}
}

// OnProposal takes a proposed block.
func (bc *Beacon) OnProposal(p *peers.Packet, m *wire.BeaconProposal) link.Verdict {
	h := bc.height
	if m.Ballot.Step != hashchain.Propose || m.Block.Hash() != m.Ballot.Block {
		return bc.peers.Blame(p, errors.New("the proposal is not for its block"))
	}
	if !bc.takesBallot(h, p, &m.BeaconVote) {
		return link.Keep
	}
	priority, err := bc.claimedPriority(h, m.Ballot.Index, &m.Vote)
	if err != nil {
		return bc.peers.Blame(p, err)
	}
	// A block bears its first proposer's seed. Anyone may propose it again once it is marked, but then it needs no priority.
	c := &candidate{m, p, priority, bc.timely(h, m.Block) && (m.Block.Proposer == m.Vote.Member || m.Ballot.Index == 1)}

	h.candidates = slices.DeleteFunc(h.candidates, func(old *candidate) bool {
		return old.Vote.Member == m.Vote.Member && old.Ballot.Index <= m.Ballot.Index || bc.outdated(h, old.Ballot)
	})
	h.candidates = withinRoom(append(h.candidates, c))
	bc.validateNext(h)
	if h.machine.Outranked(m.Ballot.Index, c.priority) {
		return link.Keep
	}
	return link.PassOn
}

// withinRoom drops the largest candidates while they take too much memory. Nothing that a proposal
// claims has been checked yet, so no claim may earn it another's place.
func withinRoom(candidates []*candidate) []*candidate {
	bytes := 0
	for _, c := range candidates {
		bytes += len(c.packet.Data)
	}
	for bytes > maxCandidateBytes {
		largest := slices.MaxFunc(candidates, func(a, b *candidate) int { return len(a.packet.Data) - len(b.packet.Data) })
		candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return c == largest })
		bytes -= len(largest.packet.Data)
	}
	return candidates
}

// timely applies the two tests of a new proposal. They depend on the clock, so they are never
// applied to a block that a quorum has named.
func (bc *Beacon) timely(h *height, b *hashchain.Block) bool {
	latest := bc.host.Timestamp().Add(bc.head.Chain().MaxClockSkew)
	return b.Time <= latest && (b.HasWork() || h.state.Head.Time.Add(bc.head.Chain().Heartbeat) <= latest)
}

// validateNext validates one candidate at a time: one whose block the machine waits for, or else the best.
func (bc *Beacon) validateNext(h *height) {
	if h.validating != nil || bc.height != h {
		return
	}
	var next *candidate
	for _, c := range h.candidates {
		if h.wanted[c.Ballot.Block] && h.valid[c.Ballot.Block] == nil {
			next = c
			break
		}
		if c.votable && h.machine.Wants(c.Ballot.Index, c.priority) && (next == nil || c.priority.Beats(next.priority)) {
			next = c
		}
	}
	if next == nil {
		bc.perform(h, h.machine.Validating(bc.host.Now(), false))
		return
	}
	h.candidates = slices.DeleteFunc(h.candidates, func(c *candidate) bool { return c == next })
	h.validating = next
	t, validate, ring := h.valid[next.Ballot.Block], bc.head.Validator(), bc.head.Ring()
	var err, certified error
	bc.host.Work(func() {
		err = h.state.Proposers(next.Ballot.Index).VerifyVote(ring, h.state.Chain().BallotStatement(&next.Ballot), &next.Vote)
		if err == nil && next.Ballot.Index == 1 && next.Block.Proposer != next.Vote.Member {
			err = errors.New("the block bears another proposer's seed")
		}
		if err == nil && t == nil {
			t, err = validate(next.Block)
		}
		if err == nil && t.Block.SubChain != nil && legacy.Of(h.state.Chain().Protocol).SharedDraws {
			certified = h.state.VerifyPhase(hashchain.Commit, &t.Block.SubChain.HashBlock, &t.Block.SubChain.Certificate, ring)
		}
	}, func() {
		h.validating, next.votable = nil, next.votable && certified == nil
		if err != nil {
			bc.peers.Blame(next.packet, err)
		} else if bc.height == h {
			bc.takeProposal(h, next, t)
		}
		bc.validateNext(h)
	})
	bc.perform(h, h.machine.Validating(bc.host.Now(), true))
}

func (bc *Beacon) takeProposal(h *height, c *candidate, t *hashchain.Transition) {
	h.valid[c.Ballot.Block] = t
	if !c.votable {
		bc.perform(h, h.machine.Hold(bc.host.Now(), t.Block))
		return
	}
	bc.perform(h, h.machine.Proposed(bc.host.Now(), c.Ballot.Index, c.priority, t.Block))
	if bc.height == h && t.Block.HasWork() {
		bc.learnWork(&t.Block.Body)
	}
}

func blockItem(h *height, hash common.Hash) wire.Item {
	return wire.Item{Kind: wire.BlockItem, Number: uint64(h.config.Height), Hash: hash}
}

func (bc *Beacon) fetchBlock(h *height, hash common.Hash) {
	h.wanted[hash] = true
	bc.validateNext(h)
	turn := bc.peers.NextTurn()
	bc.peers.Fetch(blockItem(h, hash), peers.FirstRetry,
		func() bool { return bc.height == h && h.valid[hash] == nil },
		func() []link.Peer {
			return bc.peers.Others(bc.votersFor(h, hash), peers.Rotate(bc.peers.Connected(), turn))
		})
}

// votersFor returns those seen to vote for a block, who should have it.
func (bc *Beacon) votersFor(h *height, hash common.Hash) (voters []link.Peer) {
	for i, m := range h.state.Current.Table {
		if slices.ContainsFunc(h.seen[cert.Member(i)], func(s wire.Signed) bool { return s.Ballot.Block == hash }) {
			voters = append(voters, m.Peer)
		}
	}
	return voters
}

// OnBlock takes a block that a quorum has named, and the node asked for.
func (bc *Beacon) OnBlock(p *peers.Packet, b *hashchain.Block) {
	h := bc.height
	item := blockItem(h, b.Hash())
	if !bc.peers.Expects(p, item) {
		return
	}
	validate := bc.head.Validator()
	var t *hashchain.Transition
	bc.peers.VerifyAnswer(p, item, func() (err error) {
		t, err = validate(b)
		return err
	}, func() {
		h.valid[item.Hash] = t
		bc.perform(h, h.machine.Hold(bc.host.Now(), b))
	})
}
