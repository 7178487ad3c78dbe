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

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/tools/trace"
)

const (
	// A run keeps its transfers on disk, and its accounts in memory.
	maxTransfers = 100_000_000
	maxAccounts  = 20_000_000

	// chunk is how many keys or signatures a worker makes between reports.
	chunk = 500
)

// account plays one address of the trace.
type account struct {
	original, address common.Address
	number            uint32            // its place in the cast
	key               *ecdsa.PrivateKey // kept for senders only
	sends             uint64            // that it has yet to make
	sent              coin.Amount       // their values
	funds             coin.Amount       // what is left of its funding

	nonce    uint64      // of the next transfer to sign
	final    uint64      // the highest nonce read from the network
	expected coin.Amount // its balance after the payments that are final
}

// cast is a trace, with accounts in the place of its addresses.
type cast struct {
	byOriginal map[common.Address]*account
	accounts   []*account
	payments   *paymentFile
}

// add needs the trace's total value to be in range.
func (c *cast) add(t trace.Transfer) error {
	from, to := c.account(t.From), c.account(t.To)
	if c.payments.count == maxTransfers || len(c.accounts) > maxAccounts {
		return fmt.Errorf("a run takes at most %d transfers among %d addresses; split the trace", maxTransfers, maxAccounts)
	}
	from.sends, from.sent = from.sends+1, from.sent.Plus(t.Value)
	return c.payments.add(payment{from, to, t.Value})
}

func (c *cast) account(original common.Address) *account {
	a := c.byOriginal[original]
	if a == nil {
		a = &account{original: original, number: uint32(len(c.accounts))}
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
