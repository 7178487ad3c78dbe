package client

import (
	"fmt"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
)

// maxLandmarks is how many epochs' closing blocks the client remembers: seven years of hourly ones.
const maxLandmarks = 1 << 16

// root is all that a client trusts. It never changes; a sync makes another.
type root struct {
	Head   *hashchain.Header // of Epoch, or the block that opened it
	Epoch  *epoch.Epoch
	Opened epoch.Time
	// Landmarks are the blocks that opened the epochs leapt through, in ascending order.
	// The last opened Epoch.
	Landmarks []landmark
	// Upgrades are those that the block which opened Epoch commits to.
	Upgrades []hashchain.Upgrade `rlp:"optional"`

	chain *hashchain.Chain // under Epoch's rules; it knows those of every earlier epoch, and of the next
}

// landmark is a trusted block, which vouches for all its ancestors.
type landmark struct {
	Height epoch.Height
	Hash   common.Hash
}

func landmarkOf(h *hashchain.Header) landmark { return landmark{h.Height, h.Hash()} }

// opening returns the root at the start of an epoch.
func opening(h *hashchain.Header, e *epoch.Epoch, chain *hashchain.Chain, earlier ...landmark) *root {
	kept := slices.Clip(earlier[max(len(earlier)+1-maxLandmarks, 0):])
	return &root{Head: h, Epoch: e, Opened: h.Time, Landmarks: append(kept, landmarkOf(h)), Upgrades: chain.Upgrades(), chain: chain}
}

// at returns the root at a later block of the same epoch.
func (r root) at(h *hashchain.Header) *root {
	r.Head = h
	return &r
}

// expires returns the earliest time at which evidence against the root's table can cease to count.
// That takes the close of its own epoch, and of withdrawal_epochs - 1 more, which no upgrade can shorten.
func (r *root) expires() time.Time {
	closes, later := max(r.Opened.Add(r.chain.EpochTime), r.Head.Time), r.chain.In(r.Epoch.Number+1)
	return closes.Add(epoch.Span(later.WithdrawalEpochs-1) * later.EpochTime).Clock()
}

// Expires returns the time until which stake backs the client's root of trust. Sync before then to
// extend it. If it has passed before the first sync, that sync rests on old keys having been erased.
func (c *Client) Expires() time.Time { return c.root.Load().expires() }

func (c *Client) checkAge(r *root) error {
	expires, now := r.expires(), c.now()
	if r.Head.Height == 0 || c.acceptExpired || !now.After(expires) {
		return nil
	}
	return fmt.Errorf("%w: the validators of block %d have been free to withdraw their stake for %v; start from a newer checkpoint",
		ErrExpired, r.Head.Height, now.Sub(expires).Round(time.Second))
}
