package relaytx

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/merkle"
)

// Proof shows that one relay is under a block's relay root.
type Proof struct {
	Route
	Relay    Relay
	InBundle merkle.Path // its index is the relay's place in the bundle
	InBlock  merkle.Path
}

// Prove returns the proof of the bundle's i'th relay.
func (b *Bundle) Prove(i int) *Proof {
	return &Proof{b.Route, b.Relays[i], merkle.Prove(b.leaves(), i), b.Path}
}

// Holds reports whether the proof leads to a relay root, which the caller takes from its own hash chain.
func (p *Proof) Holds(relayRoot common.Hash) bool {
	relays, inBundle := p.InBundle.Root(p.Relay.leaf())
	root, inBlock := p.InBlock.Root(p.leaf(p.InBundle.Size, relays))
	return inBundle && inBlock && root == relayRoot
}
