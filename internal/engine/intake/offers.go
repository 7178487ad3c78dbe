package intake

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

const (
	// offerRounds is how many round times an offer waits for its first useful answer,
	// and graceShare of a round how long it then waits for the others: a whole round, if a drawn storer is among them.
	offerRounds = 4
	graceShare  = 4
)

// The size of one offer.
const (
	maxOffer      = 1024 // transactions
	maxOfferBytes = 512 << 10
)

// offers is the node's open offers.
type offers struct {
	host  *host.Host
	head  *head.Head
	peers *peers.Peers
	local *admission

	open   map[uint64]*offer
	lastID uint64
}

// send sends transactions of one shard to its storers, in order, and reports each one's verdict.
func (of *offers) send(id shard.ID, txs []*transfer.Tx, attempt attempt, done func(txs []*transfer.Tx, verdicts []wire.Verdict)) {
	for len(txs) > 0 {
		n, bytes := 0, 0
		for n < min(len(txs), maxOffer) && bytes < maxOfferBytes {
			bytes += len(txs[n].Raw) + len(txs[n].Hint)
			n++
		}
		batch := txs[:n]
		txs = txs[n:]
		if of.local.serves(id) {
			of.sendHere(id, batch, func(verdicts []wire.Verdict) { done(batch, verdicts) })
		} else {
			of.sendAway(id, batch, attempt, func(verdicts []wire.Verdict) { done(batch, verdicts) })
		}
	}
}

func (of *offers) message(id shard.ID, txs []*transfer.Tx) *wire.Offer {
	m := &wire.Offer{Shard: id, Height: of.head.State().Head.Height}
	for _, tx := range txs {
		m.Transactions, m.Hints = append(m.Transactions, tx.Raw), append(m.Hints, tx.Hint)
	}
	return m
}

// leaders returns the storers that may lead a shard now or in the next epoch.
func (of *offers) leaders(id shard.ID) []link.Peer {
	return of.peers.Others(of.head.State().Current.Table.Storers(id), of.head.State().Coming.Storers(id))
}

// drawn returns a shard's drawn storers that are in reach.
func (of *offers) drawn(id shard.ID) (drawn []link.Peer) {
	for _, m := range of.head.State().Current.Table {
		if slices.ContainsFunc(m.Drawn, func(t epoch.Term) bool { return t.Shard == id }) && !of.peers.Away()(m.Peer) {
			drawn = append(drawn, m.Peer)
		}
	}
	return of.peers.Others(drawn)
}

// sendHere takes the node's own verdict, and passes on what that admits.
func (of *offers) sendHere(id shard.ID, txs []*transfer.Tx, done func([]wire.Verdict)) {
	of.local.apply(&application{from: of.host.Self(), shard: id, height: of.head.State().Head.Height, txs: txs, reply: func(verdicts []wire.Verdict) {
		var admitted []*transfer.Tx
		for i, v := range verdicts {
			if v.Outcome.Pending() {
				admitted = append(admitted, txs[i])
			}
		}
		if len(admitted) > 0 {
			of.host.Send(of.message(id, admitted), of.leaders(id)...)
		}
		done(verdicts)
	}})
}

func (of *offers) sendAway(id shard.ID, txs []*transfer.Tx, attempt attempt, done func([]wire.Verdict)) {
	o := &offer{waiting: of.leaders(id), polls: make([]poll, len(txs)), attempt: attempt, done: done}
	o.stakes = map[link.Peer]uint64{}
	for _, table := range []epoch.Table{of.head.State().Coming, of.head.State().Current.Table} {
		for i := range table {
			if table[i].Holds(id) {
				o.stakes[table[i].Peer] = table[i].Stake
			}
		}
	}
	for _, storer := range o.waiting {
		o.asked.add(o.stakes[storer])
	}
	o.drawn = of.drawn(id)
	for i := range o.polls {
		o.polls[i].best.Reason = errNoStorer.Error()
	}
	of.lastID++
	m := of.message(id, txs)
	m.ID = of.lastID
	of.open[m.ID] = o
	of.host.Send(m, o.waiting...)
	of.host.After(offerRounds*of.head.RoundTime(), func() { of.close(m.ID) })
}

func (of *offers) onVerdicts(p *peers.Packet, m *wire.Verdicts) {
	o := of.open[m.ID]
	if o == nil || !slices.Contains(o.waiting, p.From) || len(m.Each) != len(o.polls) {
		return
	}
	o.waiting = slices.DeleteFunc(o.waiting, func(id link.Peer) bool { return id == p.From })
	allTaken, anyDecided, drawn := true, false, slices.Contains(o.drawn, p.From)
	for i, v := range m.Each {
		poll := &o.polls[i]
		v.Outcome, v.Reason = min(v.Outcome, wire.Accepted), wire.Printable(v.Reason)
		if v.Outcome >= poll.best.Outcome {
			poll.best = v
		}
		if drawn {
			poll.drawn = max(poll.drawn, v.Outcome)
		}
		if v.Outcome.Pending() {
			poll.pending.add(o.stakes[p.From])
		} else if v.Outcome != wire.Undecided {
			if poll.settled.add(o.stakes[p.From]); v.Outcome > poll.settling.Outcome {
				poll.settling = v
			}
		}
		allTaken, anyDecided = allTaken && poll.best.Outcome == wire.Accepted, anyDecided || v.Outcome != wire.Undecided
	}
	switch {
	case len(o.waiting) == 0 || o.attempt == firstAttempt && allTaken:
		of.close(m.ID)
	case anyDecided && o.attempt == firstAttempt && !o.graced:
		o.graced = true
		grace := of.head.RoundTime() / graceShare
		if o.awaitsDrawn() {
			grace = of.head.RoundTime()
		}
		of.host.After(grace, func() { of.close(m.ID) })
	}
}

func (of *offers) close(id uint64) {
	o := of.open[id]
	if o == nil {
		return
	}
	delete(of.open, id)
	verdicts := make([]wire.Verdict, len(o.polls))
	for i := range o.polls {
		verdicts[i] = o.verdict(&o.polls[i])
	}
	o.done(verdicts)
}
