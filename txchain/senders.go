package txchain

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

// Senders checks the signatures of a block's transactions, but for those that known has already
// checked. Hints only save time; known may be nil.
func Senders(parsed []*transfer.Parsed, hints []transfer.Hint, known func(common.Hash) *transfer.Tx) ([]*transfer.Tx, error) {
	txs := make([]*transfer.Tx, len(parsed))
	var rest []*transfer.Parsed
	var restHints []transfer.Hint
	var places []int
	for i, p := range parsed {
		if known != nil {
			txs[i] = known(p.Hash)
		}
		if tx := txs[i]; tx != nil {
			if tx.Price != p.Price { // it was checked under another base fee
				txs[i] = &transfer.Tx{Parsed: p, From: tx.From, Hint: tx.Hint}
			}
			continue
		}
		rest, places = append(rest, p), append(places, i)
		if i < len(hints) {
			restHints = append(restHints, hints[i])
		}
	}
	checked, errs := transfer.CheckAll(rest, restHints)
	for j, i := range places {
		if errs != nil && errs[j] != nil {
			return nil, fmt.Errorf("transaction %d: %w", i, errs[j])
		}
		txs[i] = checked[j]
	}
	return txs, nil
}

// Recover checks that the block is the one that a hash block stands for, and recovers its senders.
func (b *Block) Recover(rules transfer.Rules, header *hashchain.HashBlock) ([]*transfer.Tx, error) {
	parsed, err := b.Parse(rules, header)
	if err != nil {
		return nil, err
	}
	return Senders(parsed, nil, nil)
}
