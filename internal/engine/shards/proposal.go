package shards

import (
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// Examine gets a proposal executed. Its outline may be nil.
func (sh *Shards) Examine(header *hashchain.HashBlock, leader link.Peer, outline []common.Hash) {
	b := sh.bodyOf(header)
	if b.leader != leader { // or an ask has brought what it needs
		b.leader, b.outline = leader, outline
	}
	sh.execute(b)
}

// Built takes the node's own proposal, which it has executed by building it.
func (sh *Shards) Built(header *hashchain.HashBlock, result *txchain.Result, parent statetree.Tree) {
	sh.host.Checking(header, host.ByBuilding)
	b := sh.bodyOf(header)
	b.leader, b.result, b.whole, b.witness = sh.host.Self(), result, true, witnessOf(result, parent)
}

// Executing reports whether one of a shard's proposals is being executed.
func (sh *Shards) Executing(id shard.ID) bool {
	return slices.ContainsFunc(sh.bodies, func(b *body) bool { return b.busy && sh.events.Follows(id, b.hash) })
}

// TakeCustody syncs an executed body to disk. A sub-chain needs none: it travels whole with its certificate.
func (sh *Shards) TakeCustody(hash common.Hash) {
	if b := sh.findBody(hash); b != nil {
		sh.custody.take(b.header, hash, b.result)
	}
}

// Certified notes who signed the node's own block, and so need not be sent its bundles.
func (sh *Shards) Certified(hash common.Hash, signers cert.Bitmap) {
	if b := sh.findBody(hash); b != nil {
		b.signers = signers
	}
}
