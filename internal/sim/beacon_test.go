package sim

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
)

func TestBlocksResumeAfterRestartsInDifferentIndexes(t *testing.T) {
	scenario(t, plainShape(2, 4), func(r *run) {
		r.awaitBlocks(2)
		r.loseVotes(hashchain.Precommit)
		lastIndex, restarted := hashchain.Index(0), 0
		onSent(r, func(from *member, m *wire.BeaconVote) {
			if restarted < len(r.members) && from == r.members[restarted] && m.Ballot.Index > lastIndex {
				lastIndex, restarted = m.Ballot.Index, restarted+1
				from.Crash(world.ErrPowerCut)
			}
		})
		stuck := r.audit.height()
		r.until("all have restarted", func() bool { return restarted == len(r.members) })
		r.expect(r.audit.height() == stuck, "a block was decided meanwhile")
	})
}

func TestAProposerKilledJustAfterSendingSendsTheSameBlock(t *testing.T) {
	scenario(t, plainShape(2, 4), func(r *run) {
		r.awaitBlocks(2)
		r.loseVotes(hashchain.Prevote, hashchain.NextIndex)
		var proposer *member
		var life int
		var first, again common.Hash
		onSent(r, func(from *member, m *wire.BeaconProposal) {
			if proposer == nil {
				proposer, life, first = from, from.Life(), m.Block.Hash()
				from.Crash(world.ErrPowerCut)
			} else if from == proposer && from.Life() != life {
				again = m.Block.Hash()
			}
		})
		r.until("it has proposed again", func() bool { return again != common.Hash{} })
		r.expect(again == first, "it proposed %v, and then %v", first, again)
	})
}

func TestAVoteThatComesEarlyIsKept(t *testing.T) {
	s := plainShape(2, 4)
	s.params.Heartbeat, s.params.MaxClockSkew = 50, 1
	scenario(t, s, func(r *run) {
		// The laggard learns of each decision after the others have voted at the next height, and they need its vote.
		defer r.takeAway(world.ErrKilled, r.members[0])()
		laggard, early := r.members[1], 0
		r.awaitBlocks(3)
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			if _, isBlocks := h.Decoded().(*wire.Blocks); isBlocks { // or it would fetch each decision instead
				fate.Delay += 2 * r.chain.Lambda.Duration()
			}
			if m, isVote := h.Decoded().(*wire.BeaconVote); isVote && h.To == laggard.Node {
				if m.Ballot.Step == hashchain.Precommit {
					fate.Delay += 2 * r.chain.Lambda.Duration()
				}
				if m.Ballot.Height > laggard.Engine().State().Head.Height+1 {
					early++
				}
			}
			return fate
		}
		// Had it dropped them, each such height would time out. A split prevote makes one do so now and then.
		timedOut := map[epoch.Height]bool{}
		onSent(r, func(_ *member, m *wire.BeaconVote) {
			if m.Ballot.Step == hashchain.NextIndex {
				timedOut[m.Ballot.Height] = true
			}
		})
		r.awaitBlocks(20)
		r.expect(early >= 10 && len(timedOut) <= 2, "%d votes came early, and %d of 20 heights timed out", early, len(timedOut))
	})
}

func TestABidderThatNeverProposesCostsNoIndex(t *testing.T) {
	scenario(t, plainShape(2, 5), func(r *run) {
		r.awaitBlocks(2)
		silent, bids := r.members[0], 0
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			m, proposes := h.Decoded().(*wire.BeaconProposal)
			fate.Lost = proposes && r.audit.head().Current.Table.Speaks(m.Vote.Member, silent.Peer)
			return fate
		}
		onSent(r, func(from *member, _ *wire.Bid) {
			if from == silent {
				bids++
			}
		})
		onSent(r, func(_ *member, m *wire.BeaconVote) {
			r.expect(m.Ballot.Index == 1, "height %d needed index %d", m.Ballot.Height, m.Ballot.Index)
		})
		r.until("it has bid five times", func() bool { return bids >= 5 })
		r.awaitBlocks(1)
		r.watchers = nil
	})
}

func TestAHealedPartitionMakesProgressAtOnce(t *testing.T) {
	scenario(t, plainShape(2, 4), func(r *run) {
		// One side may hear the other's re-sent votes first, and leave it behind in the old index.
		lambda := r.chain.Lambda.Duration()
		for phase := time.Duration(0); phase < 2*lambda; phase += lambda / 4 {
			r.awaitBlocks(2)
			heal := r.partition(false, r.members[:2]...)
			r.pass(5*time.Second + phase)
			stuck := r.audit.height()
			heal()
			r.pass(10 * lambda)
			r.expect(r.audit.height() > stuck, "there is no block ten lambdas after the repair")
		}
	})
}

func TestANodeRestoredFromAnOldBackupNeverSignsTwice(t *testing.T) {
	scenario(t, plainShape(2, 4), func(r *run) {
		r.awaitBlocks(2)
		// The first to propose at some height would stamp another block if it proposed there again.
		var backups []*memory.Disk
		for _, m := range r.members {
			backup, err := m.Backup()
			r.must(err)
			backups = append(backups, backup)
		}
		r.awaitBlocks(3)
		r.loseVotes(hashchain.Precommit, hashchain.NextIndex)
		var m *member
		onSent(r, func(from *member, _ *wire.BeaconProposal) { m = cmp.Or(m, from) })
		r.pass(2 * time.Second)
		bringBack := r.takeAway(world.ErrKilled, m)
		m.Disk, m.reached = backups[m.Index], 0
		bringBack()
		r.until("it has caught up", func() bool { return m.reached == r.audit.height() })
		r.pass(2 * time.Second)
		r.expect(slices.ContainsFunc(r.trace.lines, func(line string) bool { return strings.Contains(line, "old backup") }), "it did not notice")
	})
}

func TestARestoredNodeWaitsForTheOnlyWitnessOfItsBallots(t *testing.T) {
	for name, hinder := range map[string]func(r *run, witness *member) (mend func()){
		"slow to answer":  func(r *run, witness *member) func() { return raise(&witness.lag, r.chain.RoundTime.Duration()) },
		"slow to connect": func(r *run, witness *member) func() { return r.partition(false, witness) },
	} {
		t.Run(name, func(t *testing.T) {
			scenario(t, plainShape(2, 4), func(r *run) {
				witness, m := r.members[0], r.members[3]
				r.awaitBlocks(2)
				backup, err := m.Backup()
				r.must(err)
				r.awaitBlocks(3)
				bringBackOthers := r.takeAway(world.ErrKilled, r.members[1:3]...)
				r.pass(3 * time.Second) // it votes, and the height stays open
				open := r.audit.height() + 1
				bringBack := r.takeAway(world.ErrKilled, m)
				m.Disk, m.reached = backup, 0
				r.pass(time.Second)
				onSent(r, func(from *member, v *wire.BeaconVote) {
					r.expect(from != m || v.Ballot.Height != open, "it votes again at height %d", open)
				})
				mend := hinder(r, witness)
				bringBackOthers()
				bringBack()
				r.pass(2 * r.chain.RoundTime.Duration())
				mend()
				r.awaitBlocks(2)
			})
		})
	}
}

func TestATwinSilencesItself(t *testing.T) {
	scenario(t, plainShape(2, 5), func(r *run) {
		r.awaitBlocks(2)
		first := r.members[0]
		r.possess(first, passive{})
		second := r.double(first)
		r.possess(second, passive{})
		// Twins in step cast the same ballots, and do no harm. These are not: one hears no vote, and fetches the decisions.
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			_, isVote := h.Decoded().(*wire.BeaconVote)
			fate.Lost = isVote && h.To == second.Node
			return fate
		}
		r.start(second)
		var silent *member
		r.until("one has noticed the other", func() bool {
			for _, m := range []*member{first, second} {
				if m.Engine().Report().Silenced {
					silent = m
				}
			}
			return silent != nil
		})
		onSent(r, func(from *member, _ *wire.BeaconVote) { r.expect(from != silent, "it votes again") })
		r.awaitBlocks(10)
		r.watchers = nil
	})
}

func TestASlowPeerIsKeptAndAnInvalidOneCutOff(t *testing.T) {
	scenario(t, plainShape(3, 5), func(r *run) {
		slow, invalid := r.members[0], r.outsider()
		mend := raise(&slow.lag, 4*time.Second)
		defer mend()
		r.planTransfers(20, 10*time.Second)
		for range 12 {
			for _, m := range r.members[:5] {
				invalid.send(&wire.Blocks{}, m.Peer)
			}
			r.pass(time.Second)
		}
		for _, m := range r.members[1:5] {
			r.expect(m.Shuns(invalid.Peer) && slices.Contains(m.Peers(), slow.Peer), "%v has the wrong neighbours", m)
		}
	})
}

func TestPeersWithoutStakeCannotStopTheChainByClaimingToBeAhead(t *testing.T) {
	scenario(t, plainShape(2, 4), func(r *run) {
		r.awaitBlocks(2)
		var liars []*puppet
		for range 8 {
			liars = append(liars, r.outsider())
		}
		r.pass(time.Second)
		goal := r.audit.height() + 5
		for range 2000 {
			for _, m := range r.members[:4] {
				r.expect(!m.Engine().Report().Syncing, "%v believes them", m)
				for _, liar := range liars {
					liar.send(&wire.Status{Height: 1000, Epoch: 1000}, m.Peer)
				}
			}
			if r.pass(10 * time.Millisecond); r.audit.height() >= goal {
				return
			}
		}
		r.expect(false, "the chain has stopped")
	})
}

func TestHeartbeatsYieldBlocksWithAQuarterOfTheStakeOffline(t *testing.T) {
	for name, allVoteLimit := range map[string]uint64{"all vote": 4000, "sampled": 0} {
		t.Run(name, func(t *testing.T) {
			s := plainShape(2, 4)
			s.params.AllVoteLimit, s.params.CaravelSeats = allVoteLimit, 4000
			s.params.Heartbeat, s.params.RoundTime, s.params.EpochTime, s.params.KeyEpochs = 1000, 2000, 100_000, 64
			scenario(t, s, func(r *run) {
				defer r.takeAway(world.ErrKilled, r.members[0])()
				r.awaitBlocks(1)
				// A heartbeat is missed for each whole one by which a block is late.
				var due, missed epoch.Time
				for heartbeat := epoch.Time(r.chain.Heartbeat); due < epoch.Time(scaled(3000)); {
					last := r.audit.head().Head
					for r.audit.height() == last.Height {
						r.expect(r.Step(r.Now()+settleBound), "the chain has stopped")
					}
					late := max((epoch.TimeOf(world.Start.Add(r.Now()))-last.Time)/heartbeat, 1) - 1
					due, missed = due+1+late, missed+late
				}
				r.expect(len(r.audit.head().Current.Table) == 4, "the absent validator has left the table")
				r.expect(missed*1000 < due, "%d of %d heartbeats had no block", missed, due)
				t.Logf("%d of %d heartbeats yielded a block", due-missed, due)
			})
		})
	}
}

func TestANodeThatStartsOnAFullDiskHalts(t *testing.T) {
	scenario(t, shortEpochs(plainShape(2, 4)), func(r *run) {
		m := r.members[0]
		// It dies between the block that closes an epoch and erasing that epoch's keys, so it starts with a write.
		secret, err := m.Disk.Disk().Secret.Load()
		r.must(err)
		r.awaitEpochs(1)
		bringBack := r.takeAway(world.ErrKilled, m)
		r.must(m.Disk.Disk().Secret.Save(secret))
		m.DiskFull = true
		bringBack()
		r.expect(!m.Up(), "it runs with keys that it could not erase")
		m.DiskFull = false
	})
}

func TestARepeatedVoteEarnsOnlySoManyQuorums(t *testing.T) {
	scenario(t, plainShape(2, 4), func(r *run) {
		r.awaitBlocks(2)
		pest, helper := r.members[0], r.members[1]
		r.possess(pest, passive{})
		r.loseVotes(hashchain.Precommit)
		var leave *wire.BeaconVote
		index := hashchain.Index(0)
		onSent(r, func(from *member, m *wire.BeaconVote) {
			if from == pest && m.Ballot.Step == hashchain.NextIndex {
				leave = m
			} else if from == helper && m.Ballot.Step == hashchain.Prevote {
				index = m.Ballot.Index
			}
		})
		r.until("the helper has left the index", func() bool { return leave != nil && index > leave.Ballot.Index })
		answers := 0
		onSent(r, func(from *member, _ *wire.Quorum) {
			if from == helper {
				answers++
			}
		})
		for range 500 {
			pest.puppet.send(leave, helper.Peer)
		}
		r.pass(r.chain.Lambda.Duration())
		r.watchers = nil
		r.expect(answers > 5 && answers < 50, "500 repeats had %d answers", answers)
	})
}
