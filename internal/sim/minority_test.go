package sim

import (
	"strings"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/sim/world"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/keyevolve"
)

// enslave hands a running member to an adversary, which takes a restart.
func (r *run) enslave(m *member, a adversary) {
	r.possess(m, a)
	r.restart(m)
}

func longEpochs(s shape) shape {
	s.params.EpochTime = 25_000
	return s
}

// passesOn reports whether a member would pass on some gossip that a neighbour hands it.
func (r *run) passesOn(m *member, from, origin link.Peer, message wire.Message) (passed bool) {
	data, lane := wire.Encode(message)
	m.Do(func(e *engine.Engine) {
		passed = e.Receive(link.Packet{From: from, Origin: origin, Lane: lane, Gossip: true, Data: data}) == link.PassOn
	})
	for r.Step(r.Now()) {
	}
	return passed
}

// offences counts the penalties of a peer from now on.
func (r *run) offences(peer link.Peer) *int {
	count, audit := new(int), r.Penalised
	r.Penalised = func(by *world.Node, id link.Peer, cause error) {
		if audit(by, id, cause); id == peer {
			*count++
		}
	}
	return count
}

func TestValidatorsThatShareAKeyForgeNothing(t *testing.T) {
	for name, sampled := range map[string]bool{"all vote": false, "sampled": true} {
		t.Run(name, func(t *testing.T) {
			scenario(t, onProtocol(1, longEpochs(legionShape(2, 180, sampled))), func(r *run) {
				l, decisions := newLegion(), 0
				r.enslave(r.members[0], l)
				onSent(r, func(from *member, q *wire.Quorum) {
					if from == r.members[0] && q.Step == hashchain.Precommit {
						decisions++
					}
				})
				r.planTransfers(10, 3*time.Second)
				r.until("it has forged all it can", func() bool { return l.forged > 2 && l.subChain != nil && (decisions > 0) == sampled })
			})
		})
	}
}

func TestNobodyPrevotesASubChainThatOnlyTwinsHaveCertified(t *testing.T) {
	scenario(t, onProtocol(1, longEpochs(legionShape(2, 180, false))), func(r *run) {
		l, master := newLegion(), r.members[0]
		r.enslave(master, l)
		r.until("it has forged a sub-chain", func() bool { return l.subChain != nil })
		forged := map[common.Hash]bool{}
		onSent(r, func(from *member, m *wire.BeaconProposal) { forged[m.Ballot.Block] = m.Block.SubChain != nil })
		onSent(r, func(from *member, m *wire.BeaconVote) {
			r.expect(from == master || !forged[m.Ballot.Block], "%v votes for it", from)
		})
		lose(r, func(m *wire.BeaconProposal) bool { return m.Block.SubChain == nil })
		proposed := false
		onSent(r, func(from *member, m *wire.BeaconProposal) { proposed = proposed || m.Block.SubChain != nil })
		r.until("its block is the only proposal", func() bool { return proposed })
		r.pass(time.Second)
		r.watchers = nil
		r.muteAdversaries(100) // nodes go on asking the legion for the blocks that it claims to have
	})
}

func TestReplayedGossipDoesNotLetARestoredNodeSign(t *testing.T) {
	scenario(t, longEpochs(plainShape(2, 4)), func(r *run) {
		outsider := r.outsider()
		r.awaitBlocks(2)
		height := r.audit.height()
		var backups []*memory.Disk
		for _, m := range r.members {
			backup, err := m.Backup()
			r.must(err)
			backups = append(backups, backup)
		}
		var tape []*world.Message
		var victim *member
		r.watchers = append(r.watchers, func(from *member, message *world.Message) {
			tape = append(tape, message)
			if m, proposes := message.Decoded().(*wire.BeaconProposal); proposes && victim == nil && m.Ballot.Height == height+1 {
				victim = from
			}
		})
		r.until("the next height has been decided", func() bool { return r.audit.height() > height })
		r.watchers = nil
		r.awaitBlocks(2)
		bringBack := r.takeAway(world.ErrKilled, victim)
		victim.Disk, victim.reached = backups[victim.Index], 0
		defer r.partition(false, victim)()
		bringBack()
		onSent(r, func(from *member, _ *wire.BeaconVote) { r.expect(from != victim, "it votes") })
		r.pass(time.Second)
		for _, m := range tape {
			packet := link.Packet{From: outsider.Peer, Origin: m.Author.Peer, Lane: m.Lane, Gossip: true, Data: m.Data}
			switch message := m.Decoded().(type) {
			case *wire.BeaconVote:
				if message.Ballot.Step == hashchain.Prevote {
					victim.receive(packet)
				}
			case *wire.Status: // also as if it had waited in its author's queue
				if message.Height == height && len(message.Yours) == 0 {
					victim.receive(packet)
					r.deliver(victim, m.Author.Peer, m.Author.Peer, false, message)
				}
			}
		}
		r.pass(5 * time.Second)
		r.watchers = nil
	})
}

func TestAReplayCostsItsAuthorNothing(t *testing.T) {
	scenario(t, longEpochs(plainShape(2, 4)), func(r *run) {
		outsider, author, m := r.outsider(), r.members[1], r.members[0]
		var votes []*wire.BeaconVote
		onSent(r, func(from *member, v *wire.BeaconVote) {
			if from == author {
				votes = append(votes, v)
			}
		})
		r.awaitBlocks(3)
		r.loseVotes(hashchain.Prevote, hashchain.Precommit, hashchain.NextIndex)
		r.pass(2 * time.Second)
		stale, live, passed := votes[0], votes[len(votes)-1], 0
		for range 20_000 {
			for _, v := range []*wire.BeaconVote{stale, live} {
				if r.passesOn(m, outsider.Peer, author.Peer, v) {
					passed++
				}
			}
		}
		r.expect(passed == 1, "%d replays were passed on", passed)
		r.pass(r.chain.Lambda.Duration())
		r.expect(r.passesOn(m, author.Peer, author.Peer, live), "its author's own repeat is not passed on")
	})
}

func TestJunkKeyProofsAreNotPassedOn(t *testing.T) {
	scenario(t, longEpochs(plainShape(2, 5)), func(r *run) {
		r.awaitBlocks(1)
		m, author := r.members[0], r.members[1]
		r.possess(author, passive{})
		own, offences := author.puppet.voice(), r.offences(author.Peer)
		keys := func(member cert.Member, path int) *wire.Keys {
			return &wire.Keys{Reveals: []*cert.Reveal{{Member: member, Proof: keyevolve.Proof{Path: make([]common.Hash, path)}}}}
		}
		for _, junk := range []struct {
			name     string
			keys     *wire.Keys
			offences int
		}{
			{"one that is not needed", keys(own.member, 4), 0},
			{"another's", keys((own.member+1)%5, 4), 1},
			{"a long one", keys(own.member, 30_000), 2},
		} {
			passed := r.passesOn(m, r.members[2].Peer, author.Peer, junk.keys)
			r.expect(!passed && *offences == junk.offences, "%s: passed on: %t, after %d offences", junk.name, passed, *offences)
		}
		status := &wire.Status{Height: m.Engine().State().Head.Height}
		r.expect(!r.passesOn(m, r.members[2].Peer, author.Peer, status), "an offender's gossip is passed on")
		r.expect(r.passesOn(m, author.Peer, r.members[2].Peer, status), "an honest validator's is not")
	})
}

func TestSplittingAStakeBuysNoMoreGossip(t *testing.T) {
	passed := func(sybils int) (count int) {
		r := newRun(t.Context(), 1, nil)
		r.try(func() {
			r.found(legionShape(2, sybils, false))
			m := r.members[1]
			r.start(m)
			for id := range r.sybils {
				for i := range 18_000 / sybils {
					if r.passesOn(m, id, id, &wire.Status{Stores: []wire.Stored{{Height: 1}}, Tail: 1 << 20, Epoch: 1 + keyevolve.Epoch(i)}) {
						count++
					}
				}
			}
		})
		return count
	}
	if one, many := passed(1), passed(180); one == 0 || one > 9000 || many > one {
		t.Errorf("one identity had %d messages passed on, and 180 with the same stake had %d", one, many)
	}
}

func TestAWrongHintIsItsSendersFault(t *testing.T) {
	scenario(t, plainShape(2, 4), func(r *run) {
		outsider, user := r.outsider(), r.userIn(0)
		r.awaitBlocks(1)
		offences := r.offences(outsider.Peer)
		for want, hint := range []func(*transfer.Tx) transfer.Hint{
			func(*transfer.Tx) transfer.Hint { return nil },
			func(*transfer.Tx) transfer.Hint { return r.wallets.signed[0].Hint },
		} {
			tx := r.sign(user, user.address, coin.Wei(1), nil).tx
			r.deliver(r.members[0], outsider.Peer, outsider.Peer, false, &wire.Offer{Transactions: [][]byte{tx.Raw}, Hints: []transfer.Hint{hint(tx)}})
			for r.Step(r.Now() + 5*time.Millisecond) {
			}
			r.expect(*offences == want, "it has %d offences, not %d", *offences, want)
		}
	})
}

func TestASilencedNodeVotesOnNoProposalThatItTookBefore(t *testing.T) {
	scenario(t, longEpochs(plainShape(2, 5)), func(r *run) {
		r.awaitBlocks(3)
		var m *member
		onSent(r, func(from *member, v *wire.PhaseVote) {
			r.expect(from != m, "it votes in phase %d", v.Phase)
			if m != nil {
				return
			}
			// Between its two votes, a peer shows it a ballot that its keys have signed elsewhere.
			m = from
			s, other := m.Engine().State(), r.members[(m.Index+1)%5]
			ballot := hashchain.Ballot{Height: s.Head.Height + 1, Index: 9, Step: hashchain.NextIndex}
			signature := (&puppet{member: m, run: r}).voice().signer.Sign(r.chain.BallotStatement(&ballot))
			m.puppet = &puppet{member: m, run: r} // so that the audit lets it log an error
			r.deliver(m, other.Peer, other.Peer, false, &wire.Status{Height: s.Head.Height, Yours: []wire.Signed{{Ballot: ballot, Signature: signature}}})
		})
		r.planTransfers(10, 2*time.Second)
		r.pass(2 * time.Second)
		r.awaitPayments()
		r.expect(m.Engine().Report().Silenced, "it is not silenced")
		r.watchers = nil
	})
}

func TestAValidatorOutOfDirectReachStillHasItsKeyProofFetched(t *testing.T) {
	s := shortEpochs(plainShape(2, 4))
	s.fullNodes, s.stakes[0] = 1, 2*evenStake
	scenario(t, s, func(r *run) {
		r.awaitBlocks(2)
		far, between := r.members[0].Node, r.members[4].Node
		r.weather.schedule = func(h world.Hop, fate world.Fate) world.Fate {
			_, keys := h.Decoded().(*wire.Keys)
			fate.Lost = (h.From == far || h.To == far) && h.From != between && h.To != between || keys && h.Gossip
			return fate
		}
		r.awaitEpochs(3)
	})
}

func TestANodeNeverPassesAWrongCheckpoint(t *testing.T) {
	for name, place := range map[string]func(r *run, m *member) (bringBack func()){
		"ahead of one that is filling in history": func(r *run, m *member) func() {
			r.awaitEpochs(4)
			r.start(m)
			r.until("it has landed", func() bool { return m.Engine().Report().Tail > 0 })
			defer r.awaitEpochs(4)
			return r.takeAway(world.ErrKilled, m)
		},
		"ahead of one that stopped in the first epoch": func(r *run, m *member) func() {
			r.start(m)
			r.until("it has a block", func() bool { return m.reached > 0 })
			defer r.awaitEpochs(4)
			return r.takeAway(world.ErrKilled, m)
		},
		"in the history that it has yet to fill in": func(r *run, m *member) func() {
			r.awaitEpochs(6)
			r.start(m)
			r.until("it has landed", func() bool { return m.Engine().Report().Tail > 2 })
			m.checkpoint = &engine.Checkpoint{Height: 2}
			r.weather.schedule = nil
			return r.takeAway(world.ErrKilled, m)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRun(t.Context(), 1, nil)
			r.try(func() {
				r.found(shortEpochs(plainShape(2, 4)))
				r.startAll()
				m := r.addMember(r.newKey())
				m.leap = true
				lose(r, func(*wire.Past) bool { return true })
				bringBack := place(r, m)
				if m.checkpoint == nil {
					m.checkpoint = &engine.Checkpoint{Height: r.audit.height()}
				}
				r.awaitEpochs(3)
				bringBack()
				r.pass(5 * time.Second)
			})
			if f := r.failure; f == nil || f.Check != checkHalt || !strings.Contains(f.Detail, "check the checkpoint") {
				t.Errorf("the outcome is %v", f)
			}
		})
	}
}

func TestSybilsCannotMakeANodeGiveUpATransaction(t *testing.T) {
	scenario(t, longEpochs(legionShape(2, 180, false)), func(r *run) {
		taker := r.addMember(r.newKey()) // which stores nothing
		r.start(taker)
		r.enslave(r.members[0], newLegion())
		r.awaitBlocks(1)
		r.stallShard(0)
		user := r.userIn(0)
		p := r.sign(user, user.address, coin.Wei(1), nil)
		r.submit(taker, p)
		r.pass(20 * r.chain.RoundTime.Duration()) // in which the audit holds it to every accepted transaction
		r.expect(p.accepted, "it was not accepted")
	})
}
