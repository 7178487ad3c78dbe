package wallet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/big"
	"os"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/genesisfile"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
)

// maxStateBytes is well above the largest table with the most landmarks.
const maxStateBytes = 64 << 20

// Verifier answers from proofs alone, with the light client.
type Verifier struct {
	URL           string
	Genesis       string // a path
	Checkpoint    string
	State         string // a path to resume from and save to, or empty
	AcceptExpired bool
	// Warn hears when an answer rests on a root of trust that stake no longer backs.
	Warn func(format string, args ...any)
}

// Account proves an account at a fresh head.
func (v *Verifier) Account(ctx context.Context, address common.Address) (*Account, error) {
	a, err := prove(ctx, v, (*client.Client).Account, address)
	if err != nil {
		return nil, err
	}
	return &Account{address, amount(a.Balance), amount(a.InFlight), a.Nonce, a.Shard, epoch.Height(a.Head.Height), true}, nil
}

// Way proves a final transfer, and whether it has been delivered.
func (v *Verifier) Way(ctx context.Context, hash common.Hash) (*Way, error) {
	t, err := prove(ctx, v, (*client.Client).Transfer, hash)
	if err != nil {
		return nil, err
	}
	w := &Way{
		Hash: hash, Status: Final, Ends: &Ends{t.From, t.To, amount(t.Value), t.FromShard, t.ToShard}, Fee: new(amount(t.Fee)),
		Block: epoch.Height(t.Block.Height), BlockHash: t.Block.Hash, Time: epoch.TimeOf(t.Block.Time), Verified: true,
	}
	if t.Delivered {
		w.Status = Delivered
	}
	w.setData(t.Data)
	return w, nil
}

func amount(proved *big.Int) coin.Amount {
	a, _ := coin.FromBig(proved) // the client made it from an amount
	return a
}

func prove[Q, A any](ctx context.Context, v *Verifier, question func(*client.Client, context.Context, Q) (*A, error), about Q) (*A, error) {
	c, err := v.dial(ctx)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	expires := c.Expires()
	expired := time.Now().After(expires)
	answer, err := question(c, ctx, about)
	switch {
	case errors.Is(err, client.ErrExpired):
		return nil, fmt.Errorf("%w with --checkpoint, or go on regardless with --accept-expired", err)
	case errors.Is(err, client.ErrNotFound):
		return nil, fmt.Errorf("%w: without --verify, the node says what it knows of it", err)
	case err != nil:
		return nil, err
	case expired:
		v.Warn("stake stopped backing the starting point at %s, so this proof relies on validators having erased their old keys; a recent --checkpoint does not",
			expires.UTC().Format(time.RFC3339))
	}
	if v.State != "" {
		if err := local.WriteFile(v.State, c.Save(), 0o600); err != nil {
			return nil, fmt.Errorf("saving the state in %s: %w", v.State, err)
		}
	}
	return answer, nil
}

func (v *Verifier) dial(ctx context.Context) (*client.Client, error) {
	g, err := genesisfile.Read(v.Genesis)
	if err != nil {
		return nil, err
	}
	config := client.Config{Genesis: genesisfile.Encode(g), Checkpoint: v.Checkpoint, AcceptExpired: v.AcceptExpired}
	if v.State != "" {
		if config.State, err = readState(v.State); err != nil {
			return nil, err
		}
	}
	return client.Dial(ctx, v.URL, config)
}

// readState returns nil for a file that is absent or empty.
func readState(path string) ([]byte, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	state, err := io.ReadAll(io.LimitReader(file, maxStateBytes))
	if len(state) == 0 {
		return nil, err
	}
	return state, err
}
