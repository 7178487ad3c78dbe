package sim

import (
	"crypto/ed25519"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/statetree"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// These adversaries sign nothing invalid. They go after more than their stake's share of turns, seeds or rewards.

const (
	// roundsDue is how many rounds are due at any time.
	roundsDue = 3
	// foresight is how many blocks ahead a queue jumper plans.
	foresight = 24
)

// queueJumper proposes in any round of its own as soon as that is due, even before the opening block is final.
// Where its own draw picks the next leaders, it takes the round that starts its longest run. Its blocks
// have one transfer of its own, and credit no relay.
type queueJumper struct {
	byHand
	refunds bool // its transfer is a staking operation that the beacon must refund
	repeats int  // of that transfer in each block

	purse *account
	trees map[common.Hash]statetree.Tree // after its own blocks, by root
	tried map[round]bool
}

func (q *queueJumper) home(p *puppet) shard.ID { return p.run.chain.Shards.Of(p.operator.address) }

// active reports whether there is anyone to keep out. In protocol 1 it can do that for good, so it stops at the calm.
func (q *queueJumper) active(p *puppet) bool {
	r := p.run
	return q.purse != nil && len(r.wallets.pending) > 0 && (!r.calm || !legacy.Of(r.chain.Protocol).ChainedSeeds)
}

func (q *queueJumper) act(p *puppet) {
	if q.purse == nil {
		q.purse, q.trees, q.tried = p.run.wallets.takeUser(p.run.chain.Shards, q.home(p)), map[common.Hash]statetree.Tree{}, map[round]bool{}
	}
	q.jump(p, p.Engine().State())
}

func (q *queueJumper) tamper(p *puppet, message wire.Message) bool {
	q.foresee(p, message)
	b := proposed(message)
	return b == nil || b.Shard != q.home(p) || !q.active(p)
}

func (q *queueJumper) hear(p *puppet, from link.Peer, message wire.Message) bool {
	q.foresee(p, message)
	return q.byHand.hear(p, from, message)
}

func (q *queueJumper) foresee(p *puppet, message wire.Message) {
	if m, isProposal := message.(*wire.BeaconProposal); isProposal && q.active(p) && m.Block.HashBlock(q.home(p)) != nil {
		if t, err := p.Engine().State().Apply(m.Block); err == nil {
			q.jump(p, t.State)
		}
	}
}

func (q *queueJumper) jump(p *puppet, s *hashchain.State) {
	if !q.active(p) {
		return
	}
	id, now, v := q.home(p), epoch.TimeOf(p.Now()), p.voiceIn(s.Current.Number, s.Current.Table)
	if v == nil {
		return
	}
	tip := &s.Tips[id]
	length, number := longestRun(s, v, id, s.Rounds(id).Open(now), foresight)
	in := round{s.Current.Number, id, tip.Seed, number}
	tree, known := q.trees[tip.StateRoot]
	if view, err := p.Engine().Shard(id, s.Head.Height); err == nil {
		tree, known = view.Tree(), true
	}
	if length == 0 || !known || q.tried[in] {
		return
	}
	q.tried[in] = true
	parent := txchain.Parent{Shards: s.Chain().Shards, Shard: id, Height: tip.Height, Cursor: tip.Cursor, Tree: tree, Size: txchain.SizeOf(&s.Chain().Params)}
	var txs []*transfer.Tx
	for i := range uint64(1 + q.repeats) {
		txs = append(txs, q.transfer(p.run, s, tree, i))
	}
	if result, err := txchain.Build(parent, nil, txs); err == nil {
		q.trees[result.Contents.StateRoot] = result.Tree
		q.lead(p, s, s.SignHashBlock(id, number, s.Head.Height, now, result.Contents, v.signer), result, tree, p.run.Nodes)
	}
}

func (q *queueJumper) transfer(r *run, s *hashchain.State, tree statetree.Tree, place uint64) *transfer.Tx {
	to, data, rules := q.purse.address, []byte(nil), txchain.Rules(&s.Chain().Params)
	if q.refunds {
		to, data = epoch.StakingAddress, epoch.EncodeOperation(&epoch.Deposit{})
	}
	sender, err := tree.Get(q.purse.address)
	r.must(err)
	parsed, err := rules.Parse(rules.Sign(q.purse.key, sender.Nonce+place, to, coin.Wei(1), data))
	r.must(err)
	tx, err := parsed.Recover()
	r.must(err)
	return tx
}

// longestRun returns how many blocks in a row a validator can foresee leading, up to a bound, and the round that starts them.
func longestRun(s *hashchain.State, v *voice, id shard.ID, open shard.Round, bound int) (longest int, start shard.Round) {
	for number := open; number < open+roundsDue && longest < bound; number++ {
		if leader, ok := s.Leader(id, number); !ok || leader != v.member {
			continue
		}
		if !legacy.Of(s.Chain().Protocol).ChainedSeeds {
			return 1, number
		}
		next := *s
		next.Tips = slices.Clone(s.Tips)
		next.Tips[id].Round = number
		next.Tips[id].Seed, _ = v.chain.Scheme.Output(s.SignHashBlock(id, number, 0, 0, hashchain.Contents{}, v.signer).Seed)
		if further, _ := longestRun(&next, v, id, number+1, bound-1); further >= longest {
			longest, start = further+1, number
		}
	}
	return longest, start
}

// latecomer keeps its engine's proposals back until another leader has proposed, and then sends them, to be preferred as the earlier round.
type latecomer struct {
	passive
	kept map[shard.ID][]func()
}

func (l *latecomer) tamper(p *puppet, m wire.Message) bool {
	b, to := proposed(m), p.addressee
	if b == nil {
		return true
	}
	if l.kept == nil {
		l.kept = map[shard.ID][]func(){}
	}
	send := func() { p.send(m, to) }
	if _, gossip := m.(*wire.Proposal); gossip {
		send = func() { p.publish(m) }
	}
	l.kept[b.Shard] = append(l.kept[b.Shard], send)
	return false
}

func (l *latecomer) hear(_ *puppet, _ link.Peer, m wire.Message) bool {
	if rival := proposed(m); rival != nil {
		for _, send := range l.kept[rival.Shard] {
			send()
		}
		delete(l.kept, rival.Shard)
	}
	return true
}

// seedPicker proposes another's earlier block as its own new one, which would let it choose among the seeds that it has seen.
type seedPicker struct {
	passive
	heard *hashchain.Block
}

func (s *seedPicker) hear(_ *puppet, _ link.Peer, message wire.Message) bool {
	if m, isProposal := message.(*wire.BeaconProposal); isProposal && (s.heard == nil || m.Block.Height > s.heard.Height) {
		s.heard = m.Block
	}
	return true
}

func (s *seedPicker) tamper(p *puppet, message wire.Message) bool {
	if m, isProposal := message.(*wire.BeaconProposal); isProposal && m.Ballot.Index > 1 && s.heard != nil && s.heard.Height == m.Ballot.Height {
		m.Block, m.Ballot.Block = s.heard, s.heard.Hash()
		p.voice().resign(&m.BeaconVote)
	}
	return true
}

// squat registers the shape's squatters in the house, each with the least stake and no machine.
func (r *run) squat() {
	for _, operator := range r.wallets.squatters {
		key := r.newKey()
		create := &epoch.Create{Role: epoch.House, Peer: link.Peer(key.Public().(ed25519.PublicKey)), Consent: epoch.Consent(key, r.chain.Genesis, operator.address)}
		r.pay(operator, epoch.StakingAddress, coin.Coins(minStake), epoch.EncodeOperation(create))
	}
}
