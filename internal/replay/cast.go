package replay

import (
	"context"
	"crypto/ecdsa"
	"fmt"
	"runtime"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/sync/errgroup"

	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/coin"
	"github.com/dbscp/dbscp/internal/trace"
)

const (
	// MaxTransfers bounds a run, which keeps every row and account in memory.
	MaxTransfers = 10_000_000

	// chunk is how many keys or signatures a worker makes between reports.
	chunk = 500
)

// account plays one address of the trace.
type account struct {
	original, address common.Address
	key               *ecdsa.PrivateKey // kept for senders only
	sends             uint64
	sent              coin.Amount // the values that the trace has it send

	nonce    uint64      // of the next transfer to sign
	final    uint64      // the highest nonce read from the network
	expected coin.Amount // its balance once all that is signed is final
}

type payment struct {
	from, to *account
	value    coin.Amount
}

// cast is a trace, with accounts in the place of its addresses.
type cast struct {
	byOriginal map[common.Address]*account
	accounts   []*account
	payments   []payment
}

func newCast() *cast { return &cast{byOriginal: map[common.Address]*account{}} }

// add needs the trace's total value to be in range.
func (c *cast) add(t trace.Transfer) error {
	if len(c.payments) == MaxTransfers {
		return fmt.Errorf("a run takes at most %d transfers; split the trace", MaxTransfers)
	}
	from := c.account(t.From)
	from.sends, from.sent = from.sends+1, from.sent.Plus(t.Value)
	c.payments = append(c.payments, payment{from, c.account(t.To), t.Value})
	return nil
}

func (c *cast) account(original common.Address) *account {
	a := c.byOriginal[original]
	if a == nil {
		a = &account{original: original}
		c.byOriginal[original], c.accounts = a, append(c.accounts, a)
	}
	return a
}

func (c *cast) deriveKeys(ctx context.Context, m *meter) error {
	return inParallel(ctx, c.accounts, m, func(a *account) {
		key := keyFor(a.original)
		a.address = crypto.PubkeyToAddress(key.PublicKey)
		if a.sends > 0 {
			a.key = key
		}
	})
}

// keyFor gives a key that anyone can compute.
func keyFor(original common.Address) *ecdsa.PrivateKey {
	for secret := codec.Hash("replay-key", original); ; secret = codec.Hash("replay-key", secret) {
		if key, err := crypto.ToECDSA(secret[:]); err == nil {
			return key
		}
	}
}

func inParallel[T any](ctx context.Context, items []T, m *meter, do func(T)) error {
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	for part := range slices.Chunk(items, chunk) {
		workers.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			for _, item := range part {
				do(item)
			}
			m.add(len(part))
			return nil
		})
	}
	return workers.Wait()
}
