package engine

import (
	"errors"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// maxProposerSeats bounds the priorities that are hashed for one draw, whatever a forged one claims.
const maxProposerSeats = 20 * hashchain.ProposerSeats

// draw is the node's own luck as a proposer in one index.
type draw struct {
	vote     cert.Vote
	priority caravel.Priority
	seated   bool
}

func (e *Engine) drawProposer(h *height, index hashchain.Index) draw {
	d, drawn := h.draws[index]
	if drawn || !e.keepsRecord() {
		return d
	}
	var seats uint64
	if d.vote, seats = h.state.Proposers(index).Join(e.seat.member, e.seat.signer); seats > 0 {
		d.priority, d.seated = e.priorityOf(&d.vote, seats), true
	}
	h.draws[index] = d
	return d
}

// claimedPriority returns the priority that a proposer's draw has if it is genuine.
func (e *Engine) claimedPriority(h *height, index hashchain.Index, vote *cert.Vote) (caravel.Priority, error) {
	seats, err := h.state.Proposers(index).Claimed(e.chain.Scheme, vote)
	if err != nil {
		return caravel.Priority{}, err
	}
	return e.priorityOf(vote, seats), nil
}

func (e *Engine) priorityOf(vote *cert.Vote, seats uint64) caravel.Priority {
	output, _ := e.chain.Scheme.Output(*vote.Draw)
	return caravel.PriorityOf(output, min(seats, maxProposerSeats))
}

// bid sends the node's draw when its turn comes, unless a better one has, or it can propose by then.
func (e *Engine) bid(h *height) {
	d := e.drawProposer(h, 1)
	if !d.seated {
		return
	}
	e.after(h.machine.Turn(d.priority).Sub(e.now()), func() {
		if e.height == h && e.mayCast() && !e.behind() && !h.machine.Started() && h.machine.WantsBid(d.priority) {
			h.machine.Bid(e.now(), d.priority)
			e.gossip(link.Beacon, &wire.Bid{Height: h.config.Height, Member: d.vote.Member, Draw: *d.vote.Draw})
		}
	})
}

func (e *Engine) onBid(p *packet, m *wire.Bid) link.Verdict {
	h := e.height
	if m.Height != h.config.Height {
		return link.Keep
	}
	if !h.state.Current.Table.Speaks(m.Member, p.Origin) {
		return e.blame(p, errors.New("the bid is not its author's"))
	}
	vote := &cert.Vote{Member: m.Member, Draw: &m.Draw}
	priority, err := e.claimedPriority(h, 1, vote)
	if err != nil {
		return e.blame(p, err)
	}
	if !h.machine.WantsBid(priority) {
		return link.Keep
	}
	if e.votes() {
		ring, arrived := e.ring(), e.now()
		e.verify(p, func() error { return h.state.Proposers(1).VerifyDraw(ring, vote) }, func() {
			h.machine.Bid(arrived, priority)
			e.wakeBeacon(h)
		})
	}
	return link.PassOn
}
