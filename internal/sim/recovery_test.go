package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/shard"
)

// thinlyStored is a network in which some shard lives on few nodes.
func thinlyStored() shape {
	s := pruned(8, 9)
	s.params.MinStorers, s.params.Term, s.captured = 1, 8, true
	return s
}

// possessors returns the members that have a shard on disk, or are about to.
func (r *run) possessors(id shard.ID) []*member {
	return slices.DeleteFunc(slices.Clone(r.members), func(m *member) bool { return !r.audit.assigned[m.Peer].Has(id) })
}

// weakestShard gives the shard that the fewest have a sealed history, and returns it and another.
func (r *run) weakestShard() (id, other shard.ID) {
	for next := range shard.ID(r.chain.Shards.Creation()) {
		if len(r.possessors(next)) < len(r.possessors(id)) {
			id = next
		}
	}
	for range 6 {
		r.pay(r.userIn(id), r.anyUser().address, coin.Coins(1), nil)
		r.pay(r.anyUser(), r.emptyIn(id).address, coin.Coins(1), nil)
		r.pass(glanceInterval)
	}
	r.awaitDelivery()
	r.await(settleBound, r.unsealed)
	r.expect(4*len(r.possessors(id)) < len(r.members), "every shard is on a quarter of the nodes")
	return id, (id + 1) % shard.ID(r.chain.Shards.Creation())
}

// oweRelay makes a transfer final that the receiver's shard does not credit yet, and returns at that very moment.
func (r *run) oweRelay(from shard.ID, receiver *account) {
	r.stallShard(r.chain.Shards.Of(receiver.address))
	r.pay(r.richest(from), receiver.address, coin.Coins(5), nil)
	for end := r.Now() + settleBound; len(r.wallets.pending) > 0; {
		r.expect(r.Step(end), "the transfer is not final")
	}
}

func (r *run) richest(id shard.ID) (richest *account) {
	for _, a := range r.wallets.users {
		if r.chain.Shards.Of(a.address) == id && (richest == nil || a.budget.Cmp(richest.budget) > 0) {
			richest = a
		}
	}
	return richest
}

// expectRecovery has a shard pay and be paid, and an honest node hold its state and, if asked, its history.
func (r *run) expectRecovery(id shard.ID, owed *account, history bool) {
	r.weather.schedule = nil
	payee := r.emptyIn(id)
	r.pay(r.richest(id), owed.address, coin.Coins(2), nil)
	r.pay(r.richest(r.chain.Shards.Of(owed.address)), payee.address, coin.Coins(3), nil)
	r.awaitDelivery()
	r.expectBalance(owed, 5+2)
	r.expectBalance(payee, 3)
	var heir *member
	var report engine.ShardReport
	r.until("an honest node has the shard", func() bool {
		for _, heir = range r.members {
			if !heir.honest() || heir.Engine().State().Head.Height != r.audit.height() {
				continue
			}
			for _, report = range heir.Engine().Report().Shards {
				if report.ID == id && report.Filled == 100 && report.Height == r.audit.head().Tips[id].Height && (report.Tail == 0 || !history) {
					return true
				}
			}
		}
		return false
	})
	r.inspectShard(heir, report)
}

func TestAShardComesBackWhenEveryStorerIsDestroyed(t *testing.T) {
	for name, later := range map[string]time.Duration{"as a transfer is final": 0, "just after": 700 * time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			scenario(t, thinlyStored(), func(r *run) {
				id, other := r.weakestShard()
				owed := r.emptyIn(other)
				r.oweRelay(id, owed)
				r.pass(later)
				r.destroy(r.possessors(id)...)
				r.expectBalance(owed, 0)
				r.expectRecovery(id, owed, true)
			})
		})
	}
}

func TestAShardComesBackWhenEveryStorerTurnsOnIt(t *testing.T) {
	for name, a := range map[string]adversary{"withholding": withholder{}, "lying": lyingPeer{}, "censoring": censor{}} {
		t.Run(name, func(t *testing.T) {
			scenario(t, thinlyStored(), func(r *run) {
				id, other := r.weakestShard()
				owed := r.emptyIn(other)
				r.oweRelay(id, owed)
				for _, m := range r.possessors(id) {
					r.enslave(m, a)
				}
				r.expectRecovery(id, owed, a == withholder{})
				r.retireAdversaries()
			})
		})
	}
}
