package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
)

// Real nodes start before they are connected, so whatever they gossip at first is lost. The second network
// is also late for its first heartbeat.
func TestANetworkThatMeetsLateLosesNoTimeOnItsFirstTransfers(t *testing.T) {
	const hop = 50 * time.Millisecond
	wan, _ := preset.Genesis(preset.WAN)
	s := plainShape(4, 16)
	p, w := &s.params, &wan.Params
	p.RoundTime, p.CollectTime, p.Lambda, p.MaxClockSkew = w.RoundTime, w.CollectTime, w.Lambda, w.MaxClockSkew
	p.Heartbeat, p.EpochTime = 6000, 16_000 // shorter, as custody ends only with the epochs
	for _, apart := range []time.Duration{3 * time.Second, 11 * time.Second} {
		t.Run(fmt.Sprint("after ", apart), func(t *testing.T) {
			scenario(t, s, func(r *run) {
				met := false
				r.weather.schedule = func(world.Hop, world.Fate) world.Fate { return world.Fate{Lost: !met, Delay: hop} }
				startAgain := r.takeAway(world.ErrKilled, r.members...) // what they have sent is already under way
				r.pass(hop)
				startAgain()
				r.pass(apart)
				met = true
				onSent(r, func(from *member, m *wire.BeaconVote) {
					r.expect(m.Ballot.Step != hashchain.NextIndex, "%v gave up on index 1 of height %d", from, m.Ballot.Height)
				})
				greeted, certified := false, false
				onSent(r, func(*member, *wire.Certified) { certified = true })
				onSent(r, func(from *member, m *wire.GetKeys) {
					r.expect(!certified, "%v had to ask for the key proofs of %v", from, m.Members)
				})
				onSent(r, func(*member, *wire.Status) { greeted = true })
				r.until("they greet each other", func() bool { return greeted })
				for i := range 3 {
					sent := r.Now()
					r.pay(r.userIn(0), r.emptyIn(1).address, coin.Coins(1), nil)
					r.awaitPayments()
					took := r.Now() - sent
					r.expect(took <= 3*w.Lambda.Duration()/2, "transfer %d took %v", i, took)
				}
				r.watchers = nil
			})
		})
	}
}
