package sim

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/vectors"
	"github.com/dbscp/dbscp/shard"
)

// pruned is a network in which every node prunes, and transfers are so long that keepers have pieces and not whole segments.
func pruned(shards, validators int) shape {
	s := manyUsers(shortEpochs(plainShape(shards, validators)))
	s.pruners, s.memos, s.params.MinEpochBlocks, s.params.Heartbeat, s.params.RoundTime = 100, 100, 2, 500, 300
	return s
}

// makeHistory fills a few epochs with transfers, and waits until they are sealed.
func (r *run) makeHistory() {
	r.planTransfers(12*r.chain.Shards.Creation(), time.Second)
	r.pass(time.Second)
	r.awaitDelivery()
	r.await(settleBound, r.unsealed)
}

// awaitPruning waits until the honest nodes have the sealed blocks only as keepers.
func (r *run) awaitPruning() {
	blocks := slices.DeleteFunc(slices.Concat(r.audit.blocks...), func(b *finalBlock) bool { return b.segment == nil })
	r.expect(len(blocks) > 0, "nothing is sealed")
	r.await(settleBound, func() error {
		for _, m := range r.members {
			for _, b := range blocks {
				if m.honest() && (m.hasBlock(b) || lasting[heldSegmentFile](m, b.segment.held) != nil) {
					return fmt.Errorf("%v still has block %d of shard %d", m, b.Height, b.Shard)
				}
			}
		}
		return nil
	})
}

// readArchive has a member read every sealed block from the keepers.
func (r *run) readArchive(m *member) {
	r.restart(m) // or it would remember the segments that it has coded
	r.awaitEpochs(2)
	unread := 0
	for _, b := range slices.Concat(r.audit.blocks...) {
		if b.segment == nil {
			continue
		}
		unread++
		m.Do(func(e *engine.Engine) {
			r.expect(e.Archive().Block(b.Shard, b.Height, func() bool { return true }, func(got *store.TxBlock) {
				r.expect(got.Final == b.Final && b.has(&got.Block), "%v reads another block %d of shard %d", m, b.Height, b.Shard)
				unread--
			}), "%v knows of no seal of block %d of shard %d", m, b.Height, b.Shard)
		})
	}
	r.expect(unread > 0, "nothing is sealed")
	r.until("the archive has been read", func() bool { return unread == 0 })
}

// keepPaying sends a transfer at each interval, until the function that it returns is called.
func (r *run) keepPaying(every time.Duration, pay func()) (stop func()) {
	var next func()
	next = func() {
		if pay != nil {
			pay()
			r.After(every, next)
		}
	}
	next()
	return func() { pay = nil }
}

// destroy stops members for good, and deletes their homes.
func (r *run) destroy(members ...*member) {
	for _, m := range members {
		m.away++
		m.gone = true
		r.loseHome(m, false)
	}
}

func (r *run) logged(text string) bool {
	return slices.ContainsFunc(r.trace.lines, func(line string) bool { return strings.Contains(line, text) })
}

func TestAQuarterOfTheKeepersCannotSpoilOrStallTheArchive(t *testing.T) {
	for name, keeper := range map[string]func() adversary{
		"serving wrong pieces":    func() adversary { return &pieceForger{} },
		"claiming what they lack": func() adversary { return boaster{} },
		"staying silent":          func() adversary { return silentKeeper{} },
	} {
		t.Run(name, func(t *testing.T) {
			s := pruned(2, 7)
			s.stakes[0] = 2 * evenStake * 98 / 100
			scenario(t, s, func(r *run) {
				a, faulty := keeper(), r.members[0]
				r.enslave(faulty, a)
				r.makeHistory()
				r.awaitPruning()
				r.readArchive(r.members[1])

				theirs, standingIn := r.audit.head().Keepers.Slots(0, faulty.operator.address), 0
				for _, m := range r.members[1:] {
					standingIn += theirs.Len() - theirs.Without(lasting[keptFile](m, r.audit.segments[0].kept).Slots).Len()
				}
				r.expect(theirs.Len() > archive.Slots-archive.Receipts, "it keeps only %d slots", theirs.Len())
				r.expect(a != silentKeeper{} || theirs.Len()-standingIn <= archive.Slots-archive.Receipts, "%d of its %d pieces have stand-ins", standingIn, theirs.Len())
				forger, forges := a.(*pieceForger)
				r.expect(!forges || forger.forged > 0, "nobody has asked it for a piece")
				r.retireAdversaries()
			})
		})
	}
}

func TestAFalseSealIsNeverFinalAndHaltsNothing(t *testing.T) {
	for name, sealer := range map[string]*falseSealer{
		"a wrong root":       {lie: wrongRoot},
		"a wrong block":      {lie: wrongBlock},
		"reordered blocks":   {lie: wrongOrder},
		"a withheld segment": {lie: wrongBlock, withholds: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := pruned(3, 5)
			s.stakes[0], s.memos = evenStake*13/10, 0
			scenario(t, s, func(r *run) {
				r.enslave(r.members[0], sealer)
				user := r.userIn(r.chain.Shards.Of(r.members[0].operator.address))
				stop := r.keepPaying(400*time.Millisecond, func() { r.pay(user, user.address, coin.Wei(1), nil) })
				r.until("it has proposed three false seals", func() bool { return len(sealer.segments) >= 3 })
				stop()
				r.awaitPayments()
				r.await(settleBound, r.unsealed)
				r.retireAdversaries()
			})
		})
	}
}

func TestAKeeperDropsASlotOnlyWhenItsSuccessorHasIt(t *testing.T) {
	scenario(t, pruned(2, 7), func(r *run) {
		r.makeHistory()
		r.awaitPruning()
		lose(r, func(*wire.Pieces) bool { return true })
		heir := r.members[0]
		r.restart(heir) // or it would remember the segments that it coded
		slots := func() int { return r.audit.head().Keepers.Slots(0, heir.operator.address).Len() }
		before := slots()
		r.operate(heir, &epoch.Deposit{}, coin.Coins(3*evenStake))
		r.until("slots have moved", func() bool { return slots() > 2*before && r.audit.head().Keepers.Settled(0) })
		r.awaitEpochs(2)
		for _, s := range r.audit.segments {
			r.expect(r.piecesOn(s, r.members).Len() == archive.Slots, "%d pieces of segment %d are left", r.piecesOn(s, r.members).Len(), s.Number)
		}
		r.expect(r.misshelved(heir) != nil, "the pieces have reached their new keeper")
	})
}

// piecesOn returns the slots whose pieces of a segment some members have.
func (r *run) piecesOn(s *segment, members []*member) archive.SlotSet {
	lacking := archive.Every
	for _, m := range members {
		lacking = lacking.Without(m.piecesOf(s))
	}
	return archive.Every.Without(lacking)
}

func TestTheArchiveOutlivesAllOfItsFirstKeepers(t *testing.T) {
	s := pruned(3, 4)
	s.newcomers = 4
	scenario(t, s, func(r *run) {
		r.makeHistory()
		r.awaitPruning()
		founders := r.members[:4]
		for _, old := range founders {
			m := r.enrol()
			r.operate(old, &epoch.Withdraw{Amount: coin.Coins(evenStake)}, coin.Amount{})
			r.planTransfers(4, time.Second)
			r.until("one has come and the other gone", func() bool { return r.seated(m) && !r.seated(old) })
		}
		r.until("the founders have handed everything over", func() bool {
			return r.unsealed() == nil && r.unrested() == nil && !slices.ContainsFunc(founders, func(m *member) bool { return m.Disk.Bytes().Archive > 0 })
		})
		r.destroy(founders...)
		r.readArchive(r.members[4])
		r.pay(r.userIn(0), r.userIn(1).address, coin.Wei(1), nil)
		r.awaitDelivery()
	})
}

// enrol starts a new validator with an even stake.
func (r *run) enrol() *member {
	m := r.join(true, false)
	r.start(m)
	r.operate(m, (*epoch.Create)(r.profile(m, epoch.Senate)), coin.Coins(evenStake))
	return m
}

func (r *run) seated(m *member) bool {
	_, seated := r.audit.head().Current.Table.Run(m.Peer)
	return seated
}

func TestTheSlotsFollowTheStakeAsANetworkGrows(t *testing.T) {
	const founders = 4
	for _, size := range []int{10, 40} {
		t.Run(fmt.Sprint("to ", size), func(t *testing.T) {
			if size > 10 && !vectors.Required() {
				t.Skip("it is slow: set REQUIRE_ALL_TESTS=1")
			}
			s := pruned(2, founders)
			s.newcomers = size - founders
			scenario(t, s, func(r *run) {
				r.makeHistory()
				r.awaitPruning()
				for len(r.members) < size {
					goal := min(2*len(r.members), size)
					for len(r.members) < goal {
						r.enrol()
					}
					r.until("they have their seats", func() bool { return len(r.audit.head().Current.Table) == goal })
				}
				r.until("no draw is owed", func() bool { return r.audit.head().Keepers.Settled(0) })
				theirs := 0
				for _, m := range r.members[:founders] {
					theirs += r.audit.head().Keepers.Slots(0, m.operator.address).Len()
				}
				r.expect(fair(theirs, archive.Slots, float64(founders)/float64(size)), "the founders still keep %d slots", theirs)
				r.await(settleBound, r.unrested)
				r.readArchive(r.members[size-1])
			})
		})
	}
}

func TestNothingIsDroppedWhileKeepersAreCutOff(t *testing.T) {
	s := pruned(3, 7)
	s.stakes[0], s.params.Term = 6*evenStake*3/7, 100 // 30% of the stake
	scenario(t, s, func(r *run) {
		r.makeHistory()
		r.awaitPruning()
		cutOff, before := r.members[0], len(r.audit.segments)
		kept, heal := cutOff.Disk.Bytes().Archive, r.partition(false, cutOff)
		stop := r.keepPaying(500*time.Millisecond, r.payAtRandom)

		// Each whole copy of what is sealed from now on must stay where it has once been seen.
		type copyOf struct {
			holder *member
			block  *finalBlock
			held   bool
		}
		seen, held := map[copyOf]bool{}, 0
		for end := r.audit.head().Current.Number + 10; r.audit.head().Current.Number < end; r.pass(glanceInterval) {
			for _, s := range r.audit.segments[before:] {
				for _, m := range r.members[1:] {
					b := r.audit.block(s.shard, s.Last)
					for c, has := range map[copyOf]bool{{m, b, false}: m.stored(b.Shard, b.Height) != nil, {m, b, true}: lasting[heldSegmentFile](m, s.held) != nil} {
						r.expect(has || !seen[c], "%v has dropped segment %d of shard %d", m, s.Number, s.shard)
						if has && !seen[c] && c.held {
							held++
						}
						seen[c] = has
					}
				}
			}
		}
		r.expect(held > 0 && cutOff.Disk.Bytes().Archive == kept, "signers hold %d segments, and the keeper has %d bytes of %d", held, cutOff.Disk.Bytes().Archive, kept)
		stop()
		heal()
		r.awaitPruning()
	})
}

func TestAPieceThatRotsIsFoundAndRepaired(t *testing.T) {
	scenario(t, pruned(2, 7), func(r *run) {
		r.makeHistory()
		r.awaitPruning()
		r.await(settleBound, r.unrested)
		m := r.members[0]
		for range 4 {
			r.rot(m)
			r.expect(r.misshelved(m) != nil, "the file is as good as before")
			r.await(time.Duration(r.chain.Term+2)*r.chain.EpochTime.Duration(), func() error { return r.misshelved(m) })
		}
		// This file still has all that it should, and names a slot besides.
		file := lasting[keptFile](m, r.audit.segments[0].kept)
		r.expect(len(file.Pieces) > 0, "the keeper has a whole segment")
		file.Slots = archive.Every
		r.damage(m, r.audit.segments[0].kept, codec.Encode(file))
		r.await(settleBound, func() error { return r.misshelved(m) })
		r.expect(r.logged("a file of the archive is damaged"), "its operator was not told")
		r.loseFiles(m, keptFiles)
		r.await(settleBound, func() error { return r.misshelved(m) })
	})
}

func TestAnUpgradedChainsPastIsSealedUnderLoad(t *testing.T) {
	for name, holed := range map[string]bool{"whole": false, "with a hole": true} {
		t.Run(name, func(t *testing.T) {
			s := onProtocol(1, pruned(3, 5))
			s.memos = 30
			scenario(t, s, func(r *run) {
				stop := r.keepPaying(200*time.Millisecond, r.payAtRandom)
				r.until("shard 0 has a past", func() bool { return len(r.audit.blocks[0]) >= 6 })
				var hole shard.Height
				if holed {
					hole = 2
					r.loseEverywhere(r.audit.block(0, hole))
				}
				r.approve(r.planFor(), forGood, r.members...)
				r.until("the past is sealed", func() bool {
					shelves := r.audit.head().Shelves
					return shelves != nil && shelves[0].Past == hole && shelves[1].Past == 0
				})
				sealed := r.audit.head().Shelves[0].Sealed
				r.until("later blocks are sealed too", func() bool { return r.audit.head().Shelves[0].Sealed > sealed })
				stop()
				r.awaitPruning()
				r.readArchive(r.members[0])
				r.expect(r.audit.head().Shelves[0].Past == hole, "the past is sealed down to block %d", r.audit.head().Shelves[0].Past)
			})
		})
	}
}

// loseEverywhere deletes a block from every database, once its signers have dropped it.
func (r *run) loseEverywhere(b *finalBlock) {
	r.until("nobody holds the block", func() bool {
		return !slices.ContainsFunc(r.members, func(m *member) bool { return lasting[heldBodyFile](m, b.held) != nil })
	})
	b.hole = true
	for _, m := range r.members {
		r.must(m.Disk.Disk().Chains.Write([]disk.Entry{{Key: txBlockKey(b.Shard, b.Height), Delete: true}}))
	}
}
