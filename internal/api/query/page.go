package query

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// historyQuestion asks for a page of an account's history as of a beacon height.
type historyQuestion struct {
	Height  epoch.Height
	Address common.Address
	Limit   uint64
	From    cursor
}

type historyAnswer struct {
	Entries []provedEntry
	More    bool
	Scan    shard.Height // of the next page's cursor
}

// provedEntry is a transaction of the account's own shard, or a relay from another.
type provedEntry struct {
	Final     epoch.Height
	Inclusion *proof.Inclusion `rlp:"nil"`
	Relay     *relaytx.Proof   `rlp:"nil"`
}

func (*historyQuestion) kind() kind { return historyKind }

func (q *historyQuestion) answer(ctx context.Context, v *View) (any, error) {
	if q.Limit < 1 || q.Limit > MaxHistoryPage {
		return nil, errMalformed
	}
	p := &pager{q: q, id: v.chain().Shards.Of(q.Address), frontier: math.MaxUint64, due: time.Now().Add(pageTime)}
	var stored *engine.ShardView
	var coverage engine.Coverage
	var err error
	if p.view, err = v.catchUp(ctx, q.Height, func(e *engine.Engine) (err error) {
		coverage, _ = e.Covers(p.id)
		stored, err = e.Shard(p.id, q.Height)
		return err
	}); err != nil {
		return nil, err
	}
	return v.read(ctx, func(chains *store.Store) (any, error) {
		p.chains = chains
		if err := p.collect(stored, coverage.Tail); err != nil {
			return nil, err
		}
		return p.page()
	})
}

// pager makes one page. It reads tx blocks from the newest down, but a relay ranks by when it became
// final, which is before the block that applied it. So an entry has its place only once no unread
// block can hold a newer one.
type pager struct {
	q    *historyQuestion
	view *View
	id   shard.ID

	chains *store.Store // with the sealed blocks
	due    time.Time

	found    []candidate
	frontier epoch.Height // the unread blocks hold nothing from this height on
	unread   shard.Height // the highest of them, or zero
}

type candidate struct {
	rank
	holder shard.Height // the block that has it, or the highest height for a relay in flight
	prove  func() (provedEntry, error)
}

func (p *pager) collect(stored *engine.ShardView, tail shard.Height) error {
	inFlight, err := stored.InFlightFrom(p.chains)
	if err != nil {
		return err
	}
	p.addRelays(math.MaxUint64, inFlight)
	thinned, err := p.chains.Thinned(p.id)
	if err != nil {
		return err
	}
	var failure error
	read := 0
	err = p.chains.History(p.q.Address, min(p.q.From.Scan, stored.Tip.Height), func(a store.Activity) bool {
		if a.Height <= tail {
			return false
		}
		enough := read >= maxHistoryBlocks || read > 0 && time.Now().After(p.due)
		if p.full() || enough && (len(p.found) == 0 || p.placed() > 0) {
			p.unread = a.Height
			return false
		}
		if a.Height <= thinned && read%(archiveReadAhead/2) == 0 {
			p.readAhead(a.Height)
		}
		read++
		failure = p.addBlock(a)
		return failure == nil
	})
	switch {
	case err != nil || failure != nil:
		return errors.Join(err, failure)
	case p.unread > 0:
	case tail == 0:
		p.frontier = 0
	case p.full():
		p.unread = tail
	default:
		return engine.ErrNotStored // the rest of the page is in blocks that it has yet to fill in
	}
	return nil
}

// readAhead has the keepers send the account's next few blocks side by side, or each would cost its own round trips.
func (p *pager) readAhead(from shard.Height) {
	left := min(archiveReadAhead, p.q.Limit-p.placed())
	_ = p.chains.History(p.q.Address, from, func(a store.Activity) bool { // the page's own scan meets the same error
		p.view.readAhead(blockID{p.id, a.Height})
		left -= min(left, uint64(len(a.Entries)))
		return left > 0
	})
}

func (p *pager) addBlock(a store.Activity) error {
	b, err := p.chains.TxBlock(p.id, a.Height)
	if err != nil {
		return err
	}
	p.frontier = b.Final
	p.addRelays(a.Height, b.Bundles)
	relays := uint64(relaytx.Count(b.Bundles))
	for _, entry := range a.Entries {
		if entry < relays {
			continue
		}
		i := entry - relays
		p.add(candidate{rank{relaytx.Position{Height: b.Final, Source: p.id}, i}, a.Height, func() (provedEntry, error) {
			inclusion, err := p.view.include(p.id, b, i)
			return provedEntry{Final: b.Final, Inclusion: inclusion}, err
		}})
	}
	return nil
}

func (p *pager) addRelays(holder shard.Height, bundles []*relaytx.Bundle) {
	for _, b := range bundles {
		for i := range b.Relays {
			if b.Relays[i].To == p.q.Address {
				p.add(candidate{rank{b.Position(), uint64(i)}, holder, func() (provedEntry, error) {
					return provedEntry{Final: b.Final, Relay: b.Prove(i)}, nil
				}})
			}
		}
	}
}

func (p *pager) add(c candidate) {
	if c.compare(p.q.From.Below) < 0 {
		p.found = append(p.found, c)
	}
}

// placed counts the entries that no unread block can outrank.
func (p *pager) placed() (n uint64) {
	for _, c := range p.found {
		if c.Position.Height >= p.frontier {
			n++
		}
	}
	return n
}

func (p *pager) full() bool { return p.placed() >= p.q.Limit }

func (p *pager) page() (*historyAnswer, error) {
	slices.SortFunc(p.found, func(a, b candidate) int { return b.compare(a.rank) })
	n := min(p.placed(), p.q.Limit)
	a := &historyAnswer{Scan: p.unread}
	for _, c := range p.found[:n] {
		entry, err := c.prove()
		if err != nil {
			return nil, err
		}
		a.Entries = append(a.Entries, entry)
	}
	for _, c := range p.found[n:] {
		a.Scan = max(a.Scan, c.holder)
	}
	a.More = a.Scan > 0
	return a, nil
}
