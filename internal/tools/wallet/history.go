package wallet

import (
	"context"
	"errors"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
)

const (
	// MaxEntries is the most history that one call returns.
	MaxEntries = 1_000_000
	// maxPage is the most entries that a node gives at once.
	maxPage = 100
	// maxEmptyPages in a row end a call. A node that has searched long enough may find nothing.
	maxEmptyPages = 1000
)

// Entry is coins that left an account or came to it.
type Entry struct {
	Hash      common.Hash `json:"hash"`      // zero for stake that has been paid out
	Direction string      `json:"direction"` // sent, received or self
	Ends
	Fee    *coin.Amount `json:"fee,omitempty"`
	Payout bool         `json:"payout,omitempty"` // from the beacon
	Block  epoch.Height `json:"block"`
	Time   epoch.Time   `json:"time"`
}

// History is a run of an account's entries, newest first.
type History struct {
	Entries []Entry `json:"entries"`
	Next    *string `json:"next"` // the cursor of what is older, or nil
}

// History returns up to limit entries from a cursor on. The newest have the empty cursor.
func (n Node) History(ctx context.Context, address common.Address, limit int, cursor string) (*History, error) {
	h := &History{Entries: []Entry{}, Next: &cursor}
	for empty := 0; h.Next != nil && len(h.Entries) < limit && empty < maxEmptyPages; empty++ {
		wanted := min(limit-len(h.Entries), maxPage)
		page, err := ask[History](ctx, n, "dbscp_getHistory", address, map[string]any{"limit": wanted, "cursor": *h.Next})
		if err != nil {
			return nil, err
		}
		if len(page.Entries) > wanted || page.Next != nil && *page.Next == *h.Next {
			return nil, errors.New("the node's page of history is too long, or leads to itself: ask another")
		}
		if h.Entries, h.Next = append(h.Entries, page.Entries...), page.Next; len(page.Entries) > 0 {
			empty = 0
		}
	}
	return h, nil
}
