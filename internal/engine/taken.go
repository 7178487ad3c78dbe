package engine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/lru"

	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/mempool"
	"github.com/dbscp/dbscp/internal/transfer"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	takenPrefix = "taken-"
	// A taken transaction is offered again after firstReoffer round times, and then ever less
	// often, up to every lastReoffer.
	firstReoffer = 3
	lastReoffer  = 12
	// After overdueRounds it is overdue.
	overdueRounds = 60
)

// taken is the transactions that wallets gave this node. It answers for each until the storers
// say that it is final or give a reason to drop it, and keeps them on disk meanwhile.
type taken struct {
	files   []*takenFile
	byHash  map[common.Hash]*takenFile
	count   int // those on disk, and those whose first offer is open
	bytes   int
	dropped lru.BasicLRU[common.Hash, string]

	lastFile  uint64
	lastOffer uint64
	offers    map[uint64]*offer
}

// takenFile is one batch of one shard. It goes when the last of its transactions has settled.
type takenFile struct {
	name     string
	shard    shard.ID
	txs      []*transfer.Tx
	open     int
	since    time.Time
	next     time.Time
	interval time.Duration
}

func newTaken() taken {
	return taken{byHash: map[common.Hash]*takenFile{}, dropped: lru.NewBasicLRU[common.Hash, string](maxDropped), offers: map[uint64]*offer{}}
}

func (t *taken) reserve(tx *transfer.Tx, sign int) {
	t.count += sign
	t.bytes += sign * len(tx.Raw)
}

// Submit takes transactions from a wallet. done gets the refusal of each, or nil, once a storer of its
// sender's shard has judged it. One sender's transactions are judged in the order of submission.
func (e *Engine) Submit(txs []*transfer.Tx, done func(refusals []error)) {
	refusals, place := make([]error, len(txs)), map[*transfer.Tx]int{}
	byShard := make([][]*transfer.Tx, e.chain.Shards.Creation())
	for i, tx := range txs {
		if refusals[i] = e.mayTake(tx); refusals[i] != nil {
			continue
		}
		if _, twice := place[tx]; twice {
			refusals[i] = mempool.ErrKnown
			continue
		}
		id := e.chain.Shards.Of(tx.From)
		byShard[id], place[tx] = append(byShard[id], tx), i
		e.taken.reserve(tx, 1)
	}
	open := len(place)
	if open == 0 {
		done(refusals)
	}
	for id, txs := range byShard {
		e.offerAll(shard.ID(id), txs, firstAttempt, func(txs []*transfer.Tx, verdicts []wire.Verdict) {
			var accepted []*transfer.Tx
			for i, tx := range txs {
				e.taken.reserve(tx, -1)
				switch verdicts[i].Outcome {
				case wire.Accepted:
				case unheard:
					refusals[place[tx]] = &UnsettledError{tx.Hash, errors.New(verdicts[i].Reason)}
				default:
					refusals[place[tx]] = errors.New(verdicts[i].Reason)
				}
				// Whoever gave the storers a known one may be gone, and its wallet counts on this node now.
				if verdicts[i].Outcome.Pending() {
					accepted = append(accepted, tx)
				}
			}
			if open -= len(txs); e.take(accepted) && open == 0 {
				done(refusals)
			}
		})
	}
}

func (e *Engine) mayTake(tx *transfer.Tx) error {
	if e.taken.count >= maxTaken || e.taken.bytes+len(tx.Raw) > maxTakenBytes {
		return fmt.Errorf("%w: this node has too many transactions that are not final yet", mempool.ErrFull)
	}
	return checkOperation(tx.Parsed)
}

// take writes accepted transactions of one shard to disk, and reports whether the node carries on.
// The write outlives the process. It is not synced: against a power cut there are the storers' copies.
func (e *Engine) take(txs []*transfer.Tx) bool {
	txs = slices.DeleteFunc(txs, func(tx *transfer.Tx) bool { return e.taken.byHash[tx.Hash] != nil })
	if len(txs) == 0 {
		return !e.halted
	}
	e.taken.lastFile++
	name := fmt.Sprintf("%s%016x", takenPrefix, e.taken.lastFile)
	raws := make([][]byte, len(txs))
	for i, tx := range txs {
		raws[i] = tx.Raw
	}
	e.addTaken(name, txs, firstReoffer*e.tickInterval())
	return e.write("taken transactions", func() error { return e.config.Disk.Held.Put(name, codec.Encode(raws), false) })
}

func (e *Engine) addTaken(name string, txs []*transfer.Tx, wait time.Duration) {
	now := e.now()
	f := &takenFile{name: name, shard: e.chain.Shards.Of(txs[0].From), txs: txs, since: now, next: now.Add(wait), interval: firstReoffer * e.tickInterval()}
	e.taken.files = append(e.taken.files, f)
	for _, tx := range txs {
		if e.taken.byHash[tx.Hash] == nil {
			e.taken.byHash[tx.Hash] = f
			e.taken.dropped.Remove(tx.Hash)
			e.taken.reserve(tx, 1)
			f.open++
		}
	}
}

func (e *Engine) loadTaken() error {
	rules := txchain.Rules(&e.chain.Params)
	e.taken.lastOffer = uint64(e.now().UnixNano()) // so that no late verdict fits an offer of this run
	return e.eachHeld(takenPrefix, func(name string) error {
		if _, err := fmt.Sscanf(name, takenPrefix+"%x", &e.taken.lastFile); err != nil {
			return err
		}
		data, err := e.config.Disk.Held.Get(name)
		if err != nil {
			return err
		}
		raws, err := codec.Decode[[][]byte](data)
		if err != nil || len(*raws) == 0 {
			return disk.ErrNotFound
		}
		parsed := make([]*transfer.Parsed, len(*raws))
		for i, raw := range *raws {
			if parsed[i], err = rules.Parse(raw); err != nil {
				return err
			}
		}
		txs, err := txchain.Senders(parsed, nil, nil)
		if err == nil {
			e.addTaken(name, txs, 0)
		}
		return err
	})
}

// settleTaken forgets transactions that are final.
func (e *Engine) settleTaken(final []*transfer.Tx) {
	for _, tx := range final {
		e.forgetTaken(tx, "")
	}
}

func (e *Engine) forgetTaken(tx *transfer.Tx, dropReason string) {
	f := e.taken.byHash[tx.Hash]
	if f == nil {
		return
	}
	delete(e.taken.byHash, tx.Hash)
	e.taken.reserve(tx, -1)
	f.open--
	if dropReason != "" {
		e.taken.dropped.Add(tx.Hash, dropReason)
	}
}

// reoffer deletes the files that have settled, and offers again what has waited too long: a storer
// may have lost it, or may know by now that it is final.
func (e *Engine) reoffer() {
	now := e.now()
	due := make([][attempts][]*transfer.Tx, e.chain.Shards.Creation())
	e.taken.files = slices.DeleteFunc(e.taken.files, func(f *takenFile) bool {
		if f.open == 0 {
			return e.write("taken transactions", func() error { return e.config.Disk.Held.Delete(f.name) })
		}
		if now.Before(f.next.Add(lastReoffer*e.slack())) || e.behind() {
			return false
		}
		f.next, f.interval = now.Add(f.interval), min(2*f.interval, lastReoffer*e.tickInterval())
		f.txs = slices.DeleteFunc(f.txs, func(tx *transfer.Tx) bool { return e.taken.byHash[tx.Hash] != f })
		attempt := laterAttempt
		if now.Sub(f.since) > overdueRounds*e.tickInterval() {
			attempt = overdueAttempt
		}
		for _, tx := range f.txs {
			if now.Sub(f.since) > maxTakenAge {
				e.forgetTaken(tx, fmt.Sprintf("it was not final within %v: a lower nonce may be missing", maxTakenAge))
			} else {
				due[f.shard][attempt] = append(due[f.shard][attempt], tx)
			}
		}
		return false
	})
	for id := range due {
		for attempt := range attempts {
			e.offerAll(shard.ID(id), due[id][attempt], attempt, e.settleReoffered)
		}
	}
}

func (e *Engine) settleReoffered(txs []*transfer.Tx, verdicts []wire.Verdict) {
	for i, tx := range txs {
		switch verdicts[i].Outcome {
		case wire.Final:
			e.forgetTaken(tx, "")
		case wire.Refused:
			e.forgetTaken(tx, "a storer refused it: "+verdicts[i].Reason)
		}
	}
}
