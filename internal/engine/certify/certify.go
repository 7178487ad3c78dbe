// Package certify runs RBFT in every shard: as a leader, as a member, and in the combining shard. It verifies
// what comes in, feeds the machines of package rbft, and performs their effects. Its result is a certified sub-chain.
package certify

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/engine/signer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// Certifier is a node's part in certifying every shard's next block.
type Certifier struct {
	host     *host.Host
	head     *head.Head
	peers    *peers.Peers
	signer   *signer.Signer
	archive  *archivist.Archivist
	shards   *shards.Shards
	combined func()

	instances []*instance             // by shard
	silent    map[link.Peer]time.Time // when each was last asked for a vote in vain
}

// New returns a certifier that does nothing until [Certifier.Renew]. It calls combined when it has a sub-chain.
func New(h *host.Host, hd *head.Head, ps *peers.Peers, sg *signer.Signer, ar *archivist.Archivist, sh *shards.Shards, combined func()) *Certifier {
	return &Certifier{h, hd, ps, sg, ar, sh, combined, make([]*instance, hd.Shards()), map[link.Peer]time.Time{}}
}

// SubChain returns the certified sub-chain on the combining shard's tip, or nil.
func (cf *Certifier) SubChain() *hashchain.SubChain { return cf.combining().subChain }

// Follows reports whether a shard's proposal is still in the running.
func (cf *Certifier) Follows(id shard.ID, block common.Hash) bool {
	return cf.instances[id].find(block) != nil
}

// Valid says that a shard's proposal has been executed, and is valid.
func (cf *Certifier) Valid(id shard.ID, block common.Hash) {
	in := cf.instances[id]
	if p := in.find(block); p != nil {
		p.executed = true
		cf.judge(in, p)
	}
}

// Busy tells a shard's machine whether one of its proposals is being executed.
func (cf *Certifier) Busy(id shard.ID) {
	in := cf.instances[id]
	cf.perform(in, in.machine.Busy(cf.host.Now(), cf.shards.Executing(id)))
}

// Nudge says that a shard may have work.
func (cf *Certifier) Nudge(id shard.ID) { cf.nudge(cf.instances[id]) }

// NudgeAll says that any shard may have work.
func (cf *Certifier) NudgeAll() {
	for _, in := range cf.instances {
		cf.nudge(in)
	}
}

// Answer returns the job that serves a creation shard's certified block, or nil if the node has none.
func (cf *Certifier) Answer(item wire.Item) peers.Answer {
	if certified := cf.findCertified(item.Hash); certified != nil {
		return peers.Ready(&wire.Certified{Certified: *certified})
	}
	return nil
}
