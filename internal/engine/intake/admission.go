package intake

import (
	"errors"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// The offers that may wait.
const (
	maxQueuedOfferBytes        = 32 << 20
	maxQueuedOfferBytesPerPeer = 4 << 20
	maxQueuedOffersPerPeer     = 1024
)

// admission is the offers that wait for a storer's mempool. One job at a time checks their senders,
// so a flood of transactions never takes more than one worker, and a sender's offers stay in order.
type admission struct {
	host   *host.Host
	head   *head.Head
	peers  *peers.Peers
	shards Shards
	fed    func(shard.ID)

	queue    []*application
	bytes    int
	loads    map[link.Peer]load
	checking bool
	alarm    host.Alarm
}

// load is one peer's part of the queue.
type load struct{ offers, bytes int }

// application is an offer in the queue.
type application struct {
	from   link.Peer
	shard  shard.ID
	height epoch.Height
	since  time.Time
	bytes  int
	reply  func([]wire.Verdict)

	offer   *wire.Offer   // until its senders have been checked
	pool    *mempool.Pool // its shard's, for the job that checks them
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

// serves reports whether the node can judge a shard's transactions itself.
func (ad *admission) serves(id shard.ID) bool {
	st := ad.shards.Storer(id)
	return st != nil && st.NearTip()
}

func (ad *admission) onOffer(p *peers.Packet, m *wire.Offer) {
	n := len(m.Transactions)
	if int(m.Shard) >= ad.head.Shards().Creation() || n == 0 || n > maxOffer || len(m.Hints) > n {
		ad.peers.Blame(p, errors.New("the offer is malformed"))
		return
	}
	reply := func(verdicts []wire.Verdict) {
		if m.ID != 0 {
			ad.host.Send(&wire.Verdicts{ID: m.ID, Each: verdicts}, p.From)
		}
	}
	room := maxQueuedOfferBytes
	if !ad.peers.IsValidator(p.From) {
		room /= 2
	}
	switch {
	case !ad.serves(m.Shard):
		reply(undecided(n, errNotStored))
	case ad.loads[p.From].offers >= maxQueuedOffersPerPeer || ad.loads[p.From].bytes+len(p.Data) > maxQueuedOfferBytesPerPeer || ad.bytes+len(p.Data) > room:
		reply(undecided(n, errBusy))
	default:
		ad.apply(&application{from: p.From, shard: m.Shard, height: m.Height, bytes: len(p.Data), reply: reply, offer: m, pool: ad.shards.Storer(m.Shard).Pool()})
	}
}

func (ad *admission) apply(a *application) {
	a.since = ad.host.Now()
	ad.queue = append(ad.queue, a)
	ad.countApplication(a, 1)
	ad.admit()
}

func (ad *admission) countApplication(a *application, sign int) {
	if a.from == ad.host.Self() {
		return
	}
	old := ad.loads[a.from]
	ad.loads[a.from] = load{old.offers + sign, old.bytes + sign*a.bytes}
	if ad.bytes += sign * a.bytes; old.offers+sign == 0 {
		delete(ad.loads, a.from)
	}
}

// admit judges the applications that are ready, and starts checking the senders of the next.
func (ad *admission) admit() {
	type line struct {
		from  link.Peer
		shard shard.ID
	}
	now := ad.host.Now()
	var blocked map[line]bool
	var ready []*application
	ad.queue = slices.DeleteFunc(ad.queue, func(a *application) bool {
		if !blocked[line{a.from, a.shard}] && a.offer == nil && !now.Before(ad.judgeTime(a)) {
			ready = append(ready, a)
			return true
		}
		if blocked == nil {
			blocked = map[line]bool{}
		}
		if !blocked[line{a.from, a.shard}] && a.offer == nil {
			ad.host.SetAlarm(&ad.alarm, ad.judgeTime(a), ad.admit)
		}
		blocked[line{a.from, a.shard}] = true
		return false
	})
	var fed shard.Set
	for _, a := range ready {
		ad.countApplication(a, -1)
		a.reply(ad.judge(a))
		fed = fed.With(a.shard)
	}
	for id := range fed.All() {
		ad.fed(id)
	}
	ad.checkSenders()
}

// judgeTime returns when to judge an application: at once if the storer knows all that its sender
// does, and otherwise when it has waited long enough.
func (ad *admission) judgeTime(a *application) time.Time {
	switch st, round := ad.shards.Storer(a.shard), ad.head.RoundTime(); {
	case st == nil: // its term has ended meanwhile
	case st.Through() < a.height:
		return a.since.Add(2 * round)
	case !st.HasCredits(a.height):
		return a.since.Add(round / 2)
	}
	return time.Time{}
}

func (ad *admission) judge(a *application) []wire.Verdict {
	st := ad.shards.Storer(a.shard)
	if a.invalid != nil {
		ad.peers.Penalise(a.from, a.invalid)
		return undecided(len(a.txs), errNotStored)
	}
	if !ad.serves(a.shard) || st.Through() < a.height {
		return undecided(len(a.txs), errNotStored)
	}
	verdicts, now, credited := make([]wire.Verdict, len(a.txs)), ad.host.Now(), st.HasCredits(a.height)
	for i, tx := range a.txs {
		err := st.Admit(tx, now)
		v := &verdicts[i]
		switch {
		case err == nil:
			v.Outcome = wire.Accepted
			continue
		case errors.Is(err, mempool.ErrKnown):
			v.Outcome = wire.Known
		case errors.Is(err, mempool.ErrFull), errors.Is(err, mempool.ErrNonceGap), errors.Is(err, mempool.ErrFunds) && !credited:
			v.Outcome = wire.Undecided
		case errors.Is(err, mempool.ErrNonceTooLow) && ad.isFinal(st.Pool(), tx):
			v.Outcome = wire.Final
		default:
			v.Outcome = wire.Refused
		}
		v.Reason = err.Error()
	}
	return verdicts
}

func (ad *admission) isFinal(pool *mempool.Pool, tx *transfer.Tx) bool {
	if _, lately := pool.Final(tx.Hash); lately {
		return true
	}
	_, err := ad.head.Store().Place(tx.Hash)
	return err == nil
}

// checkOperation refuses a transaction to the staking address that could only be refunded.
func checkOperation(tx *transfer.Parsed) (err error) {
	if tx.To == epoch.StakingAddress {
		_, err = epoch.DecodeOperation(tx.Data)
	}
	return err
}
