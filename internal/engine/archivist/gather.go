package archivist

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// pieceSource gives the pieces that were gathered.
type pieceSource func(archive.Slot) *archive.Piece

// gatherer gets pieces of sealed segments. It asks for just those that are wanted, from whoever is likeliest to have
// them. If that fails or is slow it *widens*: it asks every keeper for its own, and decodes the first that are enough.
type gatherer struct {
	*node
	claims     *claims
	gatherings []*gathering
}

// gathering is the getting of one segment's pieces.
type gathering struct {
	segment
	census bool // it only counts the keepers' pieces
	wants  []*want

	pieces map[archive.Slot]*archive.Piece
	coded  *archive.Coded // once it has been decoded
	have   archive.SlotSet

	requests       map[archive.SlotSet]sources
	wide, decoding bool
}

type want struct {
	slots  archive.SlotSet
	needed func() bool
	then   func(pieceSource)
}

// sources returns whom to ask for some slots.
type sources func(archive.SlotSet) []link.Peer

func newGatherer(n *node, c *claims) *gatherer { return &gatherer{node: n, claims: c} }

func (g *gathering) piece(slot archive.Slot) *archive.Piece {
	if g.coded != nil {
		return g.coded.Piece(slot)
	}
	return g.pieces[slot]
}

func (g *gathering) wanted() bool {
	return slices.ContainsFunc(g.wants, func(w *want) bool { return w.needed() })
}

// item names a request. A census has items of its own, so that it shares no answer with another gathering.
func (g *gathering) item(slots archive.SlotSet) wire.Item {
	item := wire.Item{Kind: wire.PiecesItem, Shard: g.shard, Number: g.Number, Hash: common.Hash(slots)}
	if g.census {
		item.Source = 1
	}
	return item
}

func (gr *gatherer) gathering(s segment, census bool) *gathering {
	for _, g := range gr.gatherings {
		if g.segment == s && g.census == census {
			return g
		}
	}
	g := &gathering{segment: s, census: census, pieces: map[archive.Slot]*archive.Piece{}, requests: map[archive.SlotSet]sources{}}
	gr.gatherings = append(gr.gatherings, g)
	return g
}

// gather calls then, later, with some slots' pieces. It widens when its patience is over, and tries while they are needed.
func (gr *gatherer) gather(s segment, slots archive.SlotSet, patience time.Duration, needed func() bool, then func(pieceSource)) {
	g, w := gr.gathering(s, false), &want{slots, needed, then}
	g.wants = append(g.wants, w)
	gr.readOwn(g, slots.Without(g.have), func() {
		if !slices.Contains(g.wants, w) {
			return
		}
		gr.askEach(g, slots.Without(g.have), gr.likely(g))
		gr.host.After(patience, func() {
			if slices.Contains(g.wants, w) {
				gr.widen(g)
			}
		})
	})
}

// readOwn adds the pieces that the node itself has.
func (gr *gatherer) readOwn(g *gathering, slots archive.SlotSet, then func()) {
	var own []*archive.Piece
	gr.host.Work(func() {
		if !slots.Empty() {
			own = gr.local.pieces(g.segment, slots, archive.Slots, func() bool { return true })
		}
	}, func() {
		gr.add(g, own)
		then()
	})
}

// likely returns those that say that they have some slots, then the storers, and then those that should have them.
func (gr *gatherer) likely(g *gathering) sources {
	turn := gr.rotation()
	return func(slots archive.SlotSet) []link.Peer {
		claiming, bound := gr.claims.holders(g.segment, slots)
		storers := peers.Rotate(gr.head.State().Current.Table.Storers(g.shard), turn)
		return slices.DeleteFunc(gr.peers.Others(claiming, storers, bound), gr.peers.Away())
	}
}

// keepers returns those that say that they have some slots, and then those that should.
func (gr *gatherer) keepers(g *gathering) sources {
	return func(slots archive.SlotSet) []link.Peer {
		return gr.peers.Others(gr.claims.holders(g.segment, slots))
	}
}

// askEach makes one request of each node that comes first for any of some slots.
func (gr *gatherer) askEach(g *gathering, slots archive.SlotSet, from sources) {
	var firsts []link.Peer
	shares := map[link.Peer]archive.SlotSet{}
	for slot := range slots.All() {
		var first link.Peer
		if ids := from(archive.Run(int(slot), int(slot)+1)); len(ids) > 0 {
			first = ids[0]
		}
		share, listed := shares[first]
		if share.Add(slot); !listed {
			firsts = append(firsts, first)
		}
		shares[first] = share
	}
	for _, first := range firsts {
		gr.ask(g, shares[first], from)
	}
}

func (gr *gatherer) ask(g *gathering, slots archive.SlotSet, from sources) {
	if slots.Empty() {
		return
	}
	g.requests[slots] = from
	asks := 0
	gr.peers.Fetch(g.item(slots), 0,
		func() bool { return !slots.Without(g.have).Empty() && g.wanted() },
		func() []link.Peer {
			ids := g.requests[slots](slots)
			if asks++; asks > len(ids) && !g.wide {
				gr.host.After(0, func() { gr.widen(g) })
			}
			return ids
		})
}

// widen asks every keeper for its pieces, and one node after another for any: the seal's signers are not on record.
func (gr *gatherer) widen(g *gathering) {
	if g.wide || !g.wanted() {
		return
	}
	g.wide = true
	gr.readOwn(g, archive.Every.Without(g.have), func() {
		gr.askEach(g, archive.Every.Without(g.have), gr.keepers(g))
		if !g.census {
			gr.ask(g, archive.Every.Without(g.have), gr.anyone(g))
		}
	})
}

func (gr *gatherer) anyone(g *gathering) sources {
	turn := gr.rotation()
	return func(archive.SlotSet) []link.Peer {
		s := gr.head.State()
		rest := gr.peers.Others(gr.peers.Connected(), s.Current.Table.Peers(), s.Previous.Table.Peers())
		ids, away := gr.peers.Others(s.Current.Table.Storers(g.shard), peers.Rotate(rest, turn)), gr.peers.Away()
		return gr.peers.Others(slices.DeleteFunc(slices.Clone(ids), away), ids)
	}
}

// OnPieces takes pieces that the node asked for.
func (a *Archivist) OnPieces(p *peers.Packet, m *wire.Pieces) {
	gr, slots := a.gatherer, archive.SlotSet(m.Item.Hash)
	i := slices.IndexFunc(gr.gatherings, func(g *gathering) bool { return g.item(slots) == m.Item })
	if i < 0 || !a.peers.Expects(p, m.Item) {
		return
	}
	g := gr.gatherings[i]
	a.peers.VerifyAnswer(p, m.Item, func() error {
		wrong := func(piece *archive.Piece) bool { return !slots.Has(piece.Slot) || !g.Proves(piece) }
		if len(m.Pieces) == 0 || len(m.Pieces) > archive.Needed || slices.ContainsFunc(m.Pieces, wrong) {
			return errors.New("the pieces are not those that were asked for")
		}
		return nil
	}, func() {
		from := g.requests[slots]
		delete(g.requests, slots)
		gr.add(g, m.Pieces)
		gr.ask(g, slots.Without(g.have), from)
	})
}

// add takes proved pieces, and serves the wants that they meet.
func (gr *gatherer) add(g *gathering, pieces []*archive.Piece) {
	for _, p := range pieces {
		g.pieces[p.Slot] = p
		g.have.Add(p.Slot)
	}
	var met []*want
	g.wants = slices.DeleteFunc(g.wants, func(w *want) bool {
		complete := w.slots.Without(g.have).Empty()
		if complete {
			met = append(met, w)
		}
		return complete
	})
	for _, w := range met {
		if w.needed() {
			w.then(g.piece)
		}
	}
	if len(g.wants) == 0 {
		gr.gatherings = slices.DeleteFunc(gr.gatherings, func(other *gathering) bool { return other == g })
	} else if g.have.Len() >= archive.Needed && !g.decoding && !g.census {
		gr.decode(g)
	}
}

func (gr *gatherer) decode(g *gathering) {
	g.decoding = true
	pieces := slices.Collect(maps.Values(g.pieces))
	var coded *archive.Coded
	var err error
	gr.host.Work(func() { coded, err = g.Rebuild(pieces) }, func() {
		if err != nil { // only a forged certificate makes such a seal final
			gr.host.Log().Error("a sealed segment's pieces do not decode", "shard", g.shard, "segment", g.Number, "cause", err)
			return
		}
		g.coded, g.have = coded, archive.Every
		gr.add(g, nil)
	})
}

// sweep forgets what is no longer needed.
func (gr *gatherer) sweep() {
	gr.gatherings = slices.DeleteFunc(gr.gatherings, func(g *gathering) bool {
		g.wants = slices.DeleteFunc(g.wants, func(w *want) bool { return !w.needed() })
		return len(g.wants) == 0
	})
}
