package shards

import (
	"encoding/binary"
	"log/slog"
	"runtime"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/storage/disk/local"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/internal/test/chaintest"
	"github.com/dbscp/dbscp/internal/test/rig"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// BenchmarkRebuild rebuilds a shard of b.N transfers among 20,000 accounts, on Badger and every core. Half of the
// archive's pieces are lost, so each segment is decoded. Only the network is left out. Run it with -benchtime 200000x.
func BenchmarkRebuild(b *testing.B) {
	b.Run("full blocks", func(b *testing.B) { benchmarkRebuild(b, 2048) })
	b.Run("blocks of 64", func(b *testing.B) { benchmarkRebuild(b, 64) })
}

func benchmarkRebuild(b *testing.B, perBlock int) {
	r := rig.New(b, chaintest.On(2, chaintest.Genesis(1, 2)))
	r.Neighbours = []link.Peer{chaintest.Peer(1)}
	db, err := local.OpenDatabase(b.TempDir(), local.NewSpace(b.Context(), b.TempDir(), nil), nil)
	r.Must(err)
	defer func() { r.Must(db.Close()) }()
	w := &workers{Rig: r, events: make(chan func(), 1024), cores: make(chan struct{}, runtime.GOMAXPROCS(0)), done: b.Context().Done()}
	h := host.New(chaintest.Peer(0), w, r, host.Observer{}, slog.New(slog.DiscardHandler))
	hd, err := head.Open(h, db, r.Chain.Genesis, sig.Real, nil)
	r.Must(err)
	r.Must(hd.OpenRings())
	pieces := archivedChain(r, hd, b.N, perBlock)

	segment := func(id shard.ID, height shard.Height, _ func() bool, then func(*archive.Seal, []*store.TxBlock)) bool {
		var blocks []*store.TxBlock
		seal := must(hd.Store().SealOf(id, height))
		h.Bulk(func() {
			segment := archive.SegmentOf(seal)
			for _, data := range must(segment.Unpack(must(segment.Rebuild(pieces[seal.Number])).Segment())) {
				blocks = append(blocks, must(codec.Decode[store.TxBlock](data)))
			}
		}, func() { then(seal, blocks) })
		return true
	}
	sh, err := Open(h, hd, peers.New(h, hd, r, peers.Events{}), Config{Genesis: r.Chain.Genesis, Follow: shard.Set(nil).With(0), Held: r.Disk.Held}, quietEvents(segment, nil))
	r.Must(err)
	st := sh.Storer(0)
	st.land()
	st.beginRebuild()
	before := liveHeap()
	var peak uint64
	b.ResetTimer()
	st.resume()
	for next := shard.Height(0); !st.AtTip() && !b.Failed(); {
		if (<-w.events)(); st.rebuild != nil && st.rebuild.parent.Height > next {
			peak, next = max(peak, liveHeap()), next+st.last.Height/4+1
		}
	}
	b.StopTimer()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "transfers/s")
	b.ReportMetric(float64(max(peak, before)-before)/(1<<20), "live-MiB")
	runtime.KeepAlive(pieces)
}

// archivedChain makes a chain whose last block seals the rest, and returns every other piece of each segment.
func archivedChain(r *rig.Rig, hd *head.Head, transfers, perBlock int) (pieces [][]*archive.Piece) {
	const accounts = 20_000
	var unsealed [][]byte
	from := chaintest.Account(2, 0, 0)
	commit := func(b *chaintest.ShardBlock, seal bool) {
		if seal {
			shelf, coded := r.Chain.State.Shelves[0], archive.Code(archive.Pack(unsealed))
			b.Header.Seal = &archive.Seal{Number: shelf.Segments, First: shelf.Sealed + 1, Last: b.Header.Height - 1, Bytes: uint64(len(coded.Segment())), Root: coded.Root()}
			var kept []*archive.Piece
			for slot := 0; slot < archive.Slots; slot += 2 {
				kept = append(kept, coded.Piece(archive.Slot(slot)))
			}
			pieces, unsealed = append(pieces, kept), nil
		}
		f := r.Chain.Finalise(r.Chain.Body(b), b)
		hd.Append(f.Transition, f.Decision)
		r.Must(hd.OpenRings())
		unsealed = append(unsealed, codec.Encode(&store.TxBlock{Final: f.Block.Height, Block: *b.Block()}))
		r.Chain.Finals = r.Chain.Finals[len(r.Chain.Finals)-1:]
	}
	for sent := 0; sent < transfers; {
		var txs []*transfer.Tx
		for ; len(txs) < perBlock && sent < transfers; sent++ {
			to := common.BytesToAddress(binary.BigEndian.AppendUint32([]byte{0xbe}, uint32(sent%accounts)))
			txs = append(txs, r.Chain.Transfer(from, to, coin.Wei(1), nil))
		}
		commit(r.Chain.Propose(0, txs...), len(archive.Pack(unsealed)) >= archive.FullBytes)
	}
	for !r.Chain.State.Shelves[0].Due() {
		done := r.Chain.State.Head.Height
		r.Chain.Finals = r.Chain.Finals[len(r.Chain.Finals)-1:]
		r.Chain.CloseEpoch()
		for _, f := range r.Chain.Finals {
			if f.Block.Height > done {
				hd.Append(f.Transition, f.Decision)
				r.Must(hd.OpenRings())
			}
		}
	}
	tip := r.Chain.State.Tips[0]
	empty := must(txchain.BuildEmpty(txchain.Parent{Shards: 2, Height: tip.Height, Cursor: tip.Cursor, Tree: r.Chain.Trees[0]}))
	commit(&chaintest.ShardBlock{Header: r.Chain.Lead(0, tip.Round+1, empty.Contents), Result: empty}, true)
	return pieces
}

// workers is a runtime whose jobs run at once and whose timers fire, as a node's do. Its wall clock stands still.
type workers struct {
	*rig.Rig
	events chan func()
	cores  chan struct{}
	done   <-chan struct{}
}

func (w *workers) After(d time.Duration, event func()) {
	time.AfterFunc(d, func() {
		select {
		case w.events <- event:
		case <-w.done:
		}
	})
}

func (w *workers) Work(job, event func()) {
	go func() {
		job()
		w.events <- event
	}()
}

func (w *workers) Bulk(job, event func()) {
	w.Work(func() {
		w.cores <- struct{}{}
		job()
		<-w.cores
	}, event)
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
