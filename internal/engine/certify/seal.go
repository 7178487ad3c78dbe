package certify

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

// waitingSeal returns the seal that the node would propose in a shard, or nil.
func (cf *Certifier) waitingSeal(in *instance) *archive.Seal {
	st := cf.shards.Storer(in.id)
	if st == nil || !st.AtTip() || !cf.signer.Votes() || !in.state.Current.Table[cf.signer.Member()].Holds(in.id) {
		return nil
	}
	return cf.archive.Seal(in.id, in.state.Tips[in.id].Height)
}

// sealsWithWork reports whether a round's block may have a seal beside its transfers and credits. Only every other
// round's may, so that a seal which members cannot check never halts a shard.
func (in *instance) sealsWithWork(round shard.Round) bool {
	return (round-in.state.Rounds(in.id).First)%2 == 0
}

// checkSeal sets about a proposal's seal, if it has one, while its body is executed.
func (cf *Certifier) checkSeal(in *instance, p *proposal) {
	if p.Block.Seal != nil {
		cf.archive.Check(&p.Block, p.leader, func() {
			p.sealSound = true
			cf.judge(in, p)
		})
	}
}

// judge tells the machine that a creation shard's proposal is valid, once both its body and its seal are.
func (cf *Certifier) judge(in *instance, p *proposal) {
	if p.executed && (p.Block.Seal == nil || p.sealSound) && cf.running(in) {
		cf.perform(in, in.machine.Valid(cf.host.Now(), p.hash))
	}
}

// hold syncs to disk all that a vote for a proposal promises to keep.
func (cf *Certifier) hold(block common.Hash) {
	cf.shards.TakeCustody(block)
	cf.archive.Hold(block)
}
