package sim

import (
	"math"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// onBothProtocols plays a script where an adversary is known to gain, and where it must not.
func onBothProtocols(t *testing.T, s shape, script func(t *testing.T, r *run, gains bool)) {
	for name, protocol := range map[string]uint64{"protocol 1": 1, "protocol 2": 2} {
		t.Run(name, func(t *testing.T) {
			scenario(t, onProtocol(protocol, s), func(r *run) { script(t, r, protocol == 1) })
		})
	}
}

// fair reports whether a count of some draws is within three standard deviations above a share of them.
func fair(count, draws int, share float64) bool {
	return float64(count) <= share*float64(draws)+3*math.Sqrt(share*(1-share)*float64(draws))
}

// contested is a network of one creation shard, where the first validator has just under a quarter of the stake.
func contested() shape {
	s := manyUsers(plainShape(2, 4))
	s.stakes[0], s.params.EpochTime, s.params.MaxClockSkew = evenStake*98/100, 3_600_000, 10
	return s
}

// turns is one validator's part in leading a shard's blocks.
type turns struct {
	blocks, drawnFirst, led int
	share                   float64 // of the stake of the shard's storers, from which its leaders are drawn
}

// countTurns keeps a transfer waiting in the first member's shard until that has had some blocks, and counts that member's turns.
func (r *run) countTurns(blocks int) (count turns) {
	m := r.members[0]
	id := r.chain.Shards.Of(m.operator.address)
	user, from := r.userIn(id), r.audit.height()
	storers := slices.DeleteFunc(slices.Clone(r.audit.head().Current.Table), func(m epoch.Member) bool { return !m.Stores.Has(id) })
	count.share = float64(r.hostileStake(storers)) / float64((&epoch.Epoch{Table: storers}).Stakes().Total)
	for goal := r.audit.head().Tips[id].Height + shard.Height(blocks); r.audit.head().Tips[id].Height < goal; r.pass(30 * time.Millisecond) {
		r.expect(r.Now() < 2*settleBound, "the shard has stopped")
		if len(r.wallets.pending) < 8 {
			r.pay(user, user.address, coin.Wei(1), nil)
		}
	}
	for _, s := range r.audit.states[from:r.audit.height()] {
		block, err := r.members[1].Engine().Store().Block(s.Head.Height + 1)
		if err != nil || block.HashBlock(id) == nil {
			continue
		}
		leads := func(number shard.Round) int {
			if leader, _ := s.Leader(id, number); s.Current.Table.Speaks(leader, m.Peer) {
				return 1
			}
			return 0
		}
		count = turns{count.blocks + 1, count.drawnFirst + leads(s.Rounds(id).First), count.led + leads(block.HashBlock(id).Round), count.share}
	}
	return count
}

func TestALeaderThatProposesEarlyLeadsOnlyItsShare(t *testing.T) {
	// With under a quarter of all the stake, it has over a third of its shard's storers'.
	s := manyUsers(plainShape(3, 6))
	s.stakes[0], s.params.EpochTime, s.params.MaxClockSkew = evenStake*16/10, 3_600_000, 10
	onBothProtocols(t, s, func(t *testing.T, r *run, gains bool) {
		r.enslave(r.members[0], &queueJumper{})
		r.awaitBlocks(2)
		r.hinderLeaders(r.chain.Shards.Of(r.members[0].operator.address), func(leader *member, fate *world.Fate) {
			if leader.honest() { // as a full block takes longer to build
				fate.Delay += r.chain.RoundTime.Duration() / 10
			}
		})
		c := r.countTurns(100)
		r.retireAdversaries() // or in protocol 1 signers would hold its shard's bodies for three of these long epochs
		t.Logf("%+v", c)
		r.expect(fair(c.led, c.blocks, c.share) != gains, "its turns are %+v", c)
		r.expect(gains || c.led <= c.drawnFirst+c.blocks/50, "it has taken others' turns: %+v", c)
	})
}

func TestALeaderThatProposesLateLeadsOnlyItsShare(t *testing.T) {
	scenario(t, contested(), func(r *run) {
		r.enslave(r.members[0], &latecomer{})
		r.awaitBlocks(2)
		c := r.countTurns(60)
		t.Logf("%+v", c)
		r.expect(fair(c.led, c.blocks, c.share) && c.led <= c.drawnFirst, "its turns are %+v", c)
	})
}

func TestALeaderThatNeverCreditsCannotPileUpPayouts(t *testing.T) {
	onBothProtocols(t, contested(), func(t *testing.T, r *run, gains bool) {
		r.enslave(r.members[0], &queueJumper{refunds: true})
		r.awaitBlocks(2)
		r.hinderLeaders(0, func(leader *member, fate *world.Fate) { fate.Lost = leader.honest() }) // so that it has every turn that members grant it
		r.pay(r.userIn(0), r.userIn(0).address, coin.Wei(1), nil)
		r.pass(40 * time.Second)
		s := r.audit.head()
		blocks, queued := s.Tips[0].Height, len(s.Registry.Payouts)
		t.Logf("it has led %d blocks, with %d refunds ignored and %d more queued", blocks, len(s.Tips[0].Inbox), queued)
		r.expect(blocks > 0 && (queued > 0) == gains, "after %d blocks, %d payouts are queued", blocks, queued)

		// Its last block's rounds opened with the one before, which is too late once the first refund has waited four rounds.
		sent, opened := r.audit.states[s.Tips[0].Inbox[0].Height].Head.Time, r.audit.states[r.audit.block(0, blocks-1).Final].Head.Time
		r.expect((opened >= sent.Add(4*r.chain.RoundTime)) == gains, "a refund was sent at %v, and ignored in rounds that opened at %v", sent, opened)
	})
}

func TestAFullPayoutQueueStopsOnlyItsOwnShardsStaking(t *testing.T) {
	// A shard's only storer leads every block, and rounds are so long that no refund is overdue before the queue is full.
	s := manyUsers(plainShape(4, 5))
	s.params.MinStorers, s.params.RoundTime, s.params.EpochTime = 1, 3000, 15_000
	scenario(t, s, func(r *run) {
		id, q := r.smallestShard(), &queueJumper{refunds: true}
		jumper := r.storers(id)[0]
		r.expect(len(r.storers(id)) == 1 && r.chain.Shards.Of(jumper.operator.address) == id, "no shard has one storer, who lives there")
		r.enslave(jumper, q)
		r.pardon(jumper) // some of the opening blocks that it foresees lose
		r.awaitBlocks(2)
		r.pay(r.userIn(id), r.userIn(id).address, coin.Wei(1), nil)
		r.until("its inbox lags", func() bool { return r.audit.head().Tips[id].Inbox.Lags(r.chain.Shards) })
		q.repeats = txchain.MaxOperations - 1
		r.until("its queue is full", func() bool { return !r.audit.head().TakesOperationsFrom(id) })

		depositor := r.members[slices.IndexFunc(r.members, func(m *member) bool { return r.chain.Shards.Of(m.operator.address) != id })]
		stake := func() coin.Amount { return r.audit.head().Registry.Find(depositor.operator.address).Stake }
		before, height := stake(), r.audit.head().Tips[id].Height
		r.operate(depositor, &epoch.Deposit{}, coin.Coins(minStake))
		r.until("another shard's deposit is applied", func() bool { return stake().Cmp(before.Plus(coin.Coins(minStake))) >= 0 })
		head := r.audit.head()
		r.expect(!head.TakesOperationsFrom(id) && head.Tips[id].Height == height, "the full shard has moved on")
		r.retireAdversaries()
		r.until("the queue is empty", func() bool { return len(r.audit.head().Registry.Payouts) == 0 })
	})
}

func TestSquattersInTheHouseEarnOnlyTheirShare(t *testing.T) {
	s := shortEpochs(plainShape(2, 4))
	s.squatters = 10
	onBothProtocols(t, s, func(t *testing.T, r *run, gains bool) {
		r.squat()
		r.awaitEpochs(5)
		theirs, all, registry := new(big.Int), new(big.Int), r.audit.head().Registry
		for _, v := range registry.Validators {
			if all.Add(all, registry.Earned(&v).Big()); v.Role == epoch.House {
				theirs.Add(theirs, registry.Earned(&v).Big())
			}
		}
		earned, _ := new(big.Rat).SetFrac(theirs, all).Float64()
		staked := float64(s.squatters*minStake) / float64(s.squatters*minStake+4*evenStake)
		t.Logf("%.2f%% of the stake has %.2f%% of the rewards", 100*staked, 100*earned)
		r.expect(earned > 0 && (earned > staked) == gains, "%.4f of the stake has %.4f of the rewards", staked, earned)
	})
}

func TestAProposerCannotPickAnothersSeed(t *testing.T) {
	onBothProtocols(t, contested(), func(t *testing.T, r *run, _ bool) {
		picker, picked := r.members[0], map[common.Hash]bool{}
		r.enslave(picker, &seedPicker{})
		lose(r, func(m *wire.BeaconVote) bool { return m.Ballot.Index == 1 && m.Ballot.Step == hashchain.Prevote })
		onSent(r, func(from *member, m *wire.BeaconProposal) {
			if from == picker && m.Ballot.Index == 2 && m.Block.Proposer != m.Vote.Member {
				picked[m.Ballot.Block] = true
			}
		})
		onSent(r, func(from *member, m *wire.BeaconVote) {
			r.expect(from == picker || m.Ballot.Index != 2 || !picked[m.Ballot.Block], "%v votes for a picked seed", from)
		})
		r.until("it has picked ten seeds", func() bool { return len(picked) >= 10 })
		r.awaitBlocks(1)
		t.Logf("it picked %d seeds in %d heights", len(picked), r.audit.height())
		r.watchers = nil
	})
}

func TestValidatorsThatShareAKeyWinOnlyTheirShareOfSeats(t *testing.T) {
	onBothProtocols(t, longEpochs(legionShape(2, 180, true)), func(t *testing.T, r *run, gains bool) {
		l, master := newLegion(), r.members[0]
		r.enslave(master, l)
		r.awaitBlocks(2)
		const committees = 100
		current, all, most := r.audit.head().Current, 0, 0
		for index := range hashchain.Index(committees) {
			committee, seats := r.chain.Voters(current, &hashchain.Ballot{Height: 1, Index: 1 + index, Step: hashchain.Precommit}), 0
			for _, vote := range l.votes(master.puppet, committee, nil) {
				won, _ := committee.Claimed(r.chain.Scheme, &vote)
				seats += int(won)
			}
			all, most = all+seats, max(most, seats)
		}
		share, size := float64(r.hostileStake(current.Table))/float64(current.Stakes().Total), int(r.chain.CaravelSeats)
		t.Logf("%.1f%% of the stake has %.1f%% of the seats, and at most %d of %d", 100*share, 100*float64(all)/float64(committees*size), most, size)
		r.expect((3*most > size) == gains, "it has up to %d seats of %d", most, size)
		r.expect(gains || l.forged == 0 && float64(all) < 1.02*share*committees*float64(size), "it has %d seats, and has forged %d certificates", all, l.forged)
	})
}
