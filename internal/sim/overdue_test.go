package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/shard"
)

// slowVotes has a shard's members take longer over each block.
func (r *run) slowVotes(id shard.ID, by time.Duration) {
	r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
		if m, isVote := h.Decoded().(*wire.PhaseVote); isVote && m.Shard == id {
			fate.Delay += by
		}
		return fate
	}
}

// payWithin makes a payment inside a shard, and returns the test of whether it is final.
func (r *run) payWithin(id shard.ID) (final func() bool) {
	to := r.emptyIn(id)
	r.pay(r.userIn(id), to.address, coin.Coins(1), nil)
	return func() bool { return r.audit.ledger.Account(to.address).Balance.Sign() > 0 }
}

func TestAShardThatNeedsLongerThanAnEpochStillMakesBlocks(t *testing.T) {
	for _, c := range []struct {
		protocol uint64
		slow     shard.ID // 2 combines
		busy     bool     // shard 1 always has work
	}{{2, 0, false}, {2, 0, true}, {2, 2, false}, {1, 0, false}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			scenario(t, onProtocol(c.protocol, manyUsers(shortEpochs(plainShape(3, 4)))), func(r *run) {
				r.awaitBlocks(2)
				r.slowVotes(c.slow, 3*r.chain.EpochTime.Duration()/2)
				final, began := r.payWithin(0), r.audit.head().Current.Number
				r.until("the payment is final", func() bool {
					r.expect(r.audit.head().Current.Number <= began+4, "the payment has missed four epochs")
					if c.busy {
						r.payWithin(1)
					}
					return final()
				})
			})
		})
	}
}

func TestAShardThatOnlyProposesHoldsUpOneEpochInThreeAtMost(t *testing.T) {
	scenario(t, manyUsers(shortEpochs(plainShape(3, 4))), func(r *run) {
		r.awaitBlocks(2)
		lose(r, func(m *wire.PhaseVote) bool { return m.Shard == 0 })
		r.payWithin(0)
		var long []time.Duration
		for range 5 {
			began := r.audit.head().Began.Time
			r.awaitEpochs(1)
			if took := r.audit.head().Began.Time.Clock().Sub(began.Clock()); took > 2*r.chain.EpochTime.Duration() {
				long = append(long, took)
			}
		}
		r.expect(len(long) == 1 && long[0] < 20*r.chain.RoundTime.Duration(), "the long epochs took %v", long)
	})
}
