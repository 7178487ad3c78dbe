package peers

import (
	"crypto/sha256"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/lru"
	"golang.org/x/time/rate"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/link"
)

// gossipLimits rations what the node passes on. It never keeps the node from hearing a message itself.
//
// Anyone can replay a validator's gossip, so only what is passed on is charged to its author. Stale
// messages never are, and a live one at most once in a lambda, which is twice as often as its author
// repeats it when stuck. Allowances go by stake, with one more for all together, so that splitting a
// stake gains nothing and a small validator is still heard.
type gossipLimits struct {
	passed lru.BasicLRU[common.Hash, time.Time] // when each subject was last passed on
	own    map[link.Peer]*rate.Limiter          // of each member of the table
	shared *rate.Limiter
}

func (ps *Peers) newGossipLimits() gossipLimits {
	return gossipLimits{passed: lru.NewBasicLRU[common.Hash, time.Time](maxPassedSubjects), shared: ps.gossipAllowance(1)}
}

func (ps *Peers) gossipAllowance(share float64) *rate.Limiter {
	perSecond := share * float64(gossipUnitsPerSecond+gossipUnitsPerShard*int(ps.head.Shards()))
	return rate.NewLimiter(rate.Limit(perSecond), int(perSecond*gossipBurstSeconds))
}

// allotGossip gives the current table its allowances.
func (ps *Peers) allotGossip() {
	current := ps.head.State().Current
	ps.gossip.own = map[link.Peer]*rate.Limiter{}
	for _, m := range current.Table {
		ps.gossip.own[m.Peer] = ps.gossipAllowance(gossipStakeFactor * float64(m.Stake) / float64(current.Stakes().Total))
	}
}

// mayPassOn charges for gossip that its handler would pass on, and reports whether it goes.
func (ps *Peers) mayPassOn(p *Packet) bool {
	g, now := &ps.gossip, ps.host.Now()
	if recently(p.author.offended, now, offencePause) {
		return false
	}
	if p.subject == (common.Hash{}) {
		p.subject = sha256.Sum256(append(p.Origin[:], p.digest().Bytes()...))
	}
	if ps.justPassed(p.subject) {
		return false
	}
	units := 1 + len(p.Data)/gossipUnitBytes
	if own := g.own[p.Origin]; !p.Rationed && (own == nil || !own.AllowN(now, units)) && !g.shared.AllowN(now, units) {
		return false
	}
	ps.forgetPassed()
	g.passed.Add(p.subject, now)
	return true
}

// forgetPassed drops the subjects that may be passed on again, so that the memory is of one lambda's gossip.
func (ps *Peers) forgetPassed() {
	for {
		subject, _, remembered := ps.gossip.passed.GetOldest()
		if !remembered || ps.justPassed(subject) {
			return
		}
		ps.gossip.passed.RemoveOldest()
	}
}

func (ps *Peers) justPassed(subject common.Hash) bool {
	at, _ := ps.gossip.passed.Peek(subject)
	return recently(at, ps.host.Now(), ps.head.Chain().Lambda.Duration())
}

func recently(at, now time.Time, within time.Duration) bool {
	return !at.After(now) && now.Sub(at) < within
}

// PassSpare handles gossip that tells the node nothing new, but that a neighbour may have missed. One message
// on a subject will do, whoever wrote it. It is checked all the same, so that its author answers for it.
func (ps *Peers) PassSpare(p *Packet, subject any, check func() error) link.Verdict {
	p.subject = codec.Hash("subject", []any{p.Data[0], subject})
	if !p.Gossip || ps.justPassed(p.subject) || recently(p.author.offended, ps.host.Now(), offencePause) {
		return link.Keep
	}
	ps.Verify(p, check, func() {})
	return link.PassOn
}
