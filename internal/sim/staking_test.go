package sim

import (
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

func TestAWithdrawalIsPaidOnce(t *testing.T) {
	scenario(t, shortEpochs(plainShape(3, 5)), func(r *run) {
		m := r.members[0]
		r.operate(m, &epoch.Withdraw{Amount: coin.Coins(evenStake)}, coin.Amount{})
		r.awaitEpochs(10)
		var paid []uint64
		for h := range r.audit.height() {
			block, err := m.Engine().Store().Block(h)
			r.must(err)
			for _, b := range block.Payouts {
				coins, _ := b.Relays[0].Amount.WholeCoins()
				paid = append(paid, coins)
			}
		}
		r.expect(len(paid) == 1 && paid[0] >= evenStake && paid[0] < evenStake+poolCoins, "the payouts were %v coins", paid)
		r.expect(r.audit.head().Registry.Find(m.operator.address) == nil, "the validator is still registered")
	})
}

func TestKeysAreRenewedBeforeTheyRunOut(t *testing.T) {
	s := shortEpochs(plainShape(2, 4))
	s.params.KeyEpochs = 8
	scenario(t, s, func(r *run) {
		r.awaitEpochs(20)
		for _, state := range r.audit.states {
			r.expect(len(state.Current.Table) == 4, "epoch %d has %d voters", state.Current.Number, len(state.Current.Table))
		}
	})
}

func TestAnAbsentValidatorReturnsUnaided(t *testing.T) {
	scenario(t, shortEpochs(plainShape(3, 6)), func(r *run) {
		listed := func() bool {
			_, listed := r.audit.head().Current.Table.Run(r.members[0].Peer)
			return listed
		}
		bringBack := r.takeAway(world.ErrPowerCut, r.members[0])
		r.awaitEpochs(epoch.Number(r.chain.KeyEpochs) + 1)
		r.expect(!listed(), "it is still in the table")
		bringBack()
		r.until("it is back in the table", listed)
	})
}

func TestADoubleSignerIsSlashedAndExpelled(t *testing.T) {
	scenario(t, plainShape(2, 5), func(r *run) {
		m := r.members[0]
		r.possess(m, doubleVoter{})
		r.restart(m)
		r.until("it is expelled", func() bool { return r.audit.head().Registry.Find(m.operator.address).Expelled() })
		r.awaitDelivery()
		r.expectBalance(m.operator, operatorCoins+evenStake-evenStake*r.chain.SlashPercent/100)
	})
}

func TestEveryGenesisValidatorIsReplaced(t *testing.T) {
	s := shortEpochs(plainShape(3, 4))
	s.newcomers = 4
	scenario(t, s, func(r *run) {
		r.planTransfers(30, 15*time.Second)
		for _, old := range r.members[:4] {
			m := r.join(true, false)
			r.start(m)
			r.operate(m, (*epoch.Create)(r.profile(m, epoch.Senate)), coin.Coins(evenStake))
			r.operate(old, &epoch.Withdraw{Amount: coin.Coins(evenStake)}, coin.Amount{})
			r.until("one has come and the other gone", func() bool {
				_, came := r.audit.head().Current.Table.Run(m.Peer)
				_, stays := r.audit.head().Current.Table.Run(old.Peer)
				return came && !stays
			})
		}
		defer r.takeAway(world.ErrKilled, r.members[:4]...)()
		r.pay(r.userIn(0), r.userIn(1).address, coin.Coins(1), nil)
		r.awaitDelivery()
	})
}

// joinByChunks starts a full node of shard 0 that has to leap, and reports whether it has asked for state.
func (r *run) joinByChunks() (m *member, asked *bool) {
	r.planTransfers(20, 4*time.Second)
	r.awaitEpochs(4)
	m, asked = r.join(true, false), new(bool)
	m.follow = shard.Set(nil).With(0)
	onSent(r, func(from *member, get *wire.Get) { *asked = *asked || from == m && get.Kind == wire.ChunkItem })
	return m, asked
}

func hasState(m *member) bool {
	s := m.Engine().Report().Shards[0]
	return s.Height > 0 && s.Filled == 100
}

func TestAJoinerForgetsWhatItAdmittedBeforeItLeapt(t *testing.T) {
	s := manyUsers(shortEpochs(plainShape(3, 4)))
	s.newcomers = 1
	scenario(t, s, func(r *run) {
		var old wire.Offer
		onSent(r, func(_ *member, m *wire.Offer) { old = *m })
		r.pay(r.userIn(0), r.userIn(1).address, coin.Coins(1), nil)
		r.awaitPayments()
		r.watchers, old.Height = nil, 0
		late := r.outsider()
		m, _ := r.joinByChunks()
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			fate.Lost = h.To == m.Node && h.Lane != link.Transactions
			return fate
		}
		r.start(m)
		r.pass(time.Second)
		late.send(&old, m.Peer)
		r.until("it has admitted the transfer", func() bool { return m.Engine().Report().Shards[0].Pending == 1 })
		r.weather.schedule = nil
		r.until("it has the state", func() bool { return hasState(m) })
		r.expect(m.Engine().Report().Shards[0].Pending == 0, "a final transfer is still pending")
	})
}

func TestAStorerJoinsWhileItsShardHasABacklog(t *testing.T) {
	s := manyUsers(shortEpochs(plainShape(3, 4)))
	s.newcomers = 1
	scenario(t, s, func(r *run) {
		m, asked := r.joinByChunks()
		r.awaitDelivery()
		r.stallShard(0)
		for range 5 {
			r.pay(r.userIn(1), r.userIn(0).address, coin.Coins(1), nil)
			r.awaitPayments()
		}
		r.start(m)
		r.until("it has the state", func() bool { return hasState(m) })
		r.expect(*asked && len(r.audit.head().Tips[0].Inbox) == 5, "asked for chunks: %t, with a backlog of %d", *asked, len(r.audit.head().Tips[0].Inbox))
	})
}

func TestASlowJoinerFinishesAcrossEpochChanges(t *testing.T) {
	s := manyUsers(shortEpochs(plainShape(3, 4)))
	s.newcomers = 1
	scenario(t, s, func(r *run) {
		m, asked := r.joinByChunks()
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			if _, isChunk := h.Decoded().(*wire.Chunk); isChunk {
				fate.Delay += 3 * r.chain.EpochTime.Duration()
			} else if h.To == m.Node && h.Lane == link.Data {
				fate.Delay += r.chain.EpochTime.Duration() / 4
			}
			return fate
		}
		r.planTransfers(40, 8*time.Second)
		r.start(m)
		r.until("it asks for the state", func() bool { return *asked })
		began := r.audit.head().Current.Number
		r.until("it has the state", func() bool { return hasState(m) })
		r.expect(r.audit.head().Current.Number >= began+2, "it took less than two epochs")
	})
}

func TestANodeThatHasJustLandedIsNotBlamedForTheKeysThatItLacks(t *testing.T) {
	s := shortEpochs(plainShape(2, 4))
	s.newcomers = 5
	scenario(t, s, func(r *run) {
		// Each lands on another block, and gets no history. The last has to ask each of them for that block.
		var last *member
		unasked := map[uint64]*member{}
		proposers := map[common.Hash]*world.Node{}
		onSent(r, func(from *member, m *wire.BeaconProposal) { proposers[m.Ballot.Block] = from.Node })
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			vote, isVote := h.Decoded().(*wire.BeaconVote)
			get, isGet := h.Decoded().(*wire.Get)
			switch {
			case isVote: // so that the keys of a block's decision do not include its proposer's
				fate.Lost = vote.Ballot.Step == hashchain.Precommit && proposers[vote.Ballot.Block] == h.Author
			case !isGet || get.Kind != wire.PastItem:
			case last == nil || h.From != last.Node:
				fate.Lost = true
			case unasked[get.Number] == r.members[h.To.Index]:
				delete(unasked, get.Number)
			default:
				fate.Lost = unasked[get.Number] != nil
			}
			return fate
		}
		r.awaitEpochs(3)
		for range s.newcomers - 1 {
			m := r.join(true, false)
			r.start(m)
			r.until("it has landed", func() bool { return m.Engine().Report().Tail > 0 })
			unasked[uint64(m.Engine().Report().Tail)] = m
			r.awaitEpochs(1)
		}
		last = r.join(true, false)
		r.start(last)
		r.until("all have been asked", func() bool { return len(unasked) == 0 })
	})
}
