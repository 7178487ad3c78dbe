package client

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

var errOtherChain = errors.New("it is not on the chain of the genesis file and the saved state")

// parseCheckpoint returns nil for no checkpoint.
func parseCheckpoint(text string) (*landmark, error) {
	if text == "" {
		return nil, nil
	}
	var l landmark
	number, hash, _ := strings.Cut(strings.TrimSpace(text), ":")
	height, err := strconv.ParseUint(number, 10, 64)
	if err != nil || l.Hash.UnmarshalText([]byte(hash)) != nil {
		return nil, fmt.Errorf("the checkpoint %.100q is not HEIGHT:HASH, as dbscp status shows it", text)
	}
	l.Height = epoch.Height(height)
	return &l, nil
}

// adopt returns the later of a checkpoint and a root.
func (c *Client) adopt(ctx context.Context, checkpoint landmark, r, genesis *root) (*root, error) {
	if checkpoint.Height > r.Head.Height {
		return c.rootAt(ctx, checkpoint, genesis)
	}
	header := genesis.Head
	if checkpoint.Height > 0 {
		var err error
		if header, err = c.headerAt(ctx, r, checkpoint.Height); err != nil {
			return nil, err
		}
	}
	if landmarkOf(header) != checkpoint {
		return nil, errOtherChain
	}
	return r, nil
}

// rootAt returns the root at a checkpoint above height 0.
func (c *Client) rootAt(ctx context.Context, checkpoint landmark, genesis *root) (*root, error) {
	d, err := fetch[proof.Decided](ctx, c.node, "dbscp_getDecided", checkpoint.Height)
	if err != nil {
		return nil, err
	}
	if landmarkOf(&d.Header) != checkpoint {
		return nil, invalid("its block %d has the hash %v", checkpoint.Height, d.Header.Hash())
	}
	r := genesis
	if d.Header.Epoch > 0 {
		if r, err = c.openingOf(ctx, &d.Header); err != nil {
			return nil, err
		}
	}
	// Signatures cover the genesis hash, so this ties the checkpoint to the genesis file.
	if err := r.verifyDecided(d); err != nil {
		return nil, err
	}
	return r.at(new(d.Header)), nil
}

// openingOf finds a trusted header's epoch by hashes alone: the ancestor that opened it commits to it.
func (c *Client) openingOf(ctx context.Context, h *hashchain.Header) (*root, error) {
	leaps, err := c.fetchLeaps(ctx, h.Epoch-1, 1)
	if err != nil {
		return nil, err
	}
	height, e := leaps[0].Closing.Header.Height, leaps[0].Opens
	if height == 0 || height >= h.Height {
		return nil, invalid("block %d cannot have opened the epoch of block %d", height, h.Height)
	}
	opener, err := c.walkBack(ctx, landmark{h.Height - 1, h.Parent}, height, batchFor(e.Table))
	if err != nil {
		return nil, err
	}
	if opener.Opens == nil || *opener.Opens != e.Hash() || e.Number != h.Epoch {
		return nil, invalid("block %d did not open that epoch %d", height, h.Epoch)
	}
	chain, err := c.chain.After(opener, leaps[0].Upgrades)
	if err != nil && !newer(err) {
		return nil, invalid("block %d: %w", height, err)
	} else if err != nil {
		return nil, err
	}
	return opening(opener, e, chain), nil
}
