package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
)

// greetsPerSecond bounds the statuses that one peer can ask for.
const greetsPerSecond = 10

func (e *Engine) status() wire.Status {
	status := wire.Status{Height: e.state.Head.Height, Epoch: e.state.Current.Number, Tail: e.syncing.tail}
	for _, st := range e.storers {
		if st != nil {
			status.Stores = append(status.Stores, wire.Stored{Shard: st.id, Tail: st.tail.Height, Height: st.head.Height})
		}
	}
	return status
}

func (e *Engine) tell(ask bool, to ...link.Peer) {
	status := e.status()
	for _, id := range to {
		status.Yours, status.Ask = e.height.ballotsOf(id), ask
		e.send(&status, id)
	}
}

// sendStatus tells the next few peers how far the node has got. That is how one that is behind
// finds out, and how signers learn that the storers have a body.
func (e *Engine) sendStatus() {
	connected := e.network.Peers()
	if e.awaitsClearance() {
		e.questionTable()
	}
	e.tell(false, rotate(connected, e.peers.told)[:min(len(connected), statusFanOut)]...)
	e.peers.told += statusFanOut
}

func (e *Engine) onStatus(p *packet, m *wire.Status) link.Verdict {
	if len(m.Stores) > e.chain.Shards.Creation() || len(m.Yours) > maxEchoed {
		return e.blame(p, errors.New("the status is too long"))
	}
	if p.Gossip {
		// It may be a replay, and proves nothing. But the first release's guard waits for it, at its own height.
		if m.Height != e.state.Head.Height {
			return link.Keep
		}
		return link.PassOn
	}
	first := !p.author.reported
	p.author.status, p.author.reported = *m, true
	if (m.Ask || first) && p.author.greets.take(e.now(), 1, greetsPerSecond) {
		e.tell(false, p.From)
	}
	if first && e.awaitsClearance() && e.peers.validators[p.From] {
		e.question(p.From)
	}
	e.watchStatus(p, m)
	if m.Height > e.state.Head.Height {
		e.catchUp()
	}
	return link.Keep
}

// median returns the middle one of the connected peers' claims, weighed by their stakes in the table.
// Identities are free, so those without stake count only where there are no others.
func median[N ~uint64](e *Engine, claim func(*wire.Status) N) N {
	type weighed struct {
		claim  N
		weight uint64
	}
	var staked, others []weighed
	for _, id := range e.network.Peers() {
		switch p, stake := e.peers.known[id], e.peers.stakes[id]; {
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

func (e *Engine) peersHeight() epoch.Height {
	return median(e, func(s *wire.Status) epoch.Height { return s.Height })
}

// behind reports whether most of the peers' stake is well ahead.
func (e *Engine) behind() bool { return e.peersHeight() > e.state.Head.Height+maxEarlyHeights }

// inStep reports whether the head is as recent as a live network's would be.
func (e *Engine) inStep() bool {
	const patience = 3
	c := e.chain
	return e.timestamp() <= e.state.Head.Time.Add(patience*(c.Heartbeat+4*c.Lambda)+c.MaxClockSkew)
}
