package relaytx

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/shard"
)

// Position is a bundle's place in the one order of its destination.
type Position struct {
	Height epoch.Height
	Source shard.ID
}

// Compare orders positions by beacon height, then by source.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Height, q.Height), cmp.Compare(p.Source, q.Source))
}

// Notice is the hash chain's word that a bundle exists.
type Notice struct {
	Position
	Root common.Hash // the relay root of the source's block
}

// Inbox is a destination's notices of bundles that are final and not yet applied, in order.
// No method changes one in place.
type Inbox []Notice

// With returns the inbox with one more notice, which comes after all that it has.
func (in Inbox) With(n Notice) Inbox { return append(slices.Clip(in), n) }

// Awaits reports whether the bundle at a position is in the inbox.
func (in Inbox) Awaits(p Position) bool {
	_, found := in.search(p)
	return found
}

// Proves reports whether the inbox, which is that of the destination, has a notice of exactly this bundle.
func (in Inbox) Proves(destination shard.ID, b *Bundle) bool {
	i, found := in.search(b.Position())
	if !found || b.Destination != destination {
		return false
	}
	notice, ok := b.Notice()
	return ok && notice == in[i]
}

func (in Inbox) search(p Position) (int, bool) {
	return slices.BinarySearchFunc(in, p, func(n Notice, p Position) int { return n.Compare(p) })
}

// Credit is what a hash block says about the bundles that its block applies.
type Credit struct {
	// Cursor is the position of the last bundle that the shard has applied, in this block or before.
	Cursor Position
	// Notices is the hash of the notices that this block answers, or zero if it applies no bundle.
	// It lets a storer check a final block's bundles long after the inbox has moved on.
	Notices common.Hash
}

// CreditOf returns the credit of a block that applies these bundles after a cursor.
func CreditOf(destination shard.ID, cursor Position, bundles []*Bundle) (Credit, error) {
	notices := make(Inbox, len(bundles))
	for i, b := range bundles {
		var ok bool
		if notices[i], ok = b.Notice(); !ok || b.Destination != destination {
			return Credit{}, fmt.Errorf("bundle %d is malformed, or not for shard %d", i, destination)
		}
	}
	return notices.credit(cursor), nil
}

func (in Inbox) credit(cursor Position) Credit {
	if len(in) == 0 {
		return Credit{Cursor: cursor}
	}
	return Credit{in[len(in)-1].Position, codec.Hash("notices", in)}
}

// Advance moves a cursor as a block with the given anchor claims to, and returns what is left of the
// inbox. The block must have applied exactly the next bundles, all of them final by its anchor.
func (in Inbox) Advance(cursor Position, claim Credit, anchor epoch.Height) (Inbox, error) {
	applied := 0
	if i, found := in.search(claim.Cursor); found {
		applied = i + 1
	}
	if claim != in[:applied].credit(cursor) {
		return nil, errors.New("the bundles applied are not the next in the shard's order")
	}
	if claim.Cursor.Height > anchor {
		return nil, errors.New("a bundle applied was not final by the block's anchor")
	}
	return in[applied:], nil
}
