package engine

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/shard"
)

// witnessRounds is how many round times a node that a quorum has cleared waits for the other validators.
const witnessRounds = 4

// guard keeps a node from signing twice where its record cannot: when the record is an old backup,
// or another process has the same keys.
//
// A node that has just started casts no ballot until it knows that it is at the network's height:
// either a block was made after it started, or a quorum of validators says so. Their statuses echo
// its own ballots. If one of those is not in its record, it sits that height out. The only witness of
// a ballot may be outside the quorum, so it also waits a while for every echo. If it ever sees a
// ballot of its own, cast since it started and not by it, it stops signing.
//
// Anyone can replay gossip, and a status may have waited in a queue since before the start. So a status
// counts only if it comes directly from a validator that has answered this start's challenge: a request
// for a random hash, which every release refuses by naming it.
type guard struct {
	started   epoch.Time
	cleared   bool
	challenge wire.Item
	answered  map[link.Peer]bool        // the challenge
	level     map[link.Peer]bool        // those of them that were not ahead when last heard
	asked     int                       // how far the questions have gone round the table
	waiting   bool                      // a quorum has been level
	waited    bool                      // and the others have had their time
	cast      map[hashchain.Ballot]bool // at the current height
	since     hashchain.Index           // the record may have dropped ballots of earlier indexes
	sitsOut   epoch.Height
	silenced  bool
	strangers allowance // for checking their echoes
	missed    uint64    // decisions that the node could have signed and did not
}

func (e *Engine) startGuard() {
	var nonce common.Hash
	if _, err := io.ReadFull(e.config.Random, nonce[:]); err != nil {
		e.halt(fmt.Errorf("drawing a challenge: %w", err))
	}
	e.guard = guard{
		started: e.timestamp(), challenge: certifiedItem(nonce),
		answered: map[link.Peer]bool{}, level: map[link.Peer]bool{}, cast: map[hashchain.Ballot]bool{},
	}
}

// keepsRecord reports whether the node may take part in the current height at all.
func (e *Engine) keepsRecord() bool {
	return e.votes() && (e.record == nil || e.record.Height <= e.state.Head.Height+1)
}

func (e *Engine) mayCast() bool {
	g := &e.guard
	return e.keepsRecord() && g.cleared && g.sitsOut <= e.state.Head.Height
}

func (e *Engine) awaitsClearance() bool { return e.votes() && !e.guard.cleared }

// fresh reports whether the current height began after the node started.
func (e *Engine) fresh() bool { return e.state.Head.Time > e.guard.started.Add(2*e.chain.MaxClockSkew) }

// question asks validators for what the guard still lacks of them.
func (e *Engine) question(validators ...link.Peer) {
	for _, id := range validators {
		if !e.guard.answered[id] {
			e.send(&wire.Get{Item: e.guard.challenge}, id)
		} else if !e.guard.level[id] {
			e.tell(true, id)
		}
	}
}

// questionTable questions the neighbours in the table, and the next few of the rest, who have to be dialled.
func (e *Engine) questionTable() {
	connected := e.network.Peers()
	var far []link.Peer
	for _, id := range e.others(e.state.Current.Table.Peers()) {
		if _, near := slices.BinarySearchFunc(connected, id, func(a, b link.Peer) int { return bytes.Compare(a[:], b[:]) }); near {
			e.question(id)
		} else if !e.guard.level[id] {
			far = append(far, id)
		}
	}
	e.question(rotate(far, e.guard.asked+int(e.seat.member))[:min(len(far), questionFanOut)]...)
	e.guard.asked += questionFanOut
}

func (e *Engine) onChallengeAnswered(p *packet) {
	if e.awaitsClearance() && e.peers.validators[p.From] && !e.guard.answered[p.From] {
		e.guard.answered[p.From] = true
		e.question(p.From)
	}
}

// seekClearance asks for the echoes of the validators whose height the node has just reached.
func (e *Engine) seekClearance() {
	if e.tryToClear(); e.awaitsClearance() {
		e.question(e.claiming(0, func(s *wire.Status) bool { return s.Height == e.state.Head.Height })...)
	}
}

func (e *Engine) tryToClear() {
	g := &e.guard
	if g.cleared {
		return
	}
	quorum, everyEcho := e.answers()
	switch {
	case e.fresh() || quorum && (everyEcho || g.waited):
		g.cleared, g.answered, g.level = true, nil, nil
		e.performBeacon(e.height, e.height.machine.Repeat(e.now()))
	case quorum && !g.waiting:
		g.waiting = true
		e.after(witnessRounds*e.chain.RoundTime.Duration(), func() {
			g.waited = true
			e.tryToClear()
		})
	}
}

// answers reports whether the node is in a quorum of level validators, and whether all the others have echoed.
func (e *Engine) answers() (quorum, everyEcho bool) {
	var stake uint64
	everyEcho = true
	for _, m := range e.state.Current.Table {
		if m.Peer == e.self || e.guard.level[m.Peer] {
			stake += m.Stake
		} else {
			everyEcho = false
		}
	}
	return e.votes() && stake >= shard.Quorum(e.state.Current.Stakes().Total), everyEcho
}

func (e *Engine) watchStatus(p *packet, m *wire.Status) {
	for _, echo := range m.Yours {
		b := echo.Ballot
		if !e.votes() || b.Height != e.state.Head.Height+1 || b.Index < e.guard.since || e.guard.knows(b) {
			continue
		}
		// Signatures are deterministic, so comparing one is as good as verifying it.
		if !e.mayCheckEcho(p) || e.seat.signer.Sign(e.chain.BallotStatement(&b)) != echo.Signature {
			return
		}
		e.sawOwnKey(b)
		break
	}
	switch g := &e.guard; {
	case !e.awaitsClearance() || !e.peers.validators[p.From]:
	case m.Height > e.state.Head.Height: // an echo means nothing to a node that has not reached its height
		delete(g.level, p.From)
	case g.answered[p.From]:
		g.level[p.From] = true
		e.tryToClear()
	}
}

// mayCheckEcho rations the signing that statuses cause. Peers without stake share one ration.
func (e *Engine) mayCheckEcho(p *packet) bool {
	ration := &e.guard.strangers
	if e.peers.validators[p.Origin] {
		ration = &p.author.echoes
	}
	return ration.take(e.now(), 1, echoesPerSecond)
}

func (g *guard) knows(b hashchain.Ballot) bool {
	b.Redraw = 0
	return g.cast[b]
}

// watchDecision looks for the node's own signature in the decision of the next block.
func (e *Engine) watchDecision(b *hashchain.Block, d *hashchain.Decision) {
	precommit := hashchain.Ballot{Epoch: b.Epoch, Height: b.Height, Index: d.Index, Step: hashchain.Precommit, Block: b.Hash()}
	if e.votes() && e.fresh() && !e.guard.knows(precommit) {
		e.guard.missed++
		if d.Certificate.Signers.Has(e.seat.member) {
			e.sawOwnKey(precommit)
		}
	}
	maps.DeleteFunc(e.guard.cast, func(cast hashchain.Ballot, _ bool) bool { return cast.Height <= b.Height })
	e.guard.since = 0
}

func (e *Engine) sawOwnKey(b hashchain.Ballot) {
	switch g := &e.guard; {
	case g.silenced:
	case e.fresh():
		g.silenced = true
		e.leaveSeat()
		e.log.Error("another node is signing with this validator's keys, so this one has stopped signing: stop one of the two, then restart the other", "height", b.Height)
	case g.sitsOut < b.Height:
		g.sitsOut = b.Height
		e.log.Warn("this validator cast a ballot that is not in its signing record, which may be an old backup: it signs nothing at this height", "height", b.Height)
	}
}

// ballotsOf returns the ballots of this height that a peer has been seen to cast, the latest first.
func (h *height) ballotsOf(id link.Peer) []wire.Signed {
	member, listed := h.state.Current.Table.Run(id)
	if !listed {
		return nil
	}
	seen := h.seen[member]
	var echo []wire.Signed
	for i := len(seen) - 1; i >= 0 && len(echo) < maxEchoed; i-- {
		echo = append(echo, seen[i])
	}
	return echo
}
