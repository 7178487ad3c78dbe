package query

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"math"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Entry is coins that left an account or came to it.
type Entry struct {
	Hash common.Hash // of a payout, the operation that it answers, or zero
	Summary
	Fee    *coin.Amount // if the account paid it
	Block  epoch.Height // that made it final
	Time   epoch.Time
	Source shard.ID
}

// Page is a run of an account's history, newest first.
type Page struct {
	Entries []Entry
	Next    string // the cursor of the following page, or empty after the last
}

// rank orders one account's history. It is fixed when an entry becomes final, so that a relay keeps
// its place when it is applied.
type rank struct {
	Position relaytx.Position
	Index    uint64 // in its bundle, or in its tx block
}

func (r rank) compare(s rank) int {
	return cmp.Or(r.Position.Compare(s.Position), cmp.Compare(r.Index, s.Index))
}

// cursor is where a page starts.
type cursor struct {
	Below rank
	Scan  shard.Height // no block above it has such an entry
}

var (
	newest       = cursor{rank{Position: relaytx.Position{Height: math.MaxUint64}}, math.MaxUint64}
	errBadCursor = errors.New("that is not a cursor: pass the last page's next, or none for the first page")
)

func (c cursor) String() string { return base64.RawURLEncoding.EncodeToString(codec.Encode(c)) }

func parseCursor(text string) (*cursor, error) {
	if text == "" {
		return new(newest), nil
	}
	data, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return nil, errBadCursor
	}
	c, err := codec.Decode[cursor](data)
	if err != nil {
		return nil, errBadCursor
	}
	return c, nil
}

// History returns up to limit entries of an account's history from a cursor on. Each is proved;
// that none is missing is on the storer's word.
func (v *View) History(ctx context.Context, address common.Address, limit uint64, from string) (*Page, error) {
	if limit < 1 || limit > MaxHistoryPage {
		return nil, fmt.Errorf("limit is %d: it must be from 1 to %d", limit, MaxHistoryPage)
	}
	start, err := parseCursor(from)
	if err != nil {
		return nil, err
	}
	q := &historyQuestion{v.Height(), address, limit, *start}
	return fetch(ctx, v.s, v.chain().Shards.Of(address), q, func(a *historyAnswer) (*Page, error) { return v.checkPage(q, a) })
}

func (v *View) checkPage(q *historyQuestion, a *historyAnswer) (*Page, error) {
	if uint64(len(a.Entries)) > q.Limit || a.More && len(a.Entries) == 0 && a.Scan >= q.From.Scan {
		return nil, lied("a page of history that is too long, or makes no progress")
	}
	page, last := &Page{}, q.From.Below
	for _, proved := range a.Entries {
		entry, index, err := v.checkEntry(q.Address, &proved)
		if err != nil {
			return nil, err
		}
		r := rank{relaytx.Position{Height: entry.Block, Source: entry.Source}, index}
		if r.compare(last) >= 0 || entry.From != q.Address && entry.To != q.Address {
			return nil, lied("an entry of history that is out of order, or another account's")
		}
		page.Entries, last = append(page.Entries, entry), r
	}
	if a.More {
		page.Next = cursor{last, a.Scan}.String()
	}
	return page, nil
}

func (v *View) checkEntry(address common.Address, p *provedEntry) (entry Entry, index uint64, err error) {
	home := v.chain().Shards.Of(address)
	switch {
	case p.Inclusion != nil && p.Inclusion.Shard == home:
		f, err := v.checkInclusion(p.Final, p.Inclusion)
		if err != nil {
			return Entry{}, 0, err
		}
		entry = Entry{Hash: f.Hash, Summary: summarise(f.Tx), Block: p.Final, Time: f.Block.Time, Source: home}
		if f.From == address {
			entry.Fee = &f.Fee
		}
		return entry, p.Inclusion.Path.Index, nil
	case p.Relay != nil && p.Relay.Destination == home:
		b, err := v.claimedBlock(p.Final)
		if err != nil {
			return Entry{}, 0, err
		}
		if !p.Relay.Holds(relayRoot(b, v.chain().Shards, p.Relay.Source)) {
			return Entry{}, 0, lied("a relay that block %d did not send", p.Final)
		}
		r := &p.Relay.Relay
		return Entry{Hash: r.Tx, Summary: Summary{r.From, r.To, r.Amount}, Block: p.Final, Time: b.Time, Source: p.Relay.Source}, p.Relay.InBundle.Index, nil
	}
	return Entry{}, 0, lied("an entry of history with no proof for shard %d", home)
}

// relayRoot returns the root of the relays that a shard sent in a beacon block, or zero.
func relayRoot(b *hashchain.Block, n shard.Count, source shard.ID) common.Hash {
	if source == n.Combining() && len(b.Payouts) > 0 {
		notice, _ := b.Payouts[0].Notice()
		return notice.Root
	}
	if header := b.HashBlock(source); header != nil {
		return header.RelayRoot
	}
	return common.Hash{}
}
