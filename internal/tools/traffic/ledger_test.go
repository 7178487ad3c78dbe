package traffic

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/tools/bulk"
	"github.com/dbscp/dbscp/shard"
)

const testShards = shard.Count(4)

var testRules = transfer.Rules{ChainID: 1337, BaseFee: 1e9}

// ledger plays a node: it pools transfers, and makes some of them final each second.
type ledger struct {
	mu       sync.Mutex
	rules    transfer.Rules
	states   map[common.Address]bulk.State
	pool     []*transfer.Tx
	final    []*transfer.Tx
	capacity int // transfers a block
	peak     int // of the pool
	down     bool
	warnings int
}

func newLedger() *ledger {
	l := &ledger{rules: testRules, states: map[common.Address]bulk.State{}, capacity: maxBacklog}
	for i := range preset.DevAccounts {
		l.states[preset.DevAddress(i)] = bulk.State{Balance: coin.Coins(1e9)}
	}
	return l
}

func (l *ledger) GetAccounts(addresses []common.Address) (map[string][]bulk.State, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down {
		return nil, errors.New("down")
	}
	var states []bulk.State
	for _, a := range addresses {
		states = append(states, l.states[a])
	}
	return map[string][]bulk.State{"accounts": states}, nil
}

func (l *ledger) GasPrice() hexutil.Uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return hexutil.Uint64(l.rules.BaseFee)
}

func (l *ledger) SendRawTransactions(raws []hexutil.Bytes) ([]bulk.Verdict, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, raw := range raws {
		parsed, err := l.rules.Parse(raw)
		if err != nil {
			return nil, err
		}
		tx, err := parsed.Recover()
		if err != nil {
			return nil, err
		}
		l.pool = append(l.pool, tx)
	}
	l.peak = max(l.peak, len(l.pool))
	return make([]bulk.Verdict, len(raws)), nil
}

func (l *ledger) makeBlock() {
	l.mu.Lock()
	defer l.mu.Unlock()
	var waiting []*transfer.Tx
	room := l.capacity
	for _, tx := range l.pool {
		from := l.states[tx.From]
		rest, affords := from.Balance.Sub(tx.MaxCost)
		switch {
		case tx.Nonce < from.Nonce || !affords:
		case tx.Nonce > from.Nonce || room == 0:
			waiting = append(waiting, tx)
		default:
			l.states[tx.From] = bulk.State{Nonce: from.Nonce + 1, Balance: rest}
			l.states[tx.To] = bulk.State{Nonce: l.states[tx.To].Nonce, Balance: l.states[tx.To].Balance.Plus(tx.Value)}
			l.final, room = append(l.final, tx), room-1
		}
	}
	l.pool = waiting
}

func (l *ledger) change(edit func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	edit()
}

// pass lets some seconds go by, and returns the transfers that they made final.
func (l *ledger) pass(seconds int) []*transfer.Tx {
	before := len(l.final)
	for range seconds {
		time.Sleep(time.Second) // of synctest's clock
		l.makeBlock()
	}
	return l.final[before:]
}

// start runs a generator, and returns what stops it and gives its error.
func (l *ledger) start(t *testing.T, rate int) (stop func() error) {
	server := rpc.NewServer()
	if err := errors.Join(server.RegisterName("dbscp", l), server.RegisterName("eth", l)); err != nil {
		t.Fatal(err)
	}
	client := rpc.DialInProc(server)
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error)
	go func() {
		result <- Run(ctx, Config{client, testRules, testShards, rate, func() { l.change(func() { l.warnings++ }) }})
	}()
	return func() error {
		defer server.Stop()
		defer client.Close()
		cancel()
		return <-result
	}
}
