package relaytx

import (
	"maps"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/shard"
)

// Relay is a credit that has been debited in another shard.
type Relay struct {
	Tx     common.Hash
	From   common.Address
	To     common.Address
	Amount coin.Amount
	Data   []byte // the operation, in a relay to the beacon; otherwise empty
}

// Route says where a bundle comes from and where it goes.
type Route struct {
	Source      shard.ID
	Height      shard.Height // of the source's block
	Destination shard.ID
}

// Bundle is one block's relays to one destination, in the order of their transactions.
type Bundle struct {
	Route
	// Final is the beacon height that made the source's block final, or zero until one has.
	Final  epoch.Height
	Relays []Relay
	Path   merkle.Path // from this bundle to the block's relay root
}

// Position returns a final bundle's place in its destination's order.
func (b *Bundle) Position() Position { return Position{b.Final, b.Source} }

// FinalAt returns a copy of the bundle, as made final by a beacon block.
func (b Bundle) FinalAt(h epoch.Height) *Bundle {
	b.Final = h
	return &b
}

// Notice returns the notice that the bundle answers if it is genuine, and false if it cannot be.
// It proves nothing until it is found in an inbox of the caller's own hash chain.
func (b *Bundle) Notice() (Notice, bool) {
	root, ok := b.Path.Root(b.ownLeaf())
	return Notice{b.Position(), root}, ok && len(b.Relays) > 0
}

func (b *Bundle) leaves() []common.Hash {
	leaves := make([]common.Hash, len(b.Relays))
	for i := range b.Relays {
		leaves[i] = b.Relays[i].leaf()
	}
	return leaves
}

func (r *Relay) leaf() common.Hash { return merkle.Leaf(codec.Encode(r)) }

func (b *Bundle) ownLeaf() common.Hash { return b.leaf(uint64(len(b.Relays)), merkle.Root(b.leaves())) }

// leaf covers the count, without which a path would not fix a relay's index.
func (r Route) leaf(count uint64, relays common.Hash) common.Hash {
	return merkle.Leaf(codec.Encode([]any{r, count, relays}))
}

// Outbox collects the relays of one block by destination.
type Outbox map[shard.ID][]Relay

// Sealed is the relays of a finished block.
type Sealed struct {
	Bundles      []*Bundle // in ascending order of destination
	Root         common.Hash
	Destinations shard.Set
}

// Seal bundles the relays of the source's block at a height.
func (o Outbox) Seal(source shard.ID, height shard.Height) Sealed {
	var sealed Sealed
	var leaves []common.Hash
	for _, destination := range slices.Sorted(maps.Keys(o)) {
		b := &Bundle{Route: Route{source, height, destination}, Relays: o[destination]}
		sealed.Bundles = append(sealed.Bundles, b)
		sealed.Destinations = sealed.Destinations.With(destination)
		leaves = append(leaves, b.ownLeaf())
	}
	tree := merkle.NewTree(leaves)
	for i, b := range sealed.Bundles {
		b.Path = tree.Prove(i)
	}
	sealed.Root = tree.Root()
	return sealed
}

// Count returns the number of relays in the bundles.
func Count(bundles []*Bundle) (relays int) {
	for _, b := range bundles {
		relays += len(b.Relays)
	}
	return relays
}

// Fit returns the longest run of the first bundles that has at most so many relays.
func Fit(bundles []*Bundle, relays int) []*Bundle {
	for i, b := range bundles {
		if relays -= len(b.Relays); relays < 0 {
			return bundles[:i]
		}
	}
	return bundles
}
