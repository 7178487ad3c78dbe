package beacon

import (
	"errors"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// maxProposerSeats bounds the priorities that are hashed for one draw, whatever a forged one claims.
const maxProposerSeats = 20 * hashchain.ProposerSeats

// draw is the node's own luck as a proposer in one index.
type draw struct {
	vote     cert.Vote
	priority caravel.Priority
	seated   bool
}

func (bc *Beacon) drawProposer(h *height, index hashchain.Index) draw {
	d, drawn := h.draws[index]
	if drawn || !bc.signer.KeepsRecord() {
		return d
	}
	var seats uint64
	proposers := h.state.Proposers(index)
	if d.vote, seats = bc.signer.Draw(proposers); seats > 0 {
		d.priority, d.seated = bc.priorityOf(proposers, &d.vote, seats), true
	}
	h.draws[index] = d
	return d
}

// claimedPriority returns the priority that a proposer's draw has if it is genuine.
func (bc *Beacon) claimedPriority(h *height, index hashchain.Index, vote *cert.Vote) (caravel.Priority, error) {
	proposers := h.state.Proposers(index)
	seats, err := proposers.Claimed(bc.head.Chain().Scheme, vote)
	if err != nil {
		return caravel.Priority{}, err
	}
	return bc.priorityOf(proposers, vote, seats), nil
}

func (bc *Beacon) priorityOf(proposers *cert.Committee, vote *cert.Vote, seats uint64) caravel.Priority {
	output, _ := proposers.Output(bc.head.Chain().Scheme, vote)
	return caravel.PriorityOf(output, min(seats, maxProposerSeats))
}

// bid sends the node's draw when its turn comes, unless a better one has, or it can propose by then.
// A draw is no ballot, so it does not wait for the guard: whoever the guard has heard from has then heard the bid.
func (bc *Beacon) bid(h *height) {
	d := bc.drawProposer(h, 1)
	if !d.seated {
		return
	}
	bc.host.After(h.machine.Turn(d.priority).Sub(bc.host.Now()), func() {
		mayPropose := bc.signer.MayCast() || bc.signer.AwaitsClearance()
		if bc.height == h && mayPropose && !bc.peers.Behind() && !h.machine.Started() && h.machine.WantsBid(d.priority) {
			h.machine.Bid(bc.host.Now(), d.priority)
			h.ownBid = &wire.Bid{Height: h.config.Height, Member: d.vote.Member, Draw: *d.vote.Draw}
			bc.host.Gossip(link.Beacon, h.ownBid)
		}
	})
}

// TellBid sends the node's bid, if that is the best, to a validator that may have come since. Proposers that
// had heard no bid would each prevote for their own block, and index 1 would fail.
func (bc *Beacon) TellBid(to link.Peer) {
	if bid := bc.height.ownBid; bid != nil {
		bc.host.Send(bid, to)
	}
}

// OnBid takes a proposer's draw for the first index.
func (bc *Beacon) OnBid(p *peers.Packet, m *wire.Bid) link.Verdict {
	h := bc.height
	if m.Height != h.config.Height {
		return link.Keep
	}
	if !h.state.Current.Table.Speaks(m.Member, p.Origin) {
		return bc.peers.Blame(p, errors.New("the bid is not its author's"))
	}
	vote := &cert.Vote{Member: m.Member, Draw: &m.Draw}
	priority, err := bc.claimedPriority(h, 1, vote)
	if err != nil {
		return bc.peers.Blame(p, err)
	}
	if !h.machine.WantsBid(priority) {
		return link.Keep
	}
	if bc.signer.Votes() {
		ring, arrived := bc.head.Ring(), bc.host.Now()
		bc.peers.Verify(p, func() error { return h.state.Proposers(1).VerifyDraw(ring, vote) }, func() {
			if h.machine.WantsBid(priority) {
				h.ownBid = nil
			}
			h.machine.Bid(arrived, priority)
			bc.wake(h)
		})
	}
	return link.PassOn
}
