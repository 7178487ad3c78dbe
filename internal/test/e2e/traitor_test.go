//go:build linux

package e2e

import (
	"context"
	"crypto/rand"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/dbscp/dbscp/internal/api/query"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/internal/p2p"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/shard"
)

// treason is what a traitor does to its shard, and to the archive.
type treason uint32

const (
	censor      treason = 1 << iota // it refuses every transaction, and proposes nothing
	withhold                        // it gives no state, final block or answer
	lie                             // those that it gives are false
	forgePieces                     // of every shard
)

// traitor is a validator's real engine, run by the test behind a network that alters what it says. It votes, and claims its shard.
type traitor struct {
	*p2p.Host
	shard   shard.ID
	loop    *loop.Loop
	query   *query.Service
	treason atomic.Uint32
	forged  atomic.Int64
}

// betray runs a node's home as a traitor, which is honest until it is told otherwise.
func (p *process) betray(id shard.ID) *traitor {
	t, log, tr := p.t, slog.New(slog.DiscardHandler), &traitor{shard: id}
	ctx, stop := context.WithCancel(context.Background())
	g, err := p.home.Genesis()
	must(t, err)
	key, err := p.home.NodeKey()
	must(t, err)
	settings, err := p.home.Settings(nil)
	must(t, err)
	storage, err := p.home.Open(ctx, log)
	must(t, err)
	tr.Host, err = p2p.Open(p2p.Config{Key: key, Genesis: g.Hash(), Shards: int(g.Params.Shards), Listen: settings.Listen, Peers: settings.Peers})
	must(t, err)
	tr.loop, err = loop.New(engine.Config{Genesis: g, Scheme: sig.Real, Key: key, Random: rand.Reader, Network: tr, Disk: storage.Disk, Log: log})
	must(t, err)
	tr.query = query.New(tr.loop, tr.Ask, tr.Penalise)
	must(t, tr.Start(tr))
	var running sync.WaitGroup
	running.Go(func() {
		if err := tr.loop.Run(ctx); ctx.Err() == nil {
			t.Errorf("the traitor %v halted: %v", p, err)
		}
	})
	t.Cleanup(func() {
		stop()
		running.Wait()
		must(t, tr.Close())
		must(t, storage.Close())
	})
	return tr
}

func (tr *traitor) do(what treason) { tr.treason.Store(uint32(what)) }

func (tr *traitor) does(what treason) bool { return treason(tr.treason.Load())&what != 0 }

func (tr *traitor) Receive(ctx context.Context, p link.Packet) link.Verdict {
	m, _ := wire.Decode(&p)
	if offer, ok := m.(*wire.Offer); ok && offer.Shard == tr.shard && tr.does(censor) {
		refusal := wire.Verdict{Outcome: wire.Refused, Reason: "insufficient funds"}
		data, lane := wire.Encode(&wire.Verdicts{ID: offer.ID, Each: slices.Repeat([]wire.Verdict{refusal}, len(offer.Transactions))})
		tr.Host.Send(p.From, lane, data)
		return link.Keep
	}
	return tr.loop.Receive(ctx, p)
}

func (tr *traitor) Answer(ctx context.Context, from link.Peer, question []byte) []byte {
	switch answer := tr.query.Answer(ctx, from, question); {
	case tr.does(withhold):
		return nil
	case tr.does(lie):
		return answer[:(len(answer)+1)/2]
	default:
		return answer
	}
}

func (tr *traitor) Send(to link.Peer, lane link.Lane, data []byte) {
	m, _ := wire.Decode(&link.Packet{Lane: lane, Data: data})
	if m == nil || tr.alter(m) {
		if m != nil {
			data, lane = wire.Encode(m)
		}
		tr.Host.Send(to, lane, data)
	}
}

// alter reports whether a message is to be sent at all.
func (tr *traitor) alter(m wire.Message) bool {
	switch m := m.(type) {
	case *wire.Ask:
		return m.Block.Shard != tr.shard || !tr.does(censor)
	case *wire.Chunk:
		if tr.does(lie) {
			m.Witness[len(m.Witness)/2] ^= 1
		}
		return !tr.does(withhold)
	case *wire.Body:
		if m.Item.Kind != wire.FinalBody {
			return true
		}
		if tr.does(lie) {
			m.Block.Transactions = append(m.Block.Transactions, []byte{1})
		}
		return !tr.does(withhold)
	case *wire.Segment:
		return !tr.does(forgePieces)
	case *wire.Pieces:
		if tr.does(forgePieces) {
			for _, piece := range m.Pieces {
				piece.Data[0] ^= 1
				tr.forged.Add(1)
			}
		}
	}
	return true
}
