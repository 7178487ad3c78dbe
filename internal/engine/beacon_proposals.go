package engine

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// candidate is a Caravel proposal that has not been validated. Most never are: a better one comes first.
type candidate struct {
	*wire.BeaconProposal
	packet   *packet
	priority caravel.Priority // as claimed
	votable  bool             // as a new block. Otherwise it counts only if a quorum names it.
}

// buildInTurn builds the node's new block when its priority's turn has come, unless a better one has.
func (e *Engine) buildInTurn(h *height) {
	index := h.machine.Index()
	priority := e.drawProposer(h, index).priority
	var build func()
	build = func() {
		switch wait := h.machine.Turn(priority).Sub(e.now()); {
		case e.height != h || h.machine.Index() != index || !h.machine.Wants(index, priority):
		case wait > 0:
			e.after(min(wait, h.config.Lambda), build)
		case h.validating != nil && h.validating.priority.Beats(priority):
			e.after(firstRetry, build) // in case that one proves invalid
		default:
			e.buildBeaconBlock(h)
		}
	}
	e.after(0, build)
}

func (e *Engine) buildBeaconBlock(h *height) {
	if !e.votes() {
		return
	}
	t, err := h.state.Build(e.nextBody(), e.timestamp(), e.seat.member, e.seat.signer)
	if err != nil {
		e.log.Error("could not build a beacon block", "height", h.config.Height, "cause", err)
		return
	}
	h.valid[t.State.HeadHash()] = t
	e.performBeacon(h, h.machine.Built(e.now(), t.Block))
}

func (e *Engine) onBeaconProposal(p *packet, m *wire.BeaconProposal) link.Verdict {
	h := e.height
	if m.Ballot.Step != hashchain.Propose || m.Block.Hash() != m.Ballot.Block {
		return e.blame(p, errors.New("the proposal is not for its block"))
	}
	if !e.takesBallot(h, p, &m.BeaconVote) {
		return link.Keep
	}
	priority, err := e.claimedPriority(h, m.Ballot.Index, &m.Vote)
	if err != nil {
		return e.blame(p, err)
	}
	c := &candidate{m, p, priority, e.timely(h, m.Block)}

	h.candidates = slices.DeleteFunc(h.candidates, func(old *candidate) bool {
		return old.Vote.Member == m.Vote.Member && old.Ballot.Index <= m.Ballot.Index || e.outdated(h, old.Ballot)
	})
	h.candidates = withinRoom(append(h.candidates, c))
	e.validateNext(h)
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
func (e *Engine) timely(h *height, b *hashchain.Block) bool {
	latest := e.timestamp().Add(e.chain.MaxClockSkew)
	return b.Time <= latest && (b.HasWork() || h.state.Head.Time.Add(e.chain.Heartbeat) <= latest)
}

// validateNext validates one candidate at a time: one whose block the machine waits for, or else the best.
func (e *Engine) validateNext(h *height) {
	if h.validating != nil || e.height != h {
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
		e.performBeacon(h, h.machine.Validating(e.now(), false))
		return
	}
	h.candidates = slices.DeleteFunc(h.candidates, func(c *candidate) bool { return c == next })
	h.validating = next
	t, validate, ring := h.valid[next.Ballot.Block], e.blockValidator(), e.ring()
	var err, certified error
	e.work(func() {
		err = h.state.Proposers(next.Ballot.Index).VerifyVote(ring, e.chain.BallotStatement(&next.Ballot), &next.Vote)
		if err == nil && next.Ballot.Index == 1 && next.Block.Proposer != next.Vote.Member {
			err = errors.New("the block bears another proposer's seed")
		}
		if err == nil && t == nil {
			t, err = validate(next.Block)
		}
		if err == nil && t.Block.SubChain != nil {
			certified = h.state.VerifyPhase(hashchain.Commit, &t.Block.SubChain.HashBlock, &t.Block.SubChain.Certificate, ring)
		}
	}, func() {
		h.validating, next.votable = nil, next.votable && certified == nil
		if err != nil {
			e.blame(next.packet, err)
		} else if e.height == h {
			e.takeProposal(h, next, t)
		}
		e.validateNext(h)
	})
	e.performBeacon(h, h.machine.Validating(e.now(), true))
}

func (e *Engine) takeProposal(h *height, c *candidate, t *hashchain.Transition) {
	h.valid[c.Ballot.Block] = t
	if !c.votable {
		e.performBeacon(h, h.machine.Hold(e.now(), t.Block))
		return
	}
	e.performBeacon(h, h.machine.Proposed(e.now(), c.Ballot.Index, c.priority, t.Block))
	if e.height == h && t.Block.HasWork() {
		e.learnWork(&t.Block.Body)
	}
}

// blockValidator returns a job that checks all of the next beacon block.
func (e *Engine) blockValidator() func(*hashchain.Block) (*hashchain.Transition, error) {
	s, ring, headRing := e.state, e.ring(), e.headRing()
	return func(b *hashchain.Block) (*hashchain.Transition, error) { return validateBlock(s, b, ring, headRing) }
}

func validateBlock(s *hashchain.State, b *hashchain.Block, ring, headRing *cert.Keyring) (*hashchain.Transition, error) {
	t, err := s.Apply(b)
	if err != nil {
		return nil, err
	}
	return t, s.Verify(b, ring, headRing)
}

func blockItem(h *height, hash common.Hash) wire.Item {
	return wire.Item{Kind: wire.BlockItem, Number: uint64(h.config.Height), Hash: hash}
}

func (e *Engine) fetchBeaconBlock(h *height, hash common.Hash) {
	h.wanted[hash] = true
	e.validateNext(h)
	turn := e.nextTurn()
	e.fetch(blockItem(h, hash), firstRetry,
		func() bool { return e.height == h && h.valid[hash] == nil },
		func() []link.Peer { return e.others(e.votersFor(h, hash), rotate(e.network.Peers(), turn)) })
}

// votersFor returns those seen to vote for a block, who should hold it.
func (e *Engine) votersFor(h *height, hash common.Hash) (voters []link.Peer) {
	for i, m := range h.state.Current.Table {
		if slices.ContainsFunc(h.seen[cert.Member(i)], func(s wire.Signed) bool { return s.Ballot.Block == hash }) {
			voters = append(voters, m.Peer)
		}
	}
	return voters
}

func (e *Engine) onBlock(p *packet, b *hashchain.Block) {
	h := e.height
	item := blockItem(h, b.Hash())
	if !e.expects(p, item) {
		return
	}
	validate := e.blockValidator()
	var t *hashchain.Transition
	e.verifyAnswer(p, item, func() (err error) {
		t, err = validate(b)
		return err
	}, func() {
		h.valid[item.Hash] = t
		e.performBeacon(h, h.machine.Hold(e.now(), b))
	})
}
