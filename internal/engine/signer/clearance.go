package signer

import (
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// AwaitsClearance reports whether the node has a seat, and the guard has yet to let it cast ballots.
func (sg *Signer) AwaitsClearance() bool { return sg.Votes() && !sg.guard.cleared }

// question asks validators for what the guard still lacks of them.
func (sg *Signer) question(validators ...link.Peer) {
	for _, id := range validators {
		if !sg.guard.answered[id] {
			sg.host.Send(&wire.Get{Item: sg.guard.challenge}, id)
		} else if !sg.guard.level[id] {
			sg.peers.Tell(true, id)
		}
	}
}

// Question questions the neighbours in the table, and the next few of the rest, who have to be dialled.
func (sg *Signer) Question() {
	if !sg.AwaitsClearance() {
		return
	}
	near := map[link.Peer]bool{}
	for _, id := range sg.peers.Connected() {
		near[id] = true
	}
	var far []link.Peer
	for _, id := range sg.peers.Others(sg.head.State().Current.Table.Peers()) {
		if near[id] {
			sg.question(id)
		} else if !sg.guard.level[id] {
			far = append(far, id)
		}
	}
	sg.question(peers.Rotate(far, sg.guard.asked+int(sg.seat.member))[:min(len(far), questionFanOut)]...)
	sg.guard.asked += questionFanOut
}

// OnLacks looks for the answer to the challenge.
func (sg *Signer) OnLacks(p *peers.Packet, item wire.Item) {
	if item == sg.guard.challenge && sg.AwaitsClearance() && sg.peers.IsValidator(p.From) && !sg.guard.answered[p.From] {
		sg.guard.answered[p.From] = true
		sg.question(p.From)
	}
}

// OnStatus takes a status that came directly from its author, and may be the first.
func (sg *Signer) OnStatus(p *peers.Packet, m *wire.Status, first bool) {
	if first && sg.AwaitsClearance() && sg.peers.IsValidator(p.From) {
		sg.question(p.From)
	}
	sg.heedStatus(p, m)
}

func (sg *Signer) heedStatus(p *peers.Packet, m *wire.Status) {
	for _, echo := range m.Yours {
		b := echo.Ballot
		if !sg.Votes() || b.Height != sg.head.State().Head.Height+1 || b.Index < sg.guard.since || sg.guard.knows(b) {
			continue
		}
		// Signatures are deterministic, so comparing one is as good as verifying it.
		if !sg.peers.MayCheckEcho(p) || sg.seat.signer.Sign(sg.head.Chain().BallotStatement(&b)) != echo.Signature {
			return
		}
		sg.sawOwnKey(b)
		break
	}
	switch g := &sg.guard; {
	case !sg.AwaitsClearance() || !sg.peers.IsValidator(p.From):
	case m.Height > sg.head.State().Head.Height: // an echo means nothing to a node that has not reached its height
		delete(g.level, p.From)
	case g.answered[p.From]:
		g.level[p.From] = true
		sg.tryToClear()
	}
}

// SeekClearance asks for the echoes of the validators whose height the node has just reached.
func (sg *Signer) SeekClearance() {
	if sg.tryToClear(); sg.AwaitsClearance() {
		sg.question(sg.peers.Claiming(0, func(s *wire.Status) bool { return s.Height == sg.head.State().Head.Height })...)
	}
}

func (sg *Signer) tryToClear() {
	g := &sg.guard
	if g.cleared {
		return
	}
	quorum, everyEcho := sg.answers()
	switch {
	case sg.Fresh() || quorum && (everyEcho || g.waited):
		g.cleared, g.answered, g.level = true, nil, nil
		sg.cleared()
	case quorum && !g.waiting:
		g.waiting = true
		sg.host.After(witnessRounds*sg.head.RoundTime(), func() {
			g.waited = true
			sg.tryToClear()
		})
	}
}

// answers reports whether the node is in a quorum of level validators, and whether all the others have echoed.
func (sg *Signer) answers() (quorum, everyEcho bool) {
	var stake uint64
	everyEcho = true
	for _, m := range sg.head.State().Current.Table {
		if m.Peer == sg.host.Self() || sg.guard.level[m.Peer] {
			stake += m.Stake
		} else {
			everyEcho = false
		}
	}
	return sg.Votes() && stake >= shard.Quorum(sg.head.State().Current.Stakes().Total), everyEcho
}
