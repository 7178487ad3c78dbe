package engine

import (
	"crypto/sha256"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/lru"
	"golang.org/x/time/rate"

	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/link"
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

func (e *Engine) newGossipLimits() gossipLimits {
	return gossipLimits{passed: lru.NewBasicLRU[common.Hash, time.Time](maxPassedSubjects), shared: e.gossipAllowance(1)}
}

func (e *Engine) gossipAllowance(share float64) *rate.Limiter {
	perSecond := share * float64(gossipUnitsPerSecond+gossipUnitsPerShard*int(e.chain.Shards))
	return rate.NewLimiter(rate.Limit(perSecond), int(perSecond*gossipBurstSeconds))
}

// allotGossip gives the current table its allowances.
func (e *Engine) allotGossip() {
	current := e.state.Current
	e.gossipLimits.own = map[link.Peer]*rate.Limiter{}
	for _, m := range current.Table {
		e.gossipLimits.own[m.Peer] = e.gossipAllowance(gossipStakeFactor * float64(m.Stake) / float64(current.Stakes().Total))
	}
}

// mayPassOn charges for gossip that its handler would pass on, and reports whether it goes.
func (e *Engine) mayPassOn(p *packet) bool {
	g, now := &e.gossipLimits, e.now()
	if recently(p.author.offended, now, offencePause) {
		return false
	}
	if p.subject == (common.Hash{}) {
		p.subject = sha256.Sum256(append(p.Origin[:], p.digest().Bytes()...))
	}
	if e.justPassed(p.subject) {
		return false
	}
	units := 1 + len(p.Data)/gossipUnitBytes
	if own := g.own[p.Origin]; !p.rationed && (own == nil || !own.AllowN(now, units)) && !g.shared.AllowN(now, units) {
		return false
	}
	g.passed.Add(p.subject, now)
	return true
}

func (e *Engine) justPassed(subject common.Hash) bool {
	at, _ := e.gossipLimits.passed.Peek(subject)
	return recently(at, e.now(), e.chain.Lambda.Duration())
}

func recently(at, now time.Time, within time.Duration) bool {
	return !at.After(now) && now.Sub(at) < within
}

// passSpare handles gossip that tells the node nothing new, but that a neighbour may have missed. One message
// on a subject will do, whoever wrote it. It is checked all the same, so that its author answers for it.
func (e *Engine) passSpare(p *packet, subject any, check func() error) link.Verdict {
	p.subject = codec.Hash("subject", []any{p.Data[0], subject})
	if !p.Gossip || e.justPassed(p.subject) || recently(p.author.offended, e.now(), offencePause) {
		return link.Keep
	}
	e.verify(p, check, func() {})
	return link.PassOn
}

// penalise counts an offence against a peer, and for a while passes on nothing that it wrote.
// The network can only cut off a neighbour, whose gossip would still come through others.
func (e *Engine) penalise(id link.Peer, cause error) {
	if p := e.peers.known[id]; p != nil {
		p.offended = e.now()
	}
	e.network.Penalise(id, cause)
}
