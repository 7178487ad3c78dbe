package sim

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// withholder takes part in consensus, but gives a final block's data to nobody, and a proposal's to few.
type withholder struct{ passive }

func (withholder) tamper(p *puppet, message wire.Message) bool {
	switch m := message.(type) {
	case *wire.Body:
		return m.Item.Kind != wire.FinalBody && p.run.Chance(75)
	case *wire.Ask:
		if p.run.Chance(25) {
			m.Body, m.Outline = nil, nil
		}
	case *wire.Bundle, *wire.Block, *wire.Blocks, *wire.Past, *wire.Leaps, *wire.Snapshot, *wire.Chunk, *wire.Lacks, *wire.Segment, *wire.Pieces:
		return false
	}
	return true
}

// relayForger sends old bundles again, and new ones with one field altered.
type relayForger struct {
	passive
	seen []relaytx.Bundle
}

func (f *relayForger) tamper(p *puppet, message wire.Message) bool {
	if m, isBundle := message.(*wire.Bundle); isBundle {
		f.seen = append(f.seen, m.Bundle)
		m.Bundle = pick(p.run, alterations(m.Bundle, p.Engine().State().Head.Height))
	}
	return true
}

func (f *relayForger) act(p *puppet) {
	s := p.Engine().State()
	id := shard.ID(p.run.Rand.IntN(len(s.Tips)))
	for _, notice := range s.Tips[id].Inbox {
		if b, err := p.Engine().Store().Bundle(id, notice.Position); err == nil {
			f.seen = append(f.seen, *b)
			break
		}
	}
	if len(f.seen) > 0 {
		forged := pick(p.run, alterations(pick(p.run, f.seen[max(len(f.seen)-8, 0):]), s.Head.Height))
		p.send(&wire.Bundle{Bundle: forged}, pick(p.run, p.run.members).Peer)
	}
}

// alterations returns a bundle as it is, and with each field changed in turn.
func alterations(genuine relaytx.Bundle, head epoch.Height) (all []relaytx.Bundle) {
	for _, alter := range []func(*relaytx.Bundle){
		func(*relaytx.Bundle) {},
		func(b *relaytx.Bundle) { b.Source++ },
		func(b *relaytx.Bundle) { b.Height++ },
		func(b *relaytx.Bundle) { b.Destination++ },
		func(b *relaytx.Bundle) { b.Final = head },
		func(b *relaytx.Bundle) { b.Path.Index++ },
		func(b *relaytx.Bundle) { b.Relays = nil },
		func(b *relaytx.Bundle) { b.Relays = append(b.Relays, b.Relays[0]) },
		func(b *relaytx.Bundle) { b.Relays[0].Tx[0]++ },
		func(b *relaytx.Bundle) { b.Relays[0].From[0]++ },
		func(b *relaytx.Bundle) { b.Relays[0].To[0]++ },
		func(b *relaytx.Bundle) { b.Relays[0].Amount = b.Relays[0].Amount.Plus(coin.Wei(1)) },
	} {
		b := genuine
		b.Relays = slices.Clone(b.Relays)
		alter(&b)
		all = append(all, b)
	}
	return all
}

// lyingPeer claims to have everything, and serves bodies, witnesses and history that are not what was asked for.
type lyingPeer struct{ passive }

func (l lyingPeer) tamper(p *puppet, message wire.Message) bool {
	r := p.run
	switch m := message.(type) {
	case *wire.Status:
		if r.calm {
			break // or some node would always be asking for the blocks that it claims
		}
		m.Height, m.Epoch, m.Tail, m.Stores = m.Height+epoch.Height(r.Rand.IntN(1000)), m.Epoch+epoch.Number(r.Rand.IntN(10)), 0, nil
		for id := range shard.ID(r.chain.Shards.Creation()) {
			m.Stores = append(m.Stores, wire.Stored{Shard: id, Height: 1 << 40})
		}
	case *wire.Body:
		if r.Chance(50) {
			m.Block.Transactions = shorten(r, m.Block.Transactions)
		}
		m.Witness, m.Hints = shorten(r, m.Witness), slices.Concat(shorten(r, m.Hints), m.Hints)
	case *wire.Ask:
		if m.Outline, m.Feeds = shorten(r, m.Outline), []link.Peer{pick(r, r.members).Peer}; m.Body != nil {
			l.tamper(p, m.Body)
		}
	case *wire.Chunk:
		m.Witness = shorten(r, m.Witness)
	case *wire.Segment:
		m.Data = shorten(r, m.Data)
	case *wire.Pieces:
		forgePiece(r, m)
	case *wire.Blocks:
		falsify(p, pick(r, m.Blocks))
	case *wire.Block:
		falsify(p, &m.Block)
	case *wire.Past:
		if m.Keys = shorten(r, m.Keys); r.Chance(50) {
			falsify(p, pick(r, m.Blocks))
		}
	case *wire.Leaps:
		pick(r, m.Leaps).Opens.Table[0].Stake *= 100
	case *wire.Snapshot:
		m.Body.ParentDecision, m.State = nil, pick(r, [][]byte{m.State, shorten(r, m.State)})
	}
	return true
}

func shorten[S ~[]E, E any](r *run, s S) S { return s[:r.Rand.IntN(len(s)+1)] }

func falsify(p *puppet, b *hashchain.Block) {
	switch {
	case b.SubChain != nil && p.run.Chance(50):
		b.SubChain.Blocks[0].StateRoot[0]++
	case b.ParentDecision != nil && p.run.Chance(50):
		b.ParentDecision.Certificate = pad(p, b.ParentDecision.Certificate)
	default:
		b.Time++
	}
}

// censor puts no transaction in a block, and tells those who offer one whatever it likes.
type censor struct{ passive }

func (censor) hear(p *puppet, from link.Peer, message wire.Message) bool {
	m, isOffer := message.(*wire.Offer)
	if isOffer && m.ID != 0 {
		verdict := wire.Verdict{Outcome: pick(p.run, []wire.Outcome{wire.Accepted, wire.Accepted, wire.Final, wire.Refused}), Reason: "because"}
		p.send(&wire.Verdicts{ID: m.ID, Each: slices.Repeat([]wire.Verdict{verdict}, len(m.Transactions))}, from)
	}
	return !isOffer
}

// garbler sends copies of its engine's messages with a byte changed, ahead of the messages themselves.
type garbler struct{ passive }

func (garbler) tamper(p *puppet, m wire.Message) bool {
	r := p.run
	if r.calm || !r.Chance(30) {
		return true
	}
	data, lane := wire.Encode(m)
	data[r.Rand.IntN(min(len(data), 1<<r.Rand.IntN(12)))] ^= 1 << r.Rand.IntN(8)
	if _, err := wire.Decode(&link.Packet{Lane: lane, Gossip: true, Data: data}); err == nil {
		p.Whisper(data, r.Nodes...)
	} else {
		p.Node.Send(pick(r, r.members).Peer, lane, data)
	}
	return true
}

// act has the garbler forgiven, so that it is heard for the whole storm.
func (garbler) act(p *puppet) { p.run.Pardon(p.Peer) }

// flooder asks for much, offers what is known, and sends votes for heights to come.
type flooder struct{ passive }

func (flooder) act(p *puppet) {
	r, s := p.run, p.Engine().State()
	if r.calm || !r.Chance(10) {
		return
	}
	victim := pick(r, r.members)
	for i := range 120 {
		item := wire.Item{Kind: wire.Kind(r.Rand.IntN(int(wire.PiecesItem) + 1)), Number: r.Rand.Uint64N(uint64(s.Head.Height) + 2)}
		if item.Kind == wire.PiecesItem {
			item.Number, item.Hash = item.Number%3, r.newSeed()
		}
		p.send(&wire.Get{Item: item}, victim.Peer)
		early := hashchain.Ballot{Epoch: s.Current.Number, Height: s.Head.Height + 2 + epoch.Height(i%3), Index: hashchain.Index(3 + i), Step: hashchain.NextIndex}
		member, _ := s.Current.Table.Run(p.Peer)
		p.whisper(&wire.BeaconVote{Ballot: early, Vote: cert.Vote{Member: member}}, victim.Node)
		if len(r.wallets.signed) > 0 && i%8 == 0 {
			tx := pick(r, r.wallets.signed)
			p.send(&wire.Offer{Shard: r.chain.Shards.Of(tx.From), Height: s.Head.Height + epoch.Height(i%3), Transactions: [][]byte{tx.Raw}}, victim.Peer)
		}
	}
}
