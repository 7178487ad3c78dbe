package mempool

import (
	"encoding/binary"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/transfer"
)

var (
	rich   = Account{Balance: coin.Coins(1)}
	start  = time.Unix(0, 0)
	hashes atomic.Uint64
)

func address(sender int) (a common.Address) {
	binary.BigEndian.PutUint64(a[:], uint64(sender))
	return a
}

// newTx returns a transfer of one byte with a new hash. The pool looks at no signature.
func newTx(sender int, nonce, price, cost uint64) *transfer.Tx {
	p := &transfer.Parsed{
		Raw: []byte{0}, Nonce: nonce, MaxCost: coin.Wei(cost),
		Price: coin.Wei(price), FeeCap: coin.Wei(price), TipCap: coin.Wei(price),
	}
	binary.BigEndian.PutUint64(p.Hash[:], hashes.Add(1))
	return &transfer.Tx{Parsed: p, From: address(sender)}
}

func add(t testing.TB, p *Pool, tx *transfer.Tx, sender Account, want error) *transfer.Tx {
	t.Helper()
	if err := p.Add(tx, sender, start); !errors.Is(err, want) {
		t.Fatalf("nonce %d: got %v, want %v", tx.Nonce, err, want)
	}
	return tx
}

func wantDropped(t *testing.T, p *Pool, tx *transfer.Tx, want string) {
	t.Helper()
	if reason, _ := p.Dropped(tx.Hash); !strings.HasPrefix(reason, want) || p.Get(tx.Hash) != nil {
		t.Fatalf("nonce %d: dropped for %q, want %q", tx.Nonce, reason, want)
	}
}

func TestFundsCountPendingTransfers(t *testing.T) {
	p, sender := New(DefaultLimits), Account{Balance: coin.Wei(20)}
	add(t, p, newTx(0, 0, 1, 3), sender, nil)
	add(t, p, newTx(0, 1, 1, 19), sender, ErrFunds)
	add(t, p, newTx(0, 1, 1, 17), sender, nil)
}

func TestAReplacementNeedsATenthMore(t *testing.T) {
	p := New(DefaultLimits)
	old := add(t, p, newTx(0, 0, 100, 1), rich, nil)
	add(t, p, old, rich, ErrKnown)
	add(t, p, newTx(0, 0, 109, 1), rich, ErrUnderpriced)
	lowTip := newTx(0, 0, 200, 1)
	lowTip.TipCap = coin.Wei(109)
	add(t, p, lowTip, rich, ErrUnderpriced)
	next := add(t, p, newTx(0, 0, 110, 1), rich, nil)
	wantDropped(t, p, old, "replaced by transaction "+next.Hash.Hex())
}

func TestAFullPoolEvictsGappedAndThenCheaperTransfers(t *testing.T) {
	limits := DefaultLimits
	limits.Transfers = 2
	p := New(limits)
	cheap := add(t, p, newTx(0, 0, 5, 1), rich, nil)
	gapped := add(t, p, newTx(1, 1, 99, 1), rich, nil)
	add(t, p, newTx(2, 1, 999, 1), rich, ErrFull)
	add(t, p, newTx(2, 0, 5, 1), rich, nil)
	wantDropped(t, p, gapped, reasonEvicted)
	add(t, p, newTx(3, 0, 5, 1), rich, ErrFull)
	add(t, p, newTx(2, 1, 6, 1), rich, nil)
	wantDropped(t, p, cheap, reasonEvicted)
}

func TestGetIsSafeFromOtherGoroutines(t *testing.T) {
	p := New(DefaultLimits)
	kept := add(t, p, newTx(0, 0, 1, 1), rich, nil)
	var reader sync.WaitGroup
	reader.Go(func() {
		for range 1000 {
			if p.Get(kept.Hash) != kept {
				t.Error("a pending transfer is missing")
			}
		}
	})
	for nonce := range uint64(1000) {
		add(t, p, newTx(1, nonce, 1, 1), Account{nonce, rich.Balance}, nil)
	}
	reader.Wait()
}

func BenchmarkHundredCandidatesOfAFullPool(b *testing.B) {
	p := New(DefaultLimits)
	for i := range DefaultLimits.Transfers {
		add(b, p, newTx(i, 0, uint64(i%97), 1), rich, nil)
	}
	for b.Loop() {
		p.Candidates(100, nil)
	}
}

func BenchmarkAddAndSettleWithThousandsPending(b *testing.B) {
	const pending = 8000
	p, account := New(DefaultLimits), rich
	for nonce := range uint64(pending) {
		add(b, p, newTx(0, nonce, 1, 1), account, nil)
	}
	for b.Loop() {
		if err := p.Add(newTx(0, account.Nonce+pending, 1, 1), account, start); err != nil {
			b.Fatal(err)
		}
		account.Nonce++
		p.Settle(address(0), account, func(common.Hash) bool { return true })
	}
}
