package engine

import (
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/rbft"
	"github.com/dbscp/dbscp/shard"
)

// creditShare of a round is how long a shard leaves bundles uncredited while it has no transaction.
const creditShare = 2

// contest runs RBFT for one shard's next block. It lasts as long as the shard's tip and the epoch do.
type contest struct {
	id      shard.ID
	state   *hashchain.State // any state with this tip and epoch: enough for leaders and committees
	machine *rbft.Machine
	alarm   alarm

	proposals []*proposal
	certified []*hashchain.Certified // in a creation shard
	subChain  *hashchain.SubChain    // in the combining shard

	work     time.Time // since when there has been something to propose
	urgent   bool      // and that includes a transaction
	due      time.Time // when that has waited long enough for more
	nudges   int
	proposed time.Time // when a leader was last heard to propose
	loaded   time.Time // when its parent became final, if that had so many transactions that more are likely
}

// proposal is a hash block whose leader's signature has been verified.
type proposal struct {
	wire.Proposal
	hash   common.Hash
	leader link.Peer
	vote   cert.Vote // the node's draw, if it is seated
	seated bool

	awaitsParts bool                   // a sub-chain that lacks some certified blocks
	blocks      []*hashchain.HashBlock // of the node's own sub-chain
	tallies     [2]*cert.Tally         // by phase, in the node's own proposal
}

func (c *contest) find(hash common.Hash) *proposal {
	for _, p := range c.proposals {
		if p.hash == hash {
			return p
		}
	}
	return nil
}

func (e *Engine) combines(c *contest) bool { return c.id == e.chain.Shards.Combining() }

func (e *Engine) running(c *contest) bool { return e.contests[c.id] == c && !e.halted }

func (e *Engine) renewContests() {
	s := e.state
	for i, c := range e.contests {
		id := shard.ID(i)
		if c != nil && c.state.Current == s.Current && c.state.Tips[id].Hash == s.Tips[id].Hash {
			e.pruneCertified(c)
			continue
		}
		var slack time.Duration
		if id != e.chain.Shards.Combining() { // which executes nothing
			slack = e.slack()
		}
		e.contests[id] = &contest{id: id, state: s, machine: rbft.New(rbft.Config{
			Rounds: s.Rounds(id),
			Slack:  slack,
			Leads: func(r shard.Round) bool {
				leader, ok := s.Leader(id, r)
				return ok && e.votes() && leader == e.seat.member
			},
		})}
	}
}

func (e *Engine) nudgeContests() {
	for _, c := range e.contests {
		e.nudge(c)
	}
}

// nudge tells a contest's machine whether there is work.
func (e *Engine) nudge(c *contest) {
	c.nudges++
	now := e.now()
	urgent := !e.combines(c) && e.storers[c.id] != nil && e.storers[c.id].pool.Ready()
	switch {
	case !e.hasWork(c):
		c.work = time.Time{}
	case c.work.IsZero() || urgent && !c.urgent: // the backup's wait starts with the leader's
		c.work = now
	}
	c.urgent = urgent
	c.due = e.dueTime(c, now)
	e.perform(c, c.machine.Work(now, c.due))
}

// dueTime returns from when the leader should propose, or zero. Patience that is cut short ends now and
// not in the past, or the backup would find the leader already late.
func (e *Engine) dueTime(c *contest, now time.Time) time.Time {
	if c.work.IsZero() {
		return time.Time{}
	}
	switch due := c.work.Add(e.patience(c)); {
	case !due.Before(c.due) || due.After(now):
		return due
	case c.due.After(now):
		return now
	}
	return c.due
}

// patience is how long a leader lets work wait for more. Credits already count in their receivers'
// balances, so they can wait for a block that a transaction calls for.
func (e *Engine) patience(c *contest) time.Duration {
	switch {
	case e.combines(c) && e.awaitsShards():
		return e.chain.CollectTime.Duration() + e.slack()
	case !e.combines(c) && !c.urgent && !e.state.Tips[c.id].Inbox.Lags(e.chain.Shards):
		return e.chain.RoundTime.Duration() / creditShare
	}
	return 0
}

func (e *Engine) hasWork(c *contest) bool {
	if e.combines(c) {
		return e.votes() && len(e.collected()) > 0
	}
	st := e.storers[c.id]
	return e.votes() && st != nil && e.atTip(st) && (st.pool.Ready() || len(e.nextBundles(c.id)) > 0)
}

func (e *Engine) perform(c *contest, effects []rbft.Effect) {
	for _, effect := range effects {
		if !e.running(c) {
			return
		}
		switch effect := effect.(type) {
		case rbft.Build:
			e.build(c, effect.Round)
		case rbft.PassOn:
			e.passOn(c)
		case rbft.Execute:
			e.examine(c, effect.Block)
		case rbft.Hold:
			e.hold(effect.Block)
		case rbft.Vote:
			e.votePhase(c, effect)
		case rbft.Forget:
			e.forgetProposal(c, effect.Block)
		}
	}
	if at, ok := c.machine.Wake(); ok {
		e.setAlarm(&c.alarm, at, func() {
			if e.running(c) {
				e.perform(c, c.machine.Tick(e.now()))
			}
		})
	}
}
