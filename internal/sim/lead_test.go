package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

func withLead(lead uint64, s shape) shape {
	s.params.Lead = lead
	return s
}

// payUntil keeps a transfer waiting in a shard until something has happened.
func (r *run) payUntil(id shard.ID, what string, done func() bool) {
	user := r.userIn(id)
	r.until(what, func() bool {
		if len(r.wallets.pending) == 0 {
			r.pay(user, user.address, coin.Wei(1), nil)
		}
		return done()
	})
}

// pardon lets an adversary go on being heard, so that each of its forgeries is judged.
func (r *run) pardon(m *member) {
	r.Pardon(m.Peer)
	r.After(actInterval, func() { r.pardon(m) })
}

// playLoneSigner has it forge until a condition holds. The audit fails the run if a forgery is combined or becomes final.
func playLoneSigner(t *testing.T, lead uint64, l *loneSigner, done func() bool) {
	s := withLead(lead, manyUsers(plainShape(2, 4)))
	s.stakes[0] = evenStake * 98 / 100
	scenario(t, s, func(r *run) {
		r.enslave(r.members[0], l)
		r.pardon(r.members[0])
		r.payUntil(0, "it has forged enough", done)
		r.awaitBlocks(2)
		r.muteAdversaries(100)
	})
}

func TestAnInventedSeedCertifiesNothing(t *testing.T) {
	l := &loneSigner{trick: inventSeed}
	playLoneSigner(t, 4, l, func() bool { return l.lucky >= 6 })
}

func TestTheSeedOfAnotherRoundOrTipCertifiesNothing(t *testing.T) {
	l := &loneSigner{trick: borrowSeed}
	playLoneSigner(t, 3, l, func() bool { return l.lucky >= 6 })
}

func TestALeaderCannotChooseItsShuffle(t *testing.T) {
	l := &loneSigner{trick: restamp}
	playLoneSigner(t, 2, l, func() bool { return l.forged >= 2 })
	if l.lucky > 0 {
		t.Errorf("it has found %d lucky shuffles", l.lucky)
	}
}

func TestALeadOneShortCertifiesNothing(t *testing.T) {
	l := &loneSigner{}
	playLoneSigner(t, 2, l, func() bool { return l.forged >= 4 })
}

func playShortCounter(t *testing.T, c *shortCounter) {
	scenario(t, manyUsers(plainShape(2, 6)), func(r *run) { // two of the six are exactly a third
		r.enslave(r.members[0], c)
		r.pardon(r.members[0])
		r.payUntil(0, "it has forged enough", func() bool { return c.forged >= 3 })
	})
}

func TestExactlyAThirdCertifiesNothing(t *testing.T) { playShortCounter(t, &shortCounter{}) }

func TestACertificateNeedsItsLeader(t *testing.T) {
	playShortCounter(t, &shortCounter{leaderless: true})
}

func TestHonestLeadersAskFewerThanAThirdWhereALeadWillDo(t *testing.T) {
	const validators = 30
	scenario(t, withLead(2, longEpochs(plainShape(2, validators))), func(r *run) {
		voters, fewest := map[common.Hash]int{}, validators
		onSent(r, func(_ *member, m *wire.PhaseVote) { voters[m.Block]++ })
		r.payUntil(0, "leads have made blocks final", func() bool { return r.audit.byALead >= 4 })
		for _, count := range voters {
			fewest = min(fewest, count+1) // with the leader
		}
		r.expect(3*fewest <= validators, "every block had %d votes or more", fewest)
	})
}

// canvasses is what honest leaders have done to get one shard's blocks certified.
type canvasses struct {
	began     map[common.Hash]time.Duration
	repeated  map[common.Hash]bool
	feeders   map[common.Hash][]link.Peer
	certified []common.Hash
}

func (r *run) watchCanvasses(id shard.ID) *canvasses {
	c := &canvasses{began: map[common.Hash]time.Duration{}, repeated: map[common.Hash]bool{}, feeders: map[common.Hash][]link.Peer{}}
	onSent(r, func(from *member, m *wire.Ask) {
		if hash := m.Block.Hash(); from.honest() && m.Block.Shard == id {
			if c.began[hash] == 0 {
				c.began[hash] = r.Now()
			}
			c.repeated[hash] = r.Now()-c.began[hash] >= r.chain.RoundTime.Duration()/10
			c.feeders[hash] = append(c.feeders[hash], m.Feeder)
		}
	})
	onSent(r, func(_ *member, m *wire.Certified) { c.certified = append(c.certified, m.Hash()) })
	return c
}

// fewStorers is a network in which a leader needs several members that do not store its shard.
func fewStorers() shape {
	s := manyUsers(plainShape(7, 13))
	s.params.MinStorers = 3
	return s
}

// smallestShard returns the one with the fewest storers.
func (r *run) smallestShard() (smallest shard.ID) {
	for id := range shard.ID(r.chain.Shards.Creation()) {
		if len(r.storers(id)) < len(r.storers(smallest)) {
			smallest = id
		}
	}
	return smallest
}

func TestALeaderAsksAgainWhenSignersStaySilent(t *testing.T) {
	s := manyUsers(plainShape(4, 9))
	s.params.MinStorers = 4
	scenario(t, s, func(r *run) {
		id := r.smallestShard()
		for _, m := range r.storers(id)[:2] { // one more than a leader has to spare
			r.enslave(m, silentSigner{})
		}
		c := r.watchCanvasses(id)
		r.payUntil(id, "a later wave has certified a block", func() bool {
			return slices.ContainsFunc(c.certified, func(hash common.Hash) bool { return c.repeated[hash] })
		})
	})
}

func TestStorersFeedMembersALargeBlock(t *testing.T) {
	s := fewStorers()
	s.ownUpload = 1
	scenario(t, s, func(r *run) {
		id, fed, votes := r.smallestShard(), map[common.Hash][]link.Peer{}, 0
		r.awaitBlocks(2)
		c := r.watchCanvasses(id)
		onSent(r, func(_ *member, m *wire.Ask) { fed[m.Block.Hash()] = append(fed[m.Block.Hash()], m.Feeds...) })
		onSent(r, func(from *member, m *wire.Get) {
			r.expect(m.Kind != wire.WitnessedBody || !slices.Contains(fed[m.Hash], from.Peer), "%v fetches what it is to be fed", from)
		})
		onSent(r, func(from *member, m *wire.PhaseVote) {
			if slices.Contains(fed[m.Block], from.Peer) && !c.repeated[m.Block] {
				votes++
			}
		})
		r.payUntil(id, "members have voted on what they were fed", func() bool { return votes >= 5 })
		r.watchers = nil
	})
}

func TestALeaderDoesWithoutAFeederThatNeverSends(t *testing.T) {
	s := fewStorers()
	s.ownUpload = 1
	scenario(t, s, func(r *run) {
		id := r.smallestShard()
		feeder := r.storers(id)[0]
		r.enslave(feeder, silentSigner{})
		r.awaitBlocks(2)
		c := r.watchCanvasses(id)
		r.payUntil(id, "a later wave has made up for the feeder", func() bool {
			return slices.ContainsFunc(c.certified, func(hash common.Hash) bool {
				return c.repeated[hash] && slices.Contains(c.feeders[hash], feeder.Peer)
			})
		})
	})
}

func TestALeaderThatAsksOnlyTheFaultyLosesItsTurn(t *testing.T) {
	scenario(t, manyUsers(plainShape(2, 9)), func(r *run) {
		r.enslave(r.members[0], cliqueLeader{})
		r.enslave(r.members[1], cliqueLeader{})
		theirs := map[common.Hash]bool{}
		onSent(r, func(from *member, m *wire.Ask) { theirs[m.Block.Hash()] = theirs[m.Block.Hash()] || from.hostile() })
		turns := 0
		onSent(r, func(from *member, _ *wire.Proposal) {
			if from.hostile() {
				turns++
			}
		})
		r.payUntil(0, "they have had some turns", func() bool { return turns >= 4 })
		r.awaitPayments()
		for _, s := range r.audit.states {
			r.expect(!theirs[s.Tips[0].Hash] && !theirs[s.Tips[1].Hash], "a block of theirs is final at height %d", s.Head.Height)
		}
	})
}

func TestAFalseIdleKeepsNoShardOut(t *testing.T) {
	scenario(t, manyUsers(plainShape(4, 6)), func(r *run) {
		r.enslave(r.members[0], falseIdler{})
		lies := 0
		onSent(r, func(from *member, _ *wire.Idle) {
			if from.hostile() {
				lies++
			}
		})
		r.planTransfers(60, 2*time.Second)
		r.pass(2 * time.Second)
		calm := r.Now()
		r.awaitPayments()
		r.expect(lies > 0 && r.Now()-calm <= 4*r.chain.RoundTime.Duration(), "after %d lies, the last transfer took %v", lies, r.Now()-calm)
	})
}
