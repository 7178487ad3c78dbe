package replay

import (
	"cmp"
	"errors"
	"fmt"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/bulk"
)

const mockShards = 4

// ledger is a whole network in one map. It makes a block whenever it is asked for its height.
type ledger struct {
	rules transfer.Rules
	// intercept may answer a submission in the pool's place; "" then means accepted and lost.
	intercept func(*transfer.Tx) (answer string, handled bool)
	credit    func(*transfer.Tx) coin.Amount
	halted    bool
	// baseFees are the changes of the base fee, by the number of transfers that are final before each.
	baseFees map[int]uint64

	mu                 sync.Mutex
	height             uint64
	accounts, previous map[common.Address]bulk.State
	pool               map[common.Address]map[uint64]*transfer.Tx
	final              []*transfer.Tx
	servedBy           map[common.Address]map[*mockNode]bool
	calls              int
	mostPending        int
	furthestNonce      uint64
}

func newLedger(devBalance coin.Amount) *ledger {
	l := &ledger{
		rules:     transfer.Rules{ChainID: 1337, BaseFee: 1000},
		intercept: func(*transfer.Tx) (string, bool) { return "", false },
		credit:    func(tx *transfer.Tx) coin.Amount { return tx.Value },
		accounts:  map[common.Address]bulk.State{},
		pool:      map[common.Address]map[uint64]*transfer.Tx{},
		servedBy:  map[common.Address]map[*mockNode]bool{},
	}
	for i := range preset.DevAccounts {
		l.accounts[preset.DevAddress(i)] = bulk.State{Balance: devBalance}
	}
	return l
}

func (l *ledger) makeBlock() {
	l.previous = map[common.Address]bulk.State{}
	for address, s := range l.accounts {
		l.previous[address] = s
	}
	l.height++
	pending := 0
	for from, txs := range l.pool {
		pending += len(txs)
		for tx := txs[l.accounts[from].Nonce]; tx != nil; tx = txs[tx.Nonce+1] {
			l.rules.BaseFee = cmp.Or(l.baseFees[len(l.final)], l.rules.BaseFee)
			priced, err := transfer.Reprice(l.rules, tx)
			if err != nil {
				clear(txs)
				break
			}
			rest, ok := l.accounts[from].Balance.Sub(tx.Value.Plus(priced.Fee))
			if !ok {
				break
			}
			l.accounts[from] = bulk.State{Nonce: tx.Nonce + 1, Balance: rest}
			l.accounts[tx.To] = bulk.State{Nonce: l.accounts[tx.To].Nonce, Balance: l.accounts[tx.To].Balance.Plus(l.credit(tx))}
			l.final = append(l.final, tx)
			delete(txs, tx.Nonce)
		}
	}
	l.mostPending = max(l.mostPending, pending)
}

// mockNode serves a ledger. One that is behind shows the block before the latest.
type mockNode struct {
	l      *ledger
	behind bool
}

func (l *ledger) serve(t *testing.T, behind bool) (url string) {
	server, node := rpc.NewServer(), &mockNode{l, behind}
	for _, namespace := range []string{"eth", "dbscp"} {
		if err := server.RegisterName(namespace, node); err != nil {
			t.Fatal(err)
		}
	}
	http := httptest.NewServer(server)
	t.Cleanup(http.Close)
	t.Cleanup(server.Stop)
	return http.URL
}

func (n *mockNode) ChainId() hexutil.Uint64 { return hexutil.Uint64(n.l.rules.ChainID) } //nolint:staticcheck // the name is the RPC method's

func (n *mockNode) GasPrice() hexutil.Uint64 { return n.BaseFee() }

func (n *mockNode) BaseFee() hexutil.Uint64 {
	n.l.mu.Lock()
	defer n.l.mu.Unlock()
	return hexutil.Uint64(n.l.rules.BaseFee)
}

func (n *mockNode) Status() map[string]int {
	n.l.mu.Lock()
	defer n.l.mu.Unlock()
	n.l.calls++
	return map[string]int{"shards": mockShards}
}

func (n *mockNode) view() (uint64, map[common.Address]bulk.State) {
	if n.behind && n.l.height > 0 {
		return n.l.height - 1, n.l.previous
	}
	return n.l.height, n.l.accounts
}

func (n *mockNode) BlockNumber() hexutil.Uint64 {
	n.l.mu.Lock()
	defer n.l.mu.Unlock()
	if !n.l.halted {
		n.l.makeBlock()
	}
	height, _ := n.view()
	return hexutil.Uint64(height)
}

func (n *mockNode) GetAccounts(addresses []common.Address) (map[string]any, error) {
	if len(addresses) > 1000 {
		return nil, fmt.Errorf("%d addresses", len(addresses))
	}
	n.l.mu.Lock()
	defer n.l.mu.Unlock()
	height, accounts := n.view()
	var list []map[string]any
	for _, a := range addresses {
		list = append(list, map[string]any{"nonce": accounts[a].Nonce, "balance": accounts[a].Balance.String()})
	}
	return map[string]any{"height": height, "accounts": list}, nil
}

func (n *mockNode) SendRawTransactions(raws []hexutil.Bytes) (answers []map[string]any, err error) {
	if len(raws) > 1000 {
		return nil, fmt.Errorf("%d transfers", len(raws))
	}
	n.l.mu.Lock()
	defer n.l.mu.Unlock()
	for _, raw := range raws {
		p, err := n.l.rules.Parse(raw)
		if errors.Is(err, transfer.ErrFeeCapTooLow) {
			answers = append(answers, map[string]any{"error": err.Error()})
			continue
		} else if err != nil {
			return nil, err
		}
		tx, err := p.Recover()
		if err != nil {
			return nil, err
		}
		answer := map[string]any{"hash": tx.Hash}
		if refusal := n.admit(tx); refusal != "" {
			answer["error"] = refusal
		}
		answers = append(answers, answer)
	}
	return answers, nil
}

func (n *mockNode) admit(tx *transfer.Tx) (refusal string) {
	l := n.l
	if l.pool[tx.From] == nil {
		l.pool[tx.From], l.servedBy[tx.From] = map[uint64]*transfer.Tx{}, map[*mockNode]bool{}
	}
	l.servedBy[tx.From][n] = true
	if answer, handled := l.intercept(tx); handled {
		return answer
	}
	switch _, seen := n.view(); {
	case tx.Nonce < l.accounts[tx.From].Nonce:
		return "nonce too low"
	case l.pool[tx.From][tx.Nonce] != nil:
		return "already known"
	case seen[tx.From].Balance.Cmp(tx.MaxCost) < 0:
		return transfer.ErrFunds.Error()
	}
	l.pool[tx.From][tx.Nonce] = tx
	l.furthestNonce = max(l.furthestNonce, tx.Nonce-l.accounts[tx.From].Nonce)
	return ""
}
