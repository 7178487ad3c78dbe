//go:build linux

package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/params"
	"github.com/ethereum/go-ethereum/rpc"

	"github.com/dbscp/dbscp/internal/config/preset"
)

const (
	senders     = 6 // the first dev accounts; the others are free to stake
	receivers   = 12
	maxUnsure   = 60 // transfers with no receipt yet
	resendAfter = 3 * time.Second
	loadPace    = 150 * time.Millisecond
	perBatch    = 200
)

// payment is one transfer, and the first receipt that any node served for it.
type payment struct {
	tx      *types.Transaction
	from    common.Address
	sent    time.Time
	receipt json.RawMessage
}

// load behaves as wallets do: it sends transfers through each node in turn, whether or not that one is
// up, and sends them again until it has their receipts. It works out every balance by itself.
type load struct {
	habits
	n        *network
	payments []*payment
	unsure   []*payment
	balances map[common.Address]*big.Int
	errors   map[string]int

	receipts atomic.Int64
	signed   atomic.Int64 // the last nonce
	settled  atomic.Int64 // the nonces below it all have their receipts
	draining atomic.Bool
	wallet   sync.WaitGroup
}

// habits are where a load differs from the usual.
type habits struct {
	// trusting wallets never send again what a node has accepted.
	trusting bool
	// feeCap, if set, is offered in place of the genesis's base fee, with no tip. The balances then leave out the fees.
	feeCap *big.Int
}

func startLoad(n *network) *load { return startLoadAt(n, n.nodes, habits{}) }

func startLoadAt(n *network, nodes []*process, h habits) *load {
	l := &load{habits: h, n: n, balances: map[common.Address]*big.Int{}, errors: map[string]int{}}
	for _, a := range n.genesis.Accounts[:senders] {
		l.balances[a.Address] = a.Balance.Big()
	}
	for i := range receivers {
		l.balances[receiver(i)] = new(big.Int)
	}
	nodes = slices.Clone(nodes)
	l.wallet.Go(func() {
		for turn := 0; n.t.Context().Err() == nil && (!l.draining.Load() || len(l.unsure) > 0); turn++ {
			if !l.draining.Load() && len(l.unsure) < maxUnsure {
				l.pay()
			}
			l.visit(nodes[turn%len(nodes)])
			time.Sleep(loadPace)
		}
		l.receipts.Store(-1)
	})
	n.t.Cleanup(func() {
		if l.wallet.Wait(); n.t.Failed() {
			n.t.Logf("%d of %d transfers have no receipt; the nodes' errors were %v", len(l.unsure), len(l.payments), l.errors)
		}
	})
	return l
}

func receiver(i int) common.Address { return common.Address{0xe2, 0xe, byte(i % receivers)} }

// pay signs each sender's next transfer.
func (l *load) pay() {
	p := &l.n.genesis.Params
	signer, price := types.LatestSignerForChainID(new(big.Int).SetUint64(p.ChainID)), new(big.Int).SetUint64(p.BaseFee)
	nonce := len(l.payments) / senders
	l.signed.Store(int64(nonce))
	for i := range senders {
		from, to := preset.DevAddress(i), receiver(nonce+5*i)
		value := big.NewInt(int64(1 + len(l.payments)))
		tx := types.MustSignNewTx(preset.DevKey(i), signer, &types.LegacyTx{Nonce: uint64(nonce), To: &to, Value: value, Gas: params.TxGas, GasPrice: price})
		cost := tx.Cost()
		if l.feeCap != nil {
			tx, cost = types.MustSignNewTx(preset.DevKey(i), signer, &types.DynamicFeeTx{Nonce: uint64(nonce), To: &to, Value: value, Gas: params.TxGas, GasFeeCap: l.feeCap}), value
		}
		l.balances[from].Sub(l.balances[from], cost)
		l.balances[to].Add(l.balances[to], tx.Value())
		next := &payment{tx: tx, from: from}
		l.payments, l.unsure = append(l.payments, next), append(l.unsure, next)
	}
}

// visit sends a node what is due, and asks it for the receipts that are missing.
func (l *load) visit(p *process) {
	due := slices.DeleteFunc(slices.Clone(l.unsure), func(pay *payment) bool {
		return time.Since(pay.sent) < resendAfter || l.trusting && !pay.sent.IsZero()
	})
	sends := make([]rpc.BatchElem, len(due))
	for i, pay := range due {
		raw, _ := pay.tx.MarshalBinary() // a signed transaction has an encoding
		sends[i] = rpc.BatchElem{Method: "eth_sendRawTransaction", Args: []any{hexutil.Bytes(raw)}, Result: new(common.Hash)}
	}
	if len(sends) > 0 && l.failed(p.rpc.BatchCall(sends)) {
		return
	}
	for i, pay := range due {
		if !l.failed(sends[i].Error) {
			pay.sent = time.Now()
		}
	}
	// Nonces become final in order, so after a nonce with no receipt at all there is no point in asking.
	for payments := range slices.Chunk(l.unsure, senders) {
		receipts, err := p.receipts(payments)
		l.failed(err)
		before := l.receipts.Load()
		for i, receipt := range receipts {
			if payments[i].receipt = receipt; receipt != nil {
				l.receipts.Add(1)
			}
		}
		if l.receipts.Load() == before {
			break
		}
	}
	l.unsure = slices.DeleteFunc(l.unsure, func(pay *payment) bool { return pay.receipt != nil })
	if len(l.unsure) > 0 {
		l.settled.Store(int64(l.unsure[0].tx.Nonce()))
	} else {
		l.settled.Store(int64(len(l.payments) / senders))
	}
}

// failed counts an error, which is to be expected among faults, to show if the test fails.
func (l *load) failed(err error) bool {
	if err != nil {
		l.errors[fmt.Sprintf("%.100s", err)]++
	}
	return err != nil
}

// receipts returns nil for each that the node does not have, and the last error that it gave for any.
func (p *process) receipts(payments []*payment) (receipts []json.RawMessage, err error) {
	receipts = make([]json.RawMessage, len(payments))
	calls := make([]rpc.BatchElem, len(payments))
	for i, pay := range payments {
		calls[i] = rpc.BatchElem{Method: "eth_getTransactionReceipt", Args: []any{pay.tx.Hash()}, Result: &receipts[i]}
	}
	if err := p.rpc.BatchCall(calls); err != nil {
		return nil, err
	}
	for i, call := range calls {
		if call.Error != nil {
			err = call.Error
		}
		if call.Error != nil || string(receipts[i]) == "null" {
			receipts[i] = nil
		}
	}
	return receipts, err
}

// awaitReceipts waits until the network has made some more transfers final.
func (l *load) awaitReceipts() {
	l.n.t.Helper()
	target := l.receipts.Load() + 3*senders
	await(l.n.t, "more receipts", func() bool { return l.receipts.Load() >= target })
}

// awaitEverySender waits until each sender has the receipt of a transfer that it has yet to sign.
func (l *load) awaitEverySender() {
	l.n.t.Helper()
	next := l.signed.Load() + 1
	await(l.n.t, "a new receipt for every sender", func() bool { return l.settled.Load() > next })
}

// finish waits until every transfer has a receipt.
func (l *load) finish() {
	l.n.t.Helper()
	l.draining.Store(true)
	await(l.n.t, "the last receipts", func() bool { return l.receipts.Load() < 0 })
	l.wallet.Wait()
}

// check checks that every running node serves each receipt as it was first served, and the exact balances.
func (l *load) check() {
	t := l.n.t
	t.Helper()
	l.n.awaitNewBlock()
	for _, p := range l.n.running() {
		for payments := range slices.Chunk(l.payments, perBatch) {
			var receipts []json.RawMessage
			p.await("an answer for every receipt", func() bool {
				var err error
				receipts, err = p.receipts(payments)
				return err == nil
			})
			for i, pay := range payments {
				if !bytes.Equal(receipts[i], pay.receipt) {
					t.Fatalf("a receipt was first served as\n%s\nand %v now serves\n%s", pay.receipt, p, receipts[i])
				}
			}
		}
		for account, want := range l.balances {
			if got := p.balance(account); got.Cmp(want) != 0 {
				t.Fatalf("%v says that %v has %v wei, and it should have %v", p, account, got, want)
			}
		}
	}
	t.Logf("%d receipts are unchanged, and the balances exact", len(l.payments))
}

// settle ends a test of faults: nothing was lost, changed or signed twice.
func (l *load) settle() {
	l.n.t.Helper()
	l.finish()
	l.check()
	l.n.checkAgreement()
	l.n.checkNobodySignedTwice()
}

// resumes runs a repair, and logs how long every node then took to have a new block.
func (l *load) resumes(after string, repair func()) {
	l.n.t.Helper()
	began := time.Now()
	repair()
	l.n.awaitNewBlock()
	l.n.t.Logf("blocks resumed %v after %s", time.Since(began).Round(10*time.Millisecond), after)
	l.awaitReceipts()
}
