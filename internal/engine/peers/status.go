package peers

import (
	"cmp"
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// Tell sends peers the node's status, and may ask for theirs.
func (ps *Peers) Tell(ask bool, to ...link.Peer) {
	for _, id := range to {
		status := ps.events.Status(id)
		status.Ask = ask
		ps.host.Send(&status, id)
	}
}

// TellNext tells the next few neighbours how far the node has got. That is how one that is behind
// finds out, and how signers learn that the storers have a body.
func (ps *Peers) TellNext() {
	ps.Tell(false, ps.nextFew(ps.network.Peers())...)
	ps.told += statusFanOut
}

// AskNext asks a few of some peers for their status, and others after the next [Peers.TellNext].
func (ps *Peers) AskNext(ids []link.Peer) { ps.Tell(true, ps.nextFew(ps.Others(ids))...) }

func (ps *Peers) nextFew(ids []link.Peer) []link.Peer {
	return Rotate(ids, ps.told)[:min(len(ids), statusFanOut)]
}

// OnStatus notes a status that came directly from its author, answers it if need be, and reports whether it is the first.
func (ps *Peers) OnStatus(p *Packet, m *wire.Status) (first bool) {
	first = !p.author.reported
	p.author.status, p.author.reported = *m, true
	if (m.Ask || first) && p.author.greets.take(ps.host.Now(), 1, greetsPerSecond) {
		ps.Tell(false, p.From)
	}
	return first
}

// Reached notes that a packet shows its author to have reached a height, and reports whether that is news.
func (ps *Peers) Reached(p *Packet, h epoch.Height) (news bool) {
	news = h > p.author.status.Height
	p.author.status.Height = max(p.author.status.Height, h)
	return news
}

// Claims reports whether a peer has been heard, and its status passes a test.
func (ps *Peers) Claims(id link.Peer, test func(*wire.Status) bool) bool {
	return ps.known[id] != nil && test(&ps.known[id].status)
}

// Claiming returns the peers whose status passes a test, starting somewhere else each turn.
func (ps *Peers) Claiming(turn int, test func(*wire.Status) bool) []link.Peer {
	ids := ps.Others(ps.network.Peers(), ps.head.State().Current.Table.Peers())
	return Rotate(slices.DeleteFunc(ids, func(id link.Peer) bool { return !ps.Claims(id, test) }), turn)
}

// median returns the middle one of the connected peers' claims, weighed by their stakes in the table.
// Identities are free, so those without stake count only where there are no others.
func median[N ~uint64](ps *Peers, claim func(*wire.Status) N) N {
	type weighed struct {
		claim  N
		weight uint64
	}
	var staked, others []weighed
	for _, id := range ps.network.Peers() {
		switch p, stake := ps.known[id], ps.stakes[id]; {
		case p == nil || !p.reported:
		case stake > 0:
			staked = append(staked, weighed{claim(&p.status), stake})
		default:
			others = append(others, weighed{claim(&p.status), 1})
		}
	}
	claims := staked
	if len(claims) == 0 {
		claims = others
	}
	slices.SortFunc(claims, func(a, b weighed) int { return cmp.Compare(a.claim, b.claim) })
	var total, below uint64
	for _, c := range claims {
		total += c.weight
	}
	for _, c := range claims {
		if below += c.weight; 2*below >= total {
			return c.claim
		}
	}
	return 0
}

// Height returns the height that the peers are at.
func (ps *Peers) Height() epoch.Height {
	return median(ps, func(s *wire.Status) epoch.Height { return s.Height })
}

// Epoch returns the epoch that the peers are in.
func (ps *Peers) Epoch() epoch.Number {
	return median(ps, func(s *wire.Status) epoch.Number { return s.Epoch })
}

// Behind reports whether most of the peers' stake is well ahead.
func (ps *Peers) Behind() bool { return ps.Height() > ps.head.State().Head.Height+maxEarlyHeights }
