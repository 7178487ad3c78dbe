package certify

import (
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// A shard whose block has just become final may be about to propose the next. If the combining leader did not wait
// for it, shards would fall into groups that take turns, each waiting out the other's beacon block. So it waits,
// unless that shard's leader says that it is idle.

// graceShare of collect_time is how long a shard has to propose, or say that it is idle, after a block that was not loaded.
const graceShare = 4

// Expect notes the shards that a beacon block has just given a new tip.
func (cf *Certifier) Expect(block *hashchain.Block) {
	if len(block.HashBlocks()) == 0 || !cf.signer.Votes() {
		return
	}
	now, away := cf.host.Now(), cf.peers.Away()
	for _, header := range block.HashBlocks() {
		switch in := cf.instances[header.Shard]; {
		case header.TxCount >= shards.LoadedTransactions:
			in.expected = now.Add(cf.head.RoundTime() + cf.shards.Stretch())
		case !cf.head.Legacy().DrawnCommittees && !away(in.leader(0)):
			in.expected = now.Add(cf.head.Chain().CollectTime.Duration() / graceShare)
		}
	}
}

// leader returns the node that leads the round so many after the first.
func (in *instance) leader(after shard.Round) link.Peer {
	member, _ := in.state.Leader(in.id, in.state.Rounds(in.id).First+after)
	return in.state.Current.Table[member].Peer
}

// sayIfIdle tells the combining shard's leader and its backup, if this node is the one that they wait for.
func (cf *Certifier) sayIfIdle(in *instance) {
	st := cf.shards.Storer(in.id)
	if in.expected.IsZero() || in.urgent || st == nil || !st.AtTip() || cf.head.Legacy().DrawnCommittees || in.leader(0) != cf.host.Self() {
		return
	}
	combining := cf.combining()
	cf.host.Send(&wire.Idle{Shard: in.id, Anchor: in.state.Tips[in.id].Anchor}, cf.peers.Others([]link.Peer{combining.leader(0), combining.leader(1)})...)
	cf.stopExpecting(in)
}

// OnIdle takes a leader's word that its shard has nothing to propose yet.
func (cf *Certifier) OnIdle(p *peers.Packet, m *wire.Idle) {
	if int(m.Shard) >= cf.head.Shards().Creation() {
		return
	}
	if in := cf.instances[m.Shard]; !in.expected.IsZero() && m.Anchor == in.state.Tips[in.id].Anchor && in.leader(0) == p.From {
		cf.stopExpecting(in)
	}
}

func (cf *Certifier) stopExpecting(in *instance) {
	in.expected = time.Time{}
	cf.nudge(cf.combining())
}

// shardsAwaited returns until when some shard that has no certified block is known to be at work.
func (cf *Certifier) shardsAwaited() (until time.Time) {
	for _, in := range cf.creating() {
		for _, t := range []time.Time{in.expected, in.proposed.Add(cf.head.RoundTime() + cf.shards.Stretch())} {
			if !in.settled() && t.After(until) {
				until = t
			}
		}
	}
	return until
}
