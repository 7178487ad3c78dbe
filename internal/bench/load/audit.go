package load

import (
	"context"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/bulk"
)

const maxExamples = 10

// Mismatch is an account that a node gives the wrong balance or nonce.
type Mismatch struct {
	Node          string         `json:"node"`
	Account       common.Address `json:"account"`
	Expected      coin.Amount    `json:"expected"`
	Balance       coin.Amount    `json:"balance"`
	ExpectedNonce uint64         `json:"expected_nonce"`
	Nonce         uint64         `json:"nonce"`
}

// audit has every node that answers give every account at one height, and compares them to the wei
// with what the payments should have left.
func (net *network) audit(ctx context.Context, accounts []*account, r *Result) error {
	height, addresses := net.reach(0), addressesOf(accounts)
	answers, errs := make([][]bulk.State, len(net.nodes)), make([]error, len(net.nodes))
	var first int
	if err := net.ask(ctx, func(*node) error {
		net.eachNode(func(i int, n *node) {
			if errs[i] = net.catchUp(ctx, n); errs[i] == nil {
				answers[i], errs[i] = n.StatesAt(ctx, addresses, height)
			}
		})
		first = max(slices.Index(errs, nil), 0)
		return errs[first]
	}); err != nil {
		return fmt.Errorf("checking the balances at height %d: %w", height, err)
	}
	for j, a := range accounts { // a run that gave up may not have seen all that was final by then
		a.settle(answers[first][j].Nonce, bulk.Fee(net.Price))
	}
	for i, err := range errs {
		if r.Nodes[i].Audited = err == nil; err != nil {
			r.Nodes[i].Error = err.Error()
		}
	}
	for j, a := range accounts {
		want := bulk.State{Nonce: a.next - uint64(len(a.pending)), Balance: a.expected}
		i := slices.IndexFunc(answers, func(states []bulk.State) bool { return states != nil && states[j] != want })
		if i < 0 {
			continue
		}
		if r.Mismatches++; r.Mismatches <= maxExamples {
			r.Examples = append(r.Examples, Mismatch{net.nodes[i].name, a.address, want.Balance, answers[i][j].Balance, want.Nonce, answers[i][j].Nonce})
		}
	}
	return nil
}
