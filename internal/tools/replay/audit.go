package replay

import (
	"context"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/bulk"
)

const maxExamples = 10

// Mismatch is an address of the trace whose account ended with the wrong balance.
type Mismatch struct {
	Address  common.Address `json:"address"`
	Account  common.Address `json:"account"`
	Expected coin.Amount    `json:"expected"`
	Balance  coin.Amount    `json:"balance"`
}

// load starts the accounts from their state on the network.
func (n *network) load(ctx context.Context, accounts []*account) error {
	return n.read(ctx, accounts, nil, func(a *account, s bulk.State) {
		a.nonce, a.final, a.expected = s.Nonce, s.Nonce, s.Balance
	})
}

// audit compares every balance, to the wei, with what the payments should have left.
func (n *network) audit(ctx context.Context, accounts []*account, outcome *Outcome, m *meter) error {
	return n.read(ctx, accounts, m, func(a *account, s bulk.State) {
		if s.Balance == a.expected {
			return
		}
		if outcome.Mismatches++; outcome.Mismatches <= maxExamples {
			outcome.Examples = append(outcome.Examples, Mismatch{a.original, a.address, a.expected, s.Balance})
		}
	})
}

// read visits the accounts' states at no less than the highest height that any node has shown.
func (n *network) read(ctx context.Context, accounts []*account, m *meter, visit func(*account, bulk.State)) error {
	height := n.height()
	for part := range slices.Chunk(accounts, bulk.MaxItems) {
		states, err := n.statesFrom(ctx, height, part)
		if err != nil {
			return err
		}
		for i, a := range part {
			visit(a, states[i])
		}
		m.add(len(part))
	}
	return nil
}
