package certify

import (
	"maps"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	// A leader asks more members after waitShare of a round, and then ever more slowly, in maxWaves in all.
	waitShare = 10
	maxWaves  = 8
	// A member is given buildTimes as long as its leader took: it has senders to check, which the leader had not.
	buildTimes = 6
	// A loaded block is first sent to nobody to spare if fewer than so many suffice: one more would be much of its cost.
	fewSigners = 8
	// silentRounds is how long a leader avoids a member that did not answer.
	silentRounds = 20
)

// canvass is a leader's asking for votes. It asks as few as will do, and more for as long as some are silent.
type canvass struct {
	in        *instance
	p         *proposal
	committee *cert.Committee
	free      []cert.Member // the leader, and the storers, which execute the block anyway
	asked     cert.Bitmap
	wave      int
	wait      time.Duration
}

func (cf *Certifier) newCanvass(in *instance, p *proposal, took time.Duration) *canvass {
	table, self := in.state.Current.Table, cf.signer.Member()
	c := &canvass{
		in: in, p: p, committee: in.state.Certifiers(&p.Block), free: []cert.Member{self}, asked: cert.NewBitmap(len(table)),
		wait: cf.head.RoundTime()/waitShare + max(buildTimes*took, 2*cf.shards.Stretch()),
	}
	if p.Block.Seal != nil { // whose segment members may have to fetch
		c.wait += cf.head.RoundTime() / waitShare
	}
	for i := range table {
		if m := (self + 1 + cert.Member(i)) % cert.Member(len(table)); m != self && table[m].Holds(in.id) {
			c.free = append(c.free, m)
		}
	}
	return c
}

// canvass sends the next wave of asks, and sets the time for another.
func (cf *Certifier) canvass(c *canvass) {
	table, tally := c.in.state.Current.Table, c.p.tallies[hashchain.Commit]
	for m := range c.asked.All() {
		if !tally.Counts(m) {
			cf.silent[table[m].Peer] = cf.host.Now()
		}
	}
	picked := cf.pick(c)
	var asks shards.Asks
	for _, m := range c.free[1:] {
		switch {
		case picked.Has(m) && !tally.Counts(m):
			asks.Storers = append(asks.Storers, table[m].Peer)
		case c.wave == 0:
			asks.Bystanders = append(asks.Bystanders, table[m].Peer)
		}
	}
	for m := range picked.All() {
		if !slices.Contains(c.free, m) && !tally.Counts(m) {
			asks.Others = append(asks.Others, table[m].Peer)
		}
		if m != c.free[0] {
			c.asked.Add(m)
		}
	}
	if cf.combines(c.in) {
		cf.host.Send(&wire.Ask{Proposal: c.p.Proposal, Vote: true}, asks.Others...)
	} else {
		if c.wave == 0 { // later the leader does it all itself
			asks.Feeders = slices.DeleteFunc(slices.Concat(asks.Storers, asks.Bystanders), cf.doubts(cf.peers.Away()))
		}
		cf.shards.Ask(&c.p.Proposal, asks)
	}
	if c.wave++; c.wave < maxWaves {
		cf.host.After(time.Duration(c.wave)*c.wait, func() {
			if cf.running(c.in) && c.in.find(c.p.hash) != nil && !c.in.settled() {
				cf.canvass(c)
			}
		})
	}
}

// pick chooses among the members that the leader has no doubt of, or failing that among those it has not
// asked yet, or failing that among all.
func (cf *Certifier) pick(c *canvass) cert.Bitmap {
	table, tally, doubted := c.in.state.Current.Table, c.p.tallies[hashchain.Commit], cf.doubts(cf.peers.Away())
	// Shards start evenly apart, so that their blocks go to different members, and all move on with the height.
	start := int(c.in.id)*len(table)/cf.head.Shards().Creation() + int(c.p.Block.Anchor%epoch.Height(len(table)))
	for _, hopeful := range []func(cert.Member) bool{
		func(m cert.Member) bool { return !doubted(table[m].Peer) },
		func(m cert.Member) bool { return !c.asked.Has(m) },
		func(cert.Member) bool { return true },
	} {
		usable := func(m cert.Member) bool { return m == c.free[0] || tally.Counts(m) || hopeful(m) }
		choice := cert.Choice{Free: c.free, Usable: usable, Start: start}
		if least := cert.Choose(c.committee, choice); least != nil {
			return cf.withSpares(c, choice, least)
		}
	}
	return nil
}

// withSpares adds to the least that suffice, if it can. Each wave has twice as many to spare.
func (cf *Certifier) withSpares(c *canvass, choice cert.Choice, least cert.Bitmap) cert.Bitmap {
	loaded := c.p.Block.TxCount >= shards.LoadedTransactions && !cf.combines(c.in)
	if c.wave == 0 && loaded && len(slices.Collect(least.All())) < fewSigners {
		return least
	}
	choice.Spare = 1 << c.wave
	if spared := cert.Choose(c.committee, choice); spared != nil {
		return spared
	}
	return least
}

// doubts returns the test of whether a member is away, or has lately been silent.
func (cf *Certifier) doubts(away func(link.Peer) bool) func(link.Peer) bool {
	return func(id link.Peer) bool { return away(id) || !cf.silent[id].IsZero() }
}

func (cf *Certifier) forgiveSilence() {
	since := cf.host.Now().Add(-silentRounds * cf.head.RoundTime())
	maps.DeleteFunc(cf.silent, func(_ link.Peer, at time.Time) bool { return at.Before(since) })
}
