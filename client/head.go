package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

// patience is how many heartbeats, each with an index of Caravel to decide it, a head stays fresh.
const patience = 3

// Block is a beacon block that is proved to be final.
type Block struct {
	Height uint64
	Hash   common.Hash
	Time   time.Time
}

// String returns HEIGHT:HASH, which serves as a checkpoint.
func (b Block) String() string { return fmt.Sprintf("%d:%s", b.Height, b.Hash) }

func blockOf(h *hashchain.Header) Block { return Block{uint64(h.Height), h.Hash(), h.Time.Clock()} }

// Sync proves the node's head, and makes it the root of trust. Every other question begins with it.
func (c *Client) Sync(ctx context.Context) (Block, error) {
	r, err := c.sync(ctx)
	if err != nil {
		return Block{}, err
	}
	return blockOf(r.Head), nil
}

// sync keeps nothing unless it ends at a fresh head, so no node can strand the client halfway.
func (c *Client) sync(ctx context.Context) (*root, error) {
	select {
	case c.syncing <- struct{}{}:
		defer func() { <-c.syncing }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	r := c.root.Load()
	if err := c.checkAge(r); err != nil {
		return nil, err
	}
	for {
		latest, err := find[proof.Decided](ctx, c.node, "dbscp_getDecided", "latest")
		switch {
		case errors.Is(err, ErrInvalid):
			return nil, cmp.Or(c.findNewer(ctx, r), err)
		case err != nil:
			return nil, err
		case latest == nil:
			return nil, fmt.Errorf("%w: it has no block yet", ErrStale)
		case latest.Header.Epoch > r.Epoch.Number:
			// Leaping takes time, so the head is asked for again afterwards.
			if r, err = c.leapTo(ctx, r, latest.Header.Epoch); err != nil {
				return nil, err
			}
			continue
		}
		if r, err = c.advance(r, latest); err != nil {
			return nil, err
		}
		if err := c.checkFresh(r); err != nil {
			return nil, err
		}
		c.root.Store(r)
		return r, nil
	}
}

// advance moves a root to a head of its own epoch.
func (c *Client) advance(r *root, d *proof.Decided) (*root, error) {
	switch h := &d.Header; {
	case h.Hash() == r.Head.Hash():
		return r, nil
	case h.Height < r.Head.Height:
		return nil, fmt.Errorf("%w: it is at block %d, and block %d is already proved; ask another node", ErrStale, h.Height, r.Head.Height)
	case h.Height == r.Head.Height:
		return nil, invalid("its block %d is not the one already proved", h.Height)
	}
	if err := r.verifyDecided(d); err != nil {
		return nil, err
	}
	return r.at(new(d.Header)), nil
}

// checkFresh also refuses a head far in the future, as a clock that slow would let stale ones pass.
func (c *Client) checkFresh(r *root) error {
	h := r.Head
	limit := freshFor(r.chain.In(h.Epoch))
	if h.Opens != nil { // the next block comes at the next epoch's pace
		limit = max(limit, freshFor(r.chain.In(h.Epoch+1)))
	}
	switch age := c.now().Sub(h.Time.Clock()).Truncate(time.Millisecond); {
	case age > limit:
		return fmt.Errorf("%w: block %d is %v old, and the limit is %v; ask another node, or check this machine's clock", ErrStale, h.Height, age, limit)
	case age < -limit:
		return fmt.Errorf("%w: block %d is stamped %v in the future; check this machine's clock", ErrStale, h.Height, age.Abs())
	}
	return nil
}

func freshFor(c *hashchain.Chain) time.Duration {
	return (patience*(c.Heartbeat+4*c.Lambda) + c.MaxClockSkew).Duration()
}
