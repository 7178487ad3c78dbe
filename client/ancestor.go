package client

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/rlp"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

// maxWalk is the most parent hashes that the client follows to reach one block.
const maxWalk = 1 << 17

// ancestor is a [proof.Decided] whose decision is of no interest, because a hash vouches for it.
type ancestor struct {
	Header hashchain.Header
	Rest   []rlp.RawValue `rlp:"tail"`
}

// headerAt proves the header at a height from 1 to the root's head. Only the root's own table is taken
// at its word: the validators of an earlier epoch may have nothing left to lose.
func (c *Client) headerAt(ctx context.Context, r *root, height epoch.Height) (*hashchain.Header, error) {
	switch {
	case height == 0 || height > r.Head.Height:
		return nil, invalid("it names block %d, and the head is block %d", height, r.Head.Height)
	case height == r.Head.Height:
		return r.Head, nil
	}
	i, _ := slices.BinarySearchFunc(r.Landmarks, height, func(l landmark, h epoch.Height) int { return cmp.Compare(l.Height, h) })
	if i < len(r.Landmarks) {
		return c.walkBack(ctx, r.Landmarks[i], height, batchFor(r.Epoch.Table))
	}
	d, err := fetch[proof.Decided](ctx, c.node, "dbscp_getDecided", height)
	if err != nil {
		return nil, err
	}
	if d.Header.Height != height {
		return nil, invalid("block %d in place of block %d", d.Header.Height, height)
	}
	return &d.Header, r.verifyDecided(d)
}

// walkBack follows parent hashes from a trusted block down to a height above 0, and returns the header there.
func (c *Client) walkBack(ctx context.Context, from landmark, to epoch.Height, batch int) (header *hashchain.Header, err error) {
	if from.Height-to > maxWalk {
		return nil, fmt.Errorf("block %d is more than %d blocks below the nearest trusted one: start from a checkpoint just above it", to, maxWalk)
	}
	for want := from; want.Height >= to; {
		var heights []epoch.Height
		for h := want.Height; h >= to && len(heights) < batch; h-- {
			heights = append(heights, h)
		}
		ancestors, err := fetchEach[ancestor](ctx, c.node, "dbscp_getDecided", heights)
		if err != nil {
			return nil, err
		}
		for _, a := range ancestors {
			if header = &a.Header; landmarkOf(header) != want {
				return nil, invalid("its block %d is not %v", want.Height, want.Hash)
			}
			want = landmark{want.Height - 1, header.Parent}
		}
	}
	return header, nil
}
