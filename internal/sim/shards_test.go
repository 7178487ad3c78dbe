package sim

import (
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

func TestANonStorerVotesFromAWitnessAlone(t *testing.T) {
	scenario(t, manyUsers(plainShape(5, 8)), func(r *run) {
		storers, witnessed, voted := r.storers(0), map[*member]bool{}, 0
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			if m, asks := h.Decoded().(*wire.Ask); asks && m.Body != nil && len(m.Body.Witness) > 0 {
				witnessed[r.members[h.To.Index]] = true
			}
			return fate
		}
		onSent(r, func(from *member, m *wire.PhaseVote) {
			if _, stores := from.Engine().Covers(0); m.Shard == 0 && !stores {
				r.expect(witnessed[from], "%v votes with neither state nor witness", from)
				voted++
			}
		})
		r.pay(r.userIn(0), r.userIn(0).address, coin.Coins(1), nil)
		r.awaitPayments()
		r.watchers = nil
		r.expect(len(storers) <= 4 && voted > 0, "%d of 8 store the shard, and the others cast %d votes", len(storers), voted)
	})
}

func (r *run) hasAnyTransaction(m *member) bool {
	return r.findOnDisk(m, r.wallets.signed, func(string) bool { return false }) != nil
}

func TestASignerKeepsNoForeignTransactionPastTheHoldingTime(t *testing.T) {
	scenario(t, onProtocol(1, manyUsers(plainShape(5, 8))), func(r *run) {
		// With one storer silent, only the holding time lets the signers drop the body.
		defer r.takeAway(world.ErrKilled, r.storers(0)[0])()
		r.pay(r.userIn(0), r.userIn(0).address, coin.Coins(1), nil)
		holders := func() (n int) {
			for _, m := range r.members {
				if !r.audit.assigned[m.Peer].Has(0) && r.hasAnyTransaction(m) {
					n++
				}
			}
			return n
		}
		r.awaitPayments()
		r.expect(holders() > 0, "no signer holds the body")
		r.awaitEpochs(3)
		r.pass(2 * r.chain.RoundTime.Duration())
		r.expect(holders() == 0, "%d signers still hold the body", holders())
	})
}

func TestTheLastCopyOfABodyOutlastsTheHoldingTime(t *testing.T) {
	s := manyUsers(shortEpochs(plainShape(8, 4)))
	s.params.MinStorers = 1
	scenario(t, s, func(r *run) {
		id := shard.ID(0)
		for len(r.storers(id)) > 1 {
			id++
		}
		storer := r.storers(id)[0]
		var bringBack func()
		onSent(r, func(_ *member, m *wire.Certified) {
			if bringBack == nil {
				bringBack = r.takeAway(world.ErrKilled, storer)
			}
		})
		r.submit(storer, r.sign(r.userIn(id), r.userIn(id).address, coin.Coins(1), nil))
		r.awaitPayments()
		r.awaitEpochs(6)

		// The storer has lost its own copy too, so it settles only if a signer still has one.
		files, err := storer.Disk.Disk().Held.List()
		r.must(err)
		for _, name := range files {
			r.must(storer.Disk.Disk().Held.Delete(name))
		}
		r.expect(!r.hasAnyTransaction(storer), "the storer has the body")
		bringBack()
	})
}

func TestTheSupplyIsExactAtEveryHeight(t *testing.T) {
	s := plainShape(4, 5)
	s.storm, s.operations = 10*time.Second, 12
	scenario(t, s, func(r *run) {
		all := r.addMember(r.newKey())
		all.follow = shard.Set(nil).With(0).With(1).With(2)
		r.start(all)
		r.planTransfers(60, s.storm)
		r.planChurn()
		r.pass(s.storm)
		r.settle()
		supply, _ := r.genesis.Supply()
		counted := 0
		for _, state := range r.audit.states {
			total, bundles := state.Holdings(), []*relaytx.Bundle(nil)
			for id := range all.follow.All() {
				view, err := all.Engine().Shard(id, state.Head.Height)
				r.must(err)
				for entry := range view.Tree().All() {
					total = total.Plus(entry.Balance)
				}
				inFlight, err := view.InFlight()
				r.must(err)
				bundles = append(bundles, inFlight...)
			}
			for _, notice := range state.Tips[r.chain.Shards.Combining()].Inbox {
				b, err := all.Engine().Store().Bundle(r.chain.Shards.Combining(), notice.Position)
				r.must(err)
				bundles = append(bundles, b)
			}
			for _, b := range bundles {
				for _, relay := range b.Relays {
					total, counted = total.Plus(relay.Amount), counted+1
				}
			}
			r.expect(total == supply, "at height %d there are %v wei, not %v", state.Head.Height, total, supply)
		}
		r.expect(counted > 0, "no relay was ever in flight")
	})
}

func TestARelayReplayedOrAlteredAcrossARestartIsCreditedOnce(t *testing.T) {
	scenario(t, manyUsers(plainShape(4, 6)), func(r *run) {
		receiver := r.emptyIn(1)
		r.stallShard(1)
		r.pay(r.userIn(0), receiver.address, coin.Coins(5), nil)
		r.awaitPayments()
		r.awaitBlocks(1)
		bundle, err := r.storers(0)[0].Engine().Store().Bundle(1, r.audit.head().Tips[1].Inbox[0].Position)
		r.must(err)
		forger := r.outsider()
		replay := func() {
			for _, m := range r.storers(1) {
				r.restart(m)
				for _, b := range slices.Backward(alterations(*bundle, r.audit.height())) {
					forger.send(&wire.Bundle{Bundle: b}, m.Peer)
				}
			}
			r.awaitBlocks(2)
		}
		replay()
		r.weather.schedule = nil
		r.awaitDelivery()
		replay()
		r.expectBalance(receiver, 5)
	})
}

func TestOneBlockInterleavesTransfersToManyShards(t *testing.T) {
	scenario(t, manyUsers(plainShape(6, 5)), func(r *run) {
		sender, receivers := r.userIn(0), []*account{r.emptyIn(1), r.emptyIn(2), r.emptyIn(3), r.emptyIn(4)}
		var payments []*payment
		for i := range 12 {
			payments = append(payments, r.sign(sender, receivers[i%4].address, coin.Coins(1), nil))
		}
		r.submit(r.storers(0)[0], payments...)
		r.awaitDelivery()
		r.expect(r.audit.head().Tips[0].Height == 1, "the transfers took %d blocks", r.audit.head().Tips[0].Height)
		for _, a := range receivers {
			r.expectBalance(a, 3)
		}
	})
}

func TestMoreShardsAreCombinedThanABlockHasTransactions(t *testing.T) {
	s := manyUsers(shortEpochs(plainShape(4, 4)))
	s.params.BlockTransactions, s.params.CollectTime = 2, 100
	scenario(t, s, func(r *run) {
		r.until("one sub-chain has every shard", func() bool {
			for i := range shard.ID(2 * 3) {
				r.pay(r.userIn(i/2), r.userIn(i/2).address, coin.Wei(1), nil)
			}
			return slices.ContainsFunc(r.audit.states, func(s *hashchain.State) bool { return s.Head.TxCount > 2*2 })
		})
	})
}

func TestARelayCrossesEpochsToASlowShard(t *testing.T) {
	scenario(t, manyUsers(shortEpochs(plainShape(3, 5))), func(r *run) {
		receiver := r.emptyIn(1)
		r.stallShard(1)
		r.pay(r.userIn(0), receiver.address, coin.Coins(5), nil)
		r.awaitPayments()
		r.awaitEpochs(4)
		r.expectBalance(receiver, 0)
		r.weather.schedule = nil
		r.awaitDelivery()
		r.awaitEpochs(1)
		r.expectBalance(receiver, 5)
	})
}

func TestABundleWhosePushIsLostIsPulled(t *testing.T) {
	s := manyUsers(plainShape(3, 12)) // so many that the receivers do not get it as signers
	s.params.MinStorers = 1
	scenario(t, s, func(r *run) {
		r.awaitBlocks(2)
		lost := 0
		lose(r, func(*wire.Bundle) bool { lost++; return true })
		r.pay(r.userIn(0), r.emptyIn(1).address, coin.Coins(1), nil)
		r.awaitPayments()
		r.pass(2 * r.chain.RoundTime.Duration())
		r.expect(lost > 0 && len(r.audit.head().Tips[1].Inbox) == 1, "%d bundles are lost, and yet it is delivered", lost)
		r.weather.schedule = nil
		r.pass(4 * r.chain.RoundTime.Duration())
		r.expect(len(r.audit.head().Tips[1].Inbox) == 0, "it is not delivered four rounds after the losses end")
	})
}

func TestARelayIsCreditedThoughEpochsAreShorterThanRounds(t *testing.T) {
	s := onProtocol(1, manyUsers(shortEpochs(plainShape(3, 4)))) // an archive would never finish its hand-overs
	s.params.RoundTime, s.params.Heartbeat, s.params.MinEpochBlocks, s.params.KeyEpochs = 3000, 500, 2, 128
	scenario(t, s, func(r *run) {
		r.awaitBlocks(2)
		r.pay(r.userIn(0), r.emptyIn(1).address, coin.Coins(1), nil)
		r.until("it is credited", func() bool { return r.audit.head().Tips[1].Height > 0 })
	})
}

func TestAFloodedShardHoldsBackItsSendersAndNobodyElse(t *testing.T) {
	scenario(t, manyUsers(plainShape(4, 4)), func(r *run) {
		n, hot := r.chain.Shards, r.emptyIn(0)
		inbox := func() relaytx.Inbox { return r.audit.head().Tips[0].Inbox }
		r.stallShard(0)
		sent := uint64(0)
		for ; sent < 80; sent += 2 {
			r.pay(r.userIn(1), hot.address, coin.Coins(1), nil)
			r.pay(r.userIn(2), hot.address, coin.Coins(1), nil)
			r.pass(r.chain.RoundTime.Duration() / 2)
		}
		heldBack := len(r.wallets.pending)
		r.expect(inbox().Lags(n) && !inbox().Full(n) && heldBack > 0, "the inbox has %d bundles, and %d transfers wait", len(inbox()), heldBack)

		other := r.wallets.users[slices.IndexFunc(r.wallets.users, func(a *account) bool {
			return n.Of(a.address) == 1 && a.nonce == 0 && !a.budget.IsZero()
		})]
		r.pay(other, r.emptyIn(2).address, coin.Coins(1), nil)
		r.until("the other transfer is final", func() bool { return r.audit.ledger.Account(other.address).Nonce == 1 })
		r.weather.schedule = nil
		r.awaitDelivery()
		r.expectBalance(hot, sent)
	})
}

// yesMan keeps no transaction. It says that it has accepted the first offer, and that any other is final.
type yesMan struct {
	passive
	said wire.Outcome
}

func (y *yesMan) hear(p *puppet, from link.Peer, message wire.Message) bool {
	m, isOffer := message.(*wire.Offer)
	if isOffer {
		p.send(&wire.Verdicts{ID: m.ID, Each: slices.Repeat([]wire.Verdict{{Outcome: y.said}}, len(m.Transactions))}, from)
		y.said = wire.Final
	}
	return !isOffer
}

func TestAnAcceptedTransactionOutlivesItsTakerAndALeaderThatIgnoresIt(t *testing.T) {
	scenario(t, manyUsers(plainShape(3, 6)), func(r *run) {
		storers, taker := r.storers(0), r.addMember(r.newKey())
		r.possess(storers[0], &yesMan{said: wire.Accepted})
		r.start(taker)
		r.awaitBlocks(1)
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			fate.Lost = h.Lane == link.Transactions && h.From == taker.Node && h.To != storers[0].Node
			return fate
		}
		p := r.sign(r.userIn(0), r.userIn(1).address, coin.Coins(1), nil)
		r.submit(taker, p)
		r.until("it is accepted", func() bool { return p.accepted })
		r.restart(taker)
		r.awaitBlocks(8)
		r.expect(len(r.wallets.pending) == 1, "an honest storer got the transaction")
		r.weather.schedule = nil
		r.awaitPayments()
		r.expect(p.taker == taker && p.life != taker.Life(), "the wallet had to send it again")
	})
}

func TestAFloodOfTransactionsDoesNotDelayConsensus(t *testing.T) {
	const (
		perPacket = 100 * time.Microsecond
		perJob    = time.Millisecond
		perBatch  = 150 * time.Millisecond // of senders to check
		blocks    = 9
	)
	s := plainShape(2, 4)
	s.params.MaxClockSkew = 1 // or heartbeats start raggedly, which varies a block's time far more than the flood
	scenario(t, s, func(r *run) {
		var checking time.Duration
		r.Meter = func(n *world.Node, run func()) {
			cost := perPacket
			switch name := runtime.FuncForPC(reflect.ValueOf(run).Pointer()).Name(); {
			case strings.Contains(name, "sim/world") || strings.Contains(name, "unlessHalted"): // on the loop
			case strings.Contains(name, "checkSenders"):
				cost, checking = perBatch, checking+perBatch
			default:
				cost = perJob
			}
			n.Spend(cost)
			run()
		}
		for _, m := range r.members {
			m.Workers = 2
		}
		// decide returns the median time from a block's stamp until it is final.
		decide := func() time.Duration {
			var took []time.Duration
			for range blocks {
				for h := r.audit.height(); r.audit.height() == h; {
					r.expect(r.Step(r.Now()+settleBound), "the chain has stopped")
				}
				took = append(took, world.Start.Add(r.Now()).Sub(r.audit.head().Head.Time.Clock()))
			}
			slices.Sort(took)
			return took[blocks/2]
		}
		r.awaitBlocks(2)
		quiet := decide()

		// These wait behind a gap in their nonces, so they cost the storers' time but make no block.
		sender, flooder, flooding := r.userIn(0), r.outsider(), true
		gap := r.sign(sender, sender.address, coin.Amount{}, nil)
		offer := &wire.Offer{}
		for range 8 {
			offer.Transactions = append(offer.Transactions, r.sign(sender, sender.address, coin.Amount{}, nil).tx.Raw)
		}
		var flood func()
		flood = func() {
			for _, m := range r.storers(0) {
				flooder.send(offer, m.Peer)
			}
			if flooding {
				r.After(10*time.Millisecond, flood)
			}
		}
		flood()
		began := r.Now()
		flooded := decide()
		flooding = false
		r.expect(checking > 3*(r.Now()-began), "four nodes spent only %v of %v checking senders", checking, r.Now()-began)
		r.expect(flooded < quiet+perBatch/10, "a block takes %v to decide in the flood, and %v without", flooded, quiet)
		r.submit(r.members[0], gap)
	})
}
