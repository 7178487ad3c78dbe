package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/transfer"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
)

const (
	// offerRounds is how many round times an offer waits for its first useful answer,
	// and graceShare of a round how long it then waits for the others.
	offerRounds = 4
	graceShare  = 4
)

var errNoStorer = errors.New("no storer of the sender's shard answered")

// unheard is the outcome of a first offer that no storer decided, and that some did not answer.
// It is never on the wire.
const unheard = wire.Accepted + 1

// UnsettledError says that a transaction was not accepted, and was not turned away either.
type UnsettledError struct {
	Hash  common.Hash
	Cause error
}

func (e *UnsettledError) Error() string {
	return fmt.Sprintf("%v: transaction %v may still become final, so look it up or send the same signed bytes again, and do not sign a new payment", e.Cause, e.Hash)
}

func (e *UnsettledError) Unwrap() error { return e.Cause }

// attempt says how long the transactions of an offer have been waiting.
type attempt uint8

const (
	firstAttempt attempt = iota // one storer's taking a transaction settles it
	laterAttempt
	overdueAttempt // the storers that answer decide without those that do not
	attempts
)

// offer is a batch of transactions that waits for the verdicts of their shard's storers.
type offer struct {
	waiting []link.Peer
	polls   []poll
	asked   weight
	stakes  map[link.Peer]uint64
	attempt attempt
	graced  bool
	done    func([]wire.Verdict)
}

// poll is the storers' verdicts on one transaction.
type poll struct {
	best             wire.Verdict // the one with the highest outcome
	settling         wire.Verdict // the same among those that are final or refused
	pending, settled weight
}

// weight counts storers both by the head and by stake. Identities are cheap and stake is uneven, so
// only some that outweigh others in both ways are believed over them.
type weight struct{ heads, stake uint64 }

func (w *weight) add(stake uint64) { w.heads, w.stake = w.heads+1, w.stake+stake }

func (w weight) exceeds(other weight) bool { return w.heads > other.heads && w.stake > other.stake }

// verdict lets one storer take a new transaction, but most of them give up an old one: a single liar
// can neither turn a transaction away nor keep it alive for ever. Storers that are away count against
// giving it up until it is overdue, or the liar would only have to be the one that answers.
func (o *offer) verdict(p *poll) wire.Verdict {
	switch {
	case o.attempt == firstAttempt && p.best.Outcome == wire.Undecided && len(o.waiting) > 0:
		return wire.Verdict{Outcome: unheard, Reason: p.best.Reason}
	case o.attempt == firstAttempt:
		return p.best
	case p.settled.exceeds(weight{o.asked.heads / 2, o.asked.stake / 2}) || o.attempt == overdueAttempt && p.settled.exceeds(p.pending):
		return p.settling
	}
	return wire.Verdict{Outcome: wire.Undecided}
}

// offerAll sends transactions of one shard to its storers, in order, and reports each one's verdict.
func (e *Engine) offerAll(id shard.ID, txs []*transfer.Tx, attempt attempt, done func(txs []*transfer.Tx, verdicts []wire.Verdict)) {
	for len(txs) > 0 {
		n, bytes := 0, 0
		for n < min(len(txs), maxOffer) && bytes < maxOfferBytes {
			bytes += len(txs[n].Raw) + len(txs[n].Hint)
			n++
		}
		batch := txs[:n]
		txs = txs[n:]
		if st := e.storers[id]; st != nil && e.nearTip(st) {
			e.offerHere(id, batch, func(verdicts []wire.Verdict) { done(batch, verdicts) })
		} else {
			e.offerAway(id, batch, attempt, func(verdicts []wire.Verdict) { done(batch, verdicts) })
		}
	}
}

func (e *Engine) offerMessage(id shard.ID, txs []*transfer.Tx) *wire.Offer {
	m := &wire.Offer{Shard: id, Height: e.state.Head.Height}
	for _, tx := range txs {
		m.Transactions, m.Hints = append(m.Transactions, tx.Raw), append(m.Hints, tx.Hint)
	}
	return m
}

// leaders returns the storers that may lead a shard now or in the next epoch.
func (e *Engine) leaders(id shard.ID) []link.Peer {
	return e.others(e.state.Current.Table.Storers(id), e.state.Coming.Storers(id))
}

// offerHere takes the node's own verdict, and passes on what that admits.
func (e *Engine) offerHere(id shard.ID, txs []*transfer.Tx, done func([]wire.Verdict)) {
	e.apply(&application{from: e.self, shard: id, height: e.state.Head.Height, txs: txs, reply: func(verdicts []wire.Verdict) {
		var admitted []*transfer.Tx
		for i, v := range verdicts {
			if v.Outcome.Pending() {
				admitted = append(admitted, txs[i])
			}
		}
		if len(admitted) > 0 {
			e.send(e.offerMessage(id, admitted), e.leaders(id)...)
		}
		done(verdicts)
	}})
}

func (e *Engine) offerAway(id shard.ID, txs []*transfer.Tx, attempt attempt, done func([]wire.Verdict)) {
	o := &offer{waiting: e.leaders(id), polls: make([]poll, len(txs)), attempt: attempt, done: done}
	o.stakes = map[link.Peer]uint64{}
	for _, table := range []epoch.Table{e.state.Coming, e.state.Current.Table} {
		for i := range table {
			if table[i].Stores.Has(id) {
				o.stakes[table[i].Peer] = table[i].Stake
			}
		}
	}
	for _, storer := range o.waiting {
		o.asked.add(o.stakes[storer])
	}
	for i := range o.polls {
		o.polls[i].best.Reason = errNoStorer.Error()
	}
	e.taken.lastOffer++
	m := e.offerMessage(id, txs)
	m.ID = e.taken.lastOffer
	e.taken.offers[m.ID] = o
	e.send(m, o.waiting...)
	e.after(offerRounds*e.chain.RoundTime.Duration(), func() { e.closeOffer(m.ID) })
}

func (e *Engine) onVerdicts(p *packet, m *wire.Verdicts) {
	o := e.taken.offers[m.ID]
	if o == nil || !slices.Contains(o.waiting, p.From) || len(m.Each) != len(o.polls) {
		return
	}
	o.waiting = slices.DeleteFunc(o.waiting, func(id link.Peer) bool { return id == p.From })
	allTaken, anyDecided := true, false
	for i, v := range m.Each {
		poll := &o.polls[i]
		v.Outcome, v.Reason = min(v.Outcome, wire.Accepted), wire.Printable(v.Reason)
		if v.Outcome >= poll.best.Outcome {
			poll.best = v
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
		e.closeOffer(m.ID)
	case anyDecided && o.attempt == firstAttempt && !o.graced:
		o.graced = true
		e.after(e.chain.RoundTime.Duration()/graceShare, func() { e.closeOffer(m.ID) })
	}
}

func (e *Engine) closeOffer(id uint64) {
	o := e.taken.offers[id]
	if o == nil {
		return
	}
	delete(e.taken.offers, id)
	verdicts := make([]wire.Verdict, len(o.polls))
	for i := range o.polls {
		verdicts[i] = o.verdict(&o.polls[i])
	}
	o.done(verdicts)
}
