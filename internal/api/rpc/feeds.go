package rpc

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/api/query"
)

// feed returns what is new since it last returned. After an error it has not moved on, so nothing is lost.
type feed func(ctx context.Context, v *query.View) ([]any, error)

// transactionFeed gives the network's new transactions, or their hashes. It is safe for concurrent use.
func transactionFeed(start *query.View, full bool) feed {
	var mu sync.Mutex
	place := start.Feed()
	return func(ctx context.Context, v *query.View) ([]any, error) {
		mu.Lock()
		defer mu.Unlock()
		txs, next, err := v.News(ctx, place, maxFilterChanges, maxFed, full)
		news := make([]any, len(txs))
		for i, tx := range txs {
			if news[i] = tx.Hash; full {
				news[i] = pendingTransaction(tx)
			}
		}
		place = next
		return news, err
	}
}

// receiptFeed gives a list for each block: the receipts of some transactions, or of all if none is named.
func receiptFeed(start *query.View, hashes []common.Hash) feed {
	seen := start.Height()
	return func(ctx context.Context, v *query.View) (news []any, err error) {
		for h := firstOfLast(maxAnnounced, seen+1, v.Height()); h <= v.Height(); h++ {
			b, err := v.Block(h)
			if errors.Is(err, query.ErrFilling) {
				continue
			} else if err != nil {
				return nil, err
			}
			all, err := v.Receipts(ctx, b)
			if err != nil {
				return nil, err
			}
			var list []*ethReceipt
			header := ethHeaderOf(&b.Header)
			for _, r := range all {
				if len(hashes) == 0 || slices.Contains(hashes, r.Hash) {
					list = append(list, ethReceiptOf(r, header))
				}
			}
			if len(list) > 0 {
				news = append(news, list)
			}
		}
		seen = v.Height()
		return news, nil
	}
}

// syncingFeed says when the node starts to catch up, and when it has.
func syncingFeed(c *Config) feed {
	was := false
	return func(ctx context.Context, _ *query.View) ([]any, error) {
		status, err := c.syncing(ctx)
		if err != nil || was == (status != nil) {
			return nil, err
		}
		if was = !was; !was {
			return []any{false}, nil
		}
		return []any{map[string]any{"syncing": true, "status": status}}, nil
	}
}

// newFeed returns the feed of a subscription, which is nil for heads and for logs.
func (c *Config) newFeed(ctx context.Context, name string, argument json.RawMessage) (feed, *codedError) {
	read := func(into any) *codedError {
		if err := json.Unmarshal(argument, into); argument != nil && err != nil {
			return coded(codeInvalidParams, "invalid argument 1: %.*s", maxRefusalTextBytes, err)
		}
		return nil
	}
	v, err := c.Query.View(ctx)
	if err != nil {
		return nil, coded(codeServer, "%v", err)
	}
	switch name {
	case "newHeads":
		return nil, nil
	case "logs":
		var q logQuery
		if err := read(&q); err != nil {
			return nil, err
		}
		return nil, q.check()
	case "newPendingTransactions":
		var full bool
		err := read(&full)
		return transactionFeed(v, full), err
	case "transactionReceipts":
		var q struct {
			Hashes []common.Hash `json:"transactionHashes"`
		}
		err := read(&q)
		if len(q.Hashes) > maxWatchedHashes {
			err = coded(codeServer, "exceed max number of transaction hashes allowed per transactionReceipts subscription: %d", maxWatchedHashes)
		}
		return receiptFeed(v, q.Hashes), err
	case "syncing":
		return syncingFeed(c), nil
	}
	return nil, coded(codeNoMethod, "no %.*q subscription: there are newHeads, logs, newPendingTransactions, transactionReceipts and syncing", maxRefusalTextBytes, name)
}
