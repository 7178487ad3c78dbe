package intake

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/mempool"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

func (in *Intake) reserve(tx *transfer.Tx, sign int) {
	in.count += sign
	in.bytes += sign * len(tx.Raw)
}

// Submit takes transactions from a wallet. done gets the refusal of each, or nil, once a storer of its
// sender's shard has judged it. One sender's transactions are judged in the order of submission.
func (in *Intake) Submit(txs []*transfer.Tx, done func(refusals []error)) {
	refusals, place := make([]error, len(txs)), map[*transfer.Tx]int{}
	byShard := make([][]*transfer.Tx, in.head.Shards().Creation())
	for i, tx := range txs {
		if refusals[i] = in.mayAccept(tx); refusals[i] != nil {
			continue
		}
		if _, twice := place[tx]; twice {
			refusals[i] = mempool.ErrKnown
			continue
		}
		id := in.head.Shards().Of(tx.From)
		byShard[id], place[tx] = append(byShard[id], tx), i
		in.reserve(tx, 1)
	}
	open := len(place)
	if open == 0 {
		done(refusals)
	}
	for id, txs := range byShard {
		in.offers.send(shard.ID(id), txs, firstAttempt, func(txs []*transfer.Tx, verdicts []wire.Verdict) {
			var accepted []*transfer.Tx
			for i, tx := range txs {
				in.reserve(tx, -1)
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
			if open -= len(txs); in.accept(accepted) && open == 0 {
				done(refusals)
			}
		})
	}
}

func (in *Intake) mayAccept(tx *transfer.Tx) error {
	if in.count >= maxOutstanding || in.bytes+len(tx.Raw) > maxOutstandingBytes {
		return fmt.Errorf("%w: this node has too many transactions that are not final yet", mempool.ErrFull)
	}
	return checkOperation(tx.Parsed)
}

// accept writes accepted transactions of one shard to disk, and reports whether the node carries on.
// The write outlives the process. It is not synced: against a power cut there are the storers' copies.
func (in *Intake) accept(txs []*transfer.Tx) bool {
	txs = slices.DeleteFunc(txs, func(tx *transfer.Tx) bool { return in.byHash[tx.Hash] != nil })
	if len(txs) == 0 {
		return !in.host.Halted()
	}
	in.lastFile++
	name := fmt.Sprintf("%s%016x", filePrefix, in.lastFile)
	raws := make([][]byte, len(txs))
	for i, tx := range txs {
		raws[i] = tx.Raw
	}
	in.add(name, txs, firstReoffer*in.head.RoundTime())
	return in.host.Write("outstanding transactions", func() error { return in.folder.Put(name, codec.Encode(raws), false) })
}

func (in *Intake) add(name string, txs []*transfer.Tx, wait time.Duration) {
	now := in.host.Now()
	f := &batchFile{name: name, shard: in.head.Shards().Of(txs[0].From), txs: txs, since: now, next: now.Add(wait), interval: firstReoffer * in.head.RoundTime()}
	in.files = append(in.files, f)
	for _, tx := range txs {
		if in.byHash[tx.Hash] == nil {
			in.byHash[tx.Hash] = f
			in.dropped.Remove(tx.Hash)
			in.reserve(tx, 1)
			f.open++
		}
	}
}

func (in *Intake) load() error {
	rules := transfer.Rules{ChainID: in.head.Chain().ChainID} // the storers judge the fee
	in.offers.lastID = uint64(in.host.Now().UnixNano())       // so that no late verdict fits an offer of this run
	return host.EachFile(in.folder, filePrefix, func(name string) error {
		if _, err := fmt.Sscanf(name, filePrefix+"%x", &in.lastFile); err != nil {
			return err
		}
		data, err := in.folder.Get(name)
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
			in.add(name, txs, 0)
		}
		return err
	})
}

// Settle forgets transactions that are final.
func (in *Intake) Settle(final []*transfer.Tx) {
	for _, tx := range final {
		in.forget(tx, "")
	}
}

func (in *Intake) forget(tx *transfer.Tx, dropReason string) {
	f := in.byHash[tx.Hash]
	if f == nil {
		return
	}
	delete(in.byHash, tx.Hash)
	in.reserve(tx, -1)
	f.open--
	if dropReason != "" {
		in.dropped.Add(tx.Hash, dropReason)
	}
}

// Reoffer deletes the files that have settled, and offers again what has waited too long: a storer
// may have lost it, or may know by now that it is final.
func (in *Intake) Reoffer() {
	now := in.host.Now()
	due := make([][attempts][]*transfer.Tx, in.head.Shards().Creation())
	in.files = slices.DeleteFunc(in.files, func(f *batchFile) bool {
		if f.open == 0 {
			return in.host.Write("outstanding transactions", func() error { return in.folder.Delete(f.name) })
		}
		if now.Before(f.next.Add(lastReoffer*in.shards.Stretch())) || in.peers.Behind() {
			return false
		}
		f.next, f.interval = now.Add(f.interval), min(2*f.interval, lastReoffer*in.head.RoundTime())
		f.txs = slices.DeleteFunc(f.txs, func(tx *transfer.Tx) bool { return in.byHash[tx.Hash] != f })
		attempt := laterAttempt
		if now.Sub(f.since) > overdueRounds*in.head.RoundTime() {
			attempt = overdueAttempt
		}
		for _, tx := range f.txs {
			if now.Sub(f.since) > maxOutstandingAge {
				in.forget(tx, fmt.Sprintf("it was not final within %v: a lower nonce may be missing", maxOutstandingAge))
			} else {
				due[f.shard][attempt] = append(due[f.shard][attempt], tx)
			}
		}
		return false
	})
	for id := range due {
		for attempt := range attempts {
			in.offers.send(shard.ID(id), due[id][attempt], attempt, in.settleReoffered)
		}
	}
}

func (in *Intake) settleReoffered(txs []*transfer.Tx, verdicts []wire.Verdict) {
	for i, tx := range txs {
		switch verdicts[i].Outcome {
		case wire.Final:
			in.forget(tx, "")
		case wire.Refused:
			in.forget(tx, "a storer refused it: "+verdicts[i].Reason)
		}
	}
}
