package certify

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/rbft"
	"github.com/dbscp/dbscp/shard"
)

// instance runs RBFT for one shard's next block. It lasts as long as the shard's tip and the epoch do.
type instance struct {
	id      shard.ID
	state   *hashchain.State // any state with this tip and epoch: enough for leaders and committees
	machine *rbft.Machine
	alarm   host.Alarm

	proposals []*proposal
	certified []*hashchain.Certified // in a creation shard; the first is the one to combine
	subChain  *hashchain.SubChain    // in the combining shard

	work     time.Time // since when there has been something to propose
	urgent   bool      // and that includes a transaction
	due      time.Time // when that has waited long enough for more
	nudges   int
	proposed time.Time // when a leader was last heard to propose
	expected time.Time // until when it is worth waiting for a leader to propose, its parent having just become final
}

// proposal is a hash block that comes from its round's leader.
type proposal struct {
	wire.Proposal
	hash   common.Hash
	leader link.Peer
	vote   cert.Vote // the node's, but for the signature

	asks        int  // that its leader has sent the node
	awaitsParts bool // a sub-chain that lacks some certified blocks

	executed, sealSound bool // it has passed these checks

	// These are of the node's own proposal.
	blocks  []*hashchain.HashBlock // of a sub-chain
	tallies [2]*cert.Tally         // by phase
}

func (in *instance) find(hash common.Hash) *proposal {
	for _, p := range in.proposals {
		if p.hash == hash {
			return p
		}
	}
	return nil
}

func (in *instance) findCertified(hash common.Hash) *hashchain.Certified {
	for _, certified := range in.certified {
		if certified.Hash() == hash {
			return certified
		}
	}
	return nil
}

// settled reports whether the node has a certified block on this tip.
func (in *instance) settled() bool { return len(in.certified) > 0 || in.subChain != nil }

func (in *instance) hasCertified(hash common.Hash) bool {
	return in.findCertified(hash) != nil || in.subChain != nil && in.subChain.Hash() == hash
}

func (cf *Certifier) combines(in *instance) bool { return in.id == cf.head.Shards().Combining() }

func (cf *Certifier) running(in *instance) bool {
	return cf.instances[in.id] == in && !cf.host.Halted()
}

// Renew starts an instance for each shard whose tip or epoch is new.
func (cf *Certifier) Renew() {
	s := cf.head.State()
	cf.forgiveSilence()
	for i, in := range cf.instances {
		id := shard.ID(i)
		if in != nil && in.state.Current == s.Current && in.state.Tips[id].Hash == s.Tips[id].Hash {
			cf.pruneCertified(in)
			continue
		}
		var stretch time.Duration
		if id != cf.head.Shards().Combining() { // which executes nothing
			stretch = cf.shards.Stretch()
		}
		cf.instances[id] = &instance{id: id, state: s, machine: rbft.New(rbft.Config{
			Rounds:  cf.timetable(id),
			Ordered: !cf.head.Legacy().UnorderedRounds,
			OneStep: !cf.head.Legacy().DrawnCommittees,
			Slack:   stretch,
			Leads: func(r shard.Round) bool {
				leader, ok := s.Leader(id, r)
				return ok && cf.signer.Votes() && leader == cf.signer.Member()
			},
		})}
	}
}

// timetable returns a shard's rounds, timed from now, when the node has seen their opening block. A late block
// would otherwise cost the first leader its turn. A round's time after the block is the latest, so that restarted nodes agree.
func (cf *Certifier) timetable(id shard.ID) hashchain.Rounds {
	rounds := cf.head.State().Rounds(id)
	if !cf.head.Legacy().UnorderedRounds {
		rounds.Opened = min(max(cf.host.Timestamp(), rounds.Opened), rounds.Opened.Add(rounds.Length))
	}
	return rounds
}

func (cf *Certifier) perform(in *instance, effects []rbft.Effect) {
	for _, effect := range effects {
		if !cf.running(in) {
			return
		}
		switch effect := effect.(type) {
		case rbft.Build:
			cf.build(in, effect.Round)
		case rbft.PassOn:
			cf.passOn(in)
		case rbft.Execute:
			cf.examine(in, effect.Block)
		case rbft.Hold:
			cf.hold(effect.Block)
		case rbft.Vote:
			cf.votePhase(in, effect)
		case rbft.Forget:
			cf.forgetProposal(in, effect.Block)
		}
	}
	if at, ok := in.machine.Wake(); ok {
		cf.host.SetAlarm(&in.alarm, at, func() {
			if cf.running(in) {
				cf.perform(in, in.machine.Tick(cf.host.Now()))
			}
		})
	}
}
