package shards

import (
	"cmp"
	"slices"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

const (
	// DefaultOwnUpload is the most bytes that a leader sends its members without the other storers' help.
	DefaultOwnUpload = 8 << 20
	maxFeeds         = 16
	// bytesPerTransaction is roughly what one adds to a body, with its hint and its part of the witness.
	bytesPerTransaction = 640
)

// Asks is whom a leader sends its block to.
type Asks struct {
	Storers    []link.Peer // which are to vote, and need only the outline
	Bystanders []link.Peer // storers that are not
	Others     []link.Peer // which are to vote, and need the body and the witness
	Feeders    []link.Peer // those of the storers that may be relied on to send that
}

// Ask sends the node's own block to those who are to execute it.
func (sh *Shards) Ask(p *wire.Proposal, asks Asks) {
	b, bare := sh.findBody(p.Block.Hash()), wire.Proposal{Block: p.Block}
	feeds, direct := map[link.Peer][]link.Peer{}, asks.Others
	if len(asks.Others)*len(p.Outline)*bytesPerTransaction > cmp.Or(sh.config.OwnUpload, DefaultOwnUpload) {
		direct = nil
		for i, id := range asks.Others {
			// The leader has its own turn in each pass over the feeders.
			if turn := i % (len(asks.Feeders) + 1); turn > 0 && len(feeds[asks.Feeders[turn-1]]) < maxFeeds {
				feeder := asks.Feeders[turn-1]
				feeds[feeder] = append(feeds[feeder], id)
				sh.host.Send(&wire.Ask{Proposal: bare, Vote: true, Feeder: feeder}, id)
			} else {
				direct = append(direct, id)
			}
		}
	}
	for i, id := range slices.Concat(asks.Storers, asks.Bystanders) {
		sh.host.Send(&wire.Ask{Proposal: *p, Vote: i < len(asks.Storers), Feeds: feeds[id]}, id)
	}
	sh.sendWitnessed(b, direct, func(m *wire.Body) wire.Message { return &wire.Ask{Proposal: bare, Vote: true, Body: m} })
}

// Take executes the block of an ask, whose leader has been verified.
func (sh *Shards) Take(p *peers.Packet, m *wire.Ask) {
	b := sh.bodyOf(&m.Block)
	b.leader, b.outline, b.feeder = p.From, m.Outline, m.Feeder
	switch st := sh.onParent(b); {
	case m.Body != nil:
		sh.executeCopy(p, b, m.Body)
	case st != nil && b.result == nil:
		b.feeds = slices.DeleteFunc(m.Feeds[:min(len(m.Feeds), maxFeeds)], func(id link.Peer) bool { return !sh.peers.IsValidator(id) })
		sh.execute(b)
	case m.Vote:
		if early := sh.early.take(b.hash, b.feeder); early != nil {
			sh.OnBody(early, early.Message.(*wire.Body))
		}
		sh.execute(b)
	}
}

// feed sends a body that the node has executed to those whom its leader named.
func (sh *Shards) feed(b *body) {
	sh.sendWitnessed(b, b.feeds, func(m *wire.Body) wire.Message { return m })
	b.feeds = nil
}

func (sh *Shards) sendWitnessed(b *body, to []link.Peer, wrap func(*wire.Body) wire.Message) {
	if len(to) == 0 {
		return
	}
	item, result, witness := wire.Item{Kind: wire.WitnessedBody, Hash: b.hash}, b.result, b.witness
	var data []byte
	var lane link.Lane
	sh.host.Work(func() { data, lane = wire.Encode(wrap(bodyMessage(item, result, witness()))) }, func() { sh.host.SendEncoded(data, lane, to...) })
}
