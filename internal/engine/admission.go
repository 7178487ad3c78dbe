package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/mempool"
	"github.com/dbscp/dbscp/internal/transfer"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
)

// admission is the offers that wait for a storer's mempool. One job at a time checks their senders,
// so a flood of transactions never takes more than one worker, and a sender's offers stay in order.
type admission struct {
	queue    []*application
	bytes    int
	checking bool
	alarm    alarm
}

// application is an offer in the queue.
type application struct {
	from   link.Peer
	author *peer // nil for the node's own
	shard  shard.ID
	height epoch.Height
	since  time.Time
	bytes  int
	reply  func([]wire.Verdict)

	offer   *wire.Offer // until its senders have been checked
	txs     []*transfer.Tx
	invalid error
}

var (
	errNotStored = errors.New("no storer of the sender's shard is in step")
	errBusy      = errors.New("txpool is full: the storer has too many transactions to check")
)

func undecided(n int, cause error) []wire.Verdict {
	return slices.Repeat([]wire.Verdict{{Outcome: wire.Undecided, Reason: cause.Error()}}, n)
}

func (e *Engine) onOffer(p *packet, m *wire.Offer) {
	n := len(m.Transactions)
	if int(m.Shard) >= e.chain.Shards.Creation() || n == 0 || n > maxOffer || len(m.Hints) > n {
		e.blame(p, errors.New("the offer is malformed"))
		return
	}
	reply := func(verdicts []wire.Verdict) {
		if m.ID != 0 {
			e.send(&wire.Verdicts{ID: m.ID, Each: verdicts}, p.From)
		}
	}
	room := maxQueuedOfferBytes
	if !e.peers.validators[p.From] {
		room /= 2
	}
	switch st := e.storers[m.Shard]; {
	case st == nil || !e.nearTip(st):
		reply(undecided(n, errNotStored))
	case p.author.offers >= maxQueuedOffersPerPeer || p.author.offerBytes+len(p.Data) > maxQueuedOfferBytesPerPeer || e.admission.bytes+len(p.Data) > room:
		reply(undecided(n, errBusy))
	default:
		e.apply(&application{from: p.From, author: p.author, shard: m.Shard, height: m.Height, bytes: len(p.Data), reply: reply, offer: m})
	}
}

func (e *Engine) apply(a *application) {
	a.since = e.now()
	e.admission.queue = append(e.admission.queue, a)
	e.countApplication(a, 1)
	e.admit()
}

func (e *Engine) countApplication(a *application, sign int) {
	if a.author != nil {
		a.author.offers += sign
		a.author.offerBytes += sign * a.bytes
		e.admission.bytes += sign * a.bytes
	}
}

// admit judges the applications that are ready, and starts checking the senders of the next.
func (e *Engine) admit() {
	type line struct {
		from  link.Peer
		shard shard.ID
	}
	q, now := &e.admission, e.now()
	var blocked map[line]bool
	var ready []*application
	q.queue = slices.DeleteFunc(q.queue, func(a *application) bool {
		if !blocked[line{a.from, a.shard}] && a.offer == nil && !now.Before(e.judgeTime(a)) {
			ready = append(ready, a)
			return true
		}
		if blocked == nil {
			blocked = map[line]bool{}
		}
		if !blocked[line{a.from, a.shard}] && a.offer == nil {
			e.setAlarm(&q.alarm, e.judgeTime(a), e.admit)
		}
		blocked[line{a.from, a.shard}] = true
		return false
	})
	var fed shard.Set
	for _, a := range ready {
		e.countApplication(a, -1)
		a.reply(e.judge(a))
		fed = fed.With(a.shard)
	}
	for id := range fed.All() {
		e.nudge(e.contests[id])
	}
	e.checkSenders()
}

// judgeTime returns when to judge an application: at once if the storer knows all that its sender
// does, and otherwise when it has waited long enough.
func (e *Engine) judgeTime(a *application) time.Time {
	switch st, round := e.storers[a.shard], e.chain.RoundTime.Duration(); {
	case st.through < a.height:
		return a.since.Add(2 * round)
	case !e.hasCredits(st, a.height):
		return a.since.Add(round / 2)
	}
	return time.Time{}
}

// hasCredits reports whether the storer has all the bundles in flight to its shard at a height.
func (e *Engine) hasCredits(st *storer, h epoch.Height) bool {
	for _, notice := range e.state.Tips[st.id].Inbox {
		if notice.Height <= h && st.incoming.find(notice.Position) == nil {
			return false
		}
	}
	return e.atTip(st) || len(st.incoming.bundles) > 0 && st.incoming.bundles[len(st.incoming.bundles)-1].Final > h
}

func (e *Engine) judge(a *application) []wire.Verdict {
	st := e.storers[a.shard]
	if a.invalid != nil {
		e.penalise(a.from, a.invalid)
		return undecided(len(a.txs), errNotStored)
	}
	if st.through < a.height || !e.nearTip(st) {
		return undecided(len(a.txs), errNotStored)
	}
	verdicts, now, credited := make([]wire.Verdict, len(a.txs)), e.now(), e.hasCredits(st, a.height)
	for i, tx := range a.txs {
		err := st.pool.Add(tx, st.account(tx.From), now)
		v := &verdicts[i]
		switch {
		case err == nil:
			v.Outcome = wire.Accepted
			continue
		case errors.Is(err, mempool.ErrKnown):
			v.Outcome = wire.Known
		case errors.Is(err, mempool.ErrFull), errors.Is(err, mempool.ErrNonceGap), errors.Is(err, mempool.ErrFunds) && !credited:
			v.Outcome = wire.Undecided
		case errors.Is(err, mempool.ErrNonceTooLow) && e.isFinal(tx):
			v.Outcome = wire.Final
		default:
			v.Outcome = wire.Refused
		}
		v.Reason = err.Error()
	}
	return verdicts
}

func (e *Engine) isFinal(tx *transfer.Tx) bool {
	_, err := e.store.Place(tx.Hash)
	return err == nil
}

// checkOperation refuses a transaction to the staking address that could only be refunded.
func checkOperation(tx *transfer.Parsed) (err error) {
	if tx.To == epoch.StakingAddress {
		_, err = epoch.DecodeOperation(tx.Data)
	}
	return err
}
