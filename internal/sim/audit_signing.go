package sim

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/caravel"
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

// signatures is all that honest nodes have signed.
type signatures struct {
	ballots    map[cast]common.Hash
	precommits map[hashchain.Ballot]uint64 // the honest stake behind each
	// decidable is the block of each height that has a precommit quorum, or would have if the faulty
	// cared to add their votes. Two of them are a fork, whether or not any node has seen both.
	decidable map[epoch.Height]common.Hash

	rounds     map[common.Hash]round // of each proposed hash block
	phaseVotes map[phaseVote]common.Hash
}

// cast is a validator's turn to vote: a ballot without its block.
type cast struct {
	by     link.Peer
	ballot hashchain.Ballot
}

type round struct {
	epoch  epoch.Number
	shard  shard.ID
	parent common.Hash
	number shard.Round
}

// phaseVote is of one life of a node, since RBFT's votes are remembered only in memory.
type phaseVote struct {
	node, life int
	round      round
	phase      hashchain.Phase
}

func newSignatures() signatures {
	return signatures{
		map[cast]common.Hash{}, map[hashchain.Ballot]uint64{}, map[epoch.Height]common.Hash{},
		map[common.Hash]round{}, map[phaseVote]common.Hash{},
	}
}

func (r *run) auditSignature(from *member, message *world.Message) {
	if message.Lane != link.Consensus {
		return
	}
	switch m := message.Decoded().(type) {
	case *wire.BeaconProposal:
		r.auditBallot(from, m.Ballot)
	case *wire.BeaconVote:
		r.auditBallot(from, m.Ballot)
	case *wire.Proposal:
		r.audit.rounds[m.Block.Hash()] = round{m.Block.Epoch, m.Block.Shard, m.Block.Parent, m.Block.Round}
	case *wire.PhaseVote:
		if in, known := r.audit.rounds[m.Block]; known {
			turn := phaseVote{from.Index, from.Life(), in, m.Phase}
			if earlier, voted := r.audit.phaseVotes[turn]; voted && earlier != m.Block {
				r.fail(checkTwice, "%v votes for both %.4x and %.4x in round %d of shard %d", from, earlier[:], m.Block[:], in.number, in.shard)
			}
			r.audit.phaseVotes[turn] = m.Block
		}
	}
}

func (r *run) auditBallot(from *member, b hashchain.Ballot) {
	if b.Redraw = 0; !slices.Contains(r.recordedBallots(from), b) {
		r.fail(checkRecord, "%v sends %s, which is not in its signing record", from, describeBallot(b))
	}
	if b.Step == hashchain.NextIndex {
		return
	}
	turn := cast{from.Peer, b}
	turn.ballot.Block = common.Hash{}
	earlier, voted := r.audit.ballots[turn]
	if voted && earlier != b.Block {
		r.fail(checkTwice, "%v sends %s, having sent %.4x", from, describeBallot(b), earlier[:])
	}
	if r.audit.ballots[turn] = b.Block; !voted && b.Step == hashchain.Precommit {
		r.countPrecommit(from, b)
	}
}

func (r *run) recordedBallots(m *member) []hashchain.Ballot {
	data, err := m.Disk.Disk().Signing.Load()
	if errors.Is(err, disk.ErrNotFound) {
		return nil
	}
	saved, err := codec.Decode[struct {
		Format  uint64
		Genesis common.Hash
		Record  *caravel.Record
	}](data)
	r.must(err)
	return saved.Record.Ballots
}

func (r *run) countPrecommit(from *member, b hashchain.Ballot) {
	current := r.audit.states[b.Height-1].Current
	if r.chain.Sampled(current) {
		return
	}
	voter, _ := current.Table.Run(from.Peer)
	r.audit.precommits[b] += current.Table[voter].Stake
	if 3*(r.audit.precommits[b]+r.hostileStake(current.Table)) > 2*current.Stakes().Total {
		r.auditDecidable(b.Height, b.Block)
	}
}

func (r *run) auditDecidable(h epoch.Height, block common.Hash) {
	if other, decidable := r.audit.decidable[h]; decidable && other != block {
		r.fail(checkFork, "both %.4x and %.4x have a precommit quorum at height %d, with the votes of the faulty", other[:], block[:], h)
	}
	r.audit.decidable[h] = block
}
