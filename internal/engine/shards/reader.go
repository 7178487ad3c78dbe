package shards

import (
	"fmt"
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

// A reader's memory and its share of the machine, whatever the length of the tx chain.
const (
	windowBlocks = 256
	windowLoad   = 8 * jobLoad
	jobLoad      = txchain.MaxTransactions // of the blocks that one job takes together
	maxChecking  = 3                       // jobs that recover senders
	maxSought    = 4                       // blocks being asked of peers, and likewise segments held or being fetched
)

// reader gets a run of a shard's final blocks ready, a little ahead of whoever takes them: it finds their hash blocks, gets each
// from the node itself, the archive or a peer, whichever is first, and recovers their senders on several workers.
type reader struct {
	st   *Storer
	down bool
	// reach returns the beacon height past which it does not look.
	reach func() epoch.Height
	// wants reports whether a block is worth getting now. If one is not, none after it is.
	wants func(*oldBlock) bool
	// ready is called when there may be something new to take.
	ready func()

	next     epoch.Height // of the beacon block to look at
	window   []*oldBlock
	segments []*segment
	scanning bool
	checking int
	closed   bool
}

// oldBlock is a final block on its way through a reader.
type oldBlock struct {
	header *hashchain.HashBlock
	final  epoch.Height

	body     *txchain.Block  // not yet checked
	result   *txchain.Result // with only the bundles and the transactions
	checking bool
	unpacked bool // the archive has given its copy
	taken    bool
}

// segment is a part of the archive that a reader has asked for.
type segment struct {
	first, last shard.Height
	blocks      []*store.TxBlock // nil until they have come
}

func (b *oldBlock) lacking() bool { return b.body == nil && b.result == nil && !b.taken }

// load counts a block's transfers and credits. Its hash block does not say how many it has of those.
func (b *oldBlock) load() int {
	load := 1 + int(b.header.TxCount)
	if b.body != nil {
		load += relaytx.Count(b.body.Bundles)
	} else if b.result != nil {
		load += relaytx.Count(b.result.Bundles)
	}
	return load
}

// close stops a reader, which may be nil.
func (r *reader) close() {
	if r != nil {
		r.closed = true
	}
}

// take returns the next blocks that are ready, up to a job's worth, and sets about those after them.
func (r *reader) take() (run []*oldBlock) {
	for load := 0; load < jobLoad && len(r.window) > 0 && r.window[0].result != nil && r.wants(r.window[0]); {
		run, load = append(run, r.window[0]), load+r.window[0].load()
		r.pop()
	}
	r.work()
	return run
}

func (r *reader) pop() {
	r.window[0].taken = true
	r.window[0], r.window = nil, r.window[1:]
}

// work starts whatever can be started. It calls nobody back before it returns.
func (r *reader) work() {
	wanted, load := 0, 0
	for ; wanted < len(r.window) && load < windowLoad && r.wants(r.window[wanted]); wanted++ {
		r.unpack(r.window[wanted])
		load += r.window[wanted].load()
	}
	if wanted == len(r.window) && wanted <= windowBlocks/2 && load < windowLoad {
		r.scan(windowLoad - load)
	}
	r.seek(r.window[:wanted])
	r.check(r.window[:wanted])
}

// then returns the event that follows a job or a fetch.
func (r *reader) then(note func()) func() {
	return func() {
		if !r.closed {
			note()
			r.ready()
		}
	}
}

func (r *reader) passed(h, bound epoch.Height) bool {
	return r.down && h < bound || !r.down && h > bound
}

// scan reads on in the hash chain, until it has found blocks of some load.
func (r *reader) scan(room int) {
	next, bound, step := r.next, r.reach(), epoch.Height(1)
	if r.down {
		step = -step
	}
	if r.scanning || r.passed(next, bound) || next < r.st.head.Tail() {
		return
	}
	var found []*oldBlock
	var err error
	r.scanning = true
	r.st.host.Work(func() {
		for left := scanPerEvent; left > 0 && room > 0 && !r.passed(next, bound); left, next = left-1, next+step {
			var block *hashchain.Block
			if block, err = r.st.head.Store().Block(next); err != nil {
				return
			}
			if header := block.HashBlock(r.st.id); header != nil {
				b := &oldBlock{header: new(*header), final: next, body: r.st.shards.ownCopy(header)}
				found, room = append(found, b), room-b.load()
			}
		}
	}, r.then(func() {
		if err != nil {
			r.st.host.Halt(fmt.Errorf("%w: reading beacon block %d: %w", store.ErrDamaged, next, err))
		}
		r.scanning, r.next, r.window = false, next, append(r.window, found...)
	}))
}

// ownCopy is the job of looking for a final block at the node. What it has from before a leap, or from signing, may be the last copy.
func (sh *Shards) ownCopy(header *hashchain.HashBlock) *txchain.Block {
	if isEmpty(header) {
		return &txchain.Block{}
	}
	if stored, err := sh.head.Store().TxBlock(header.Shard, header.Height); err == nil {
		return &stored.Block
	}
	if file, err := sh.custody.read(heldName(header.Hash())); err == nil {
		return file.Block
	}
	return nil
}

// isEmpty reports whether a block only seals.
func isEmpty(header *hashchain.HashBlock) bool {
	return header.TxCount == 0 && header.Credit == relaytx.Credit{Cursor: header.Credit.Cursor}
}

func (r *reader) segmentOf(h shard.Height) *segment {
	if i := slices.IndexFunc(r.segments, func(s *segment) bool { return s.first <= h && h <= s.last }); i >= 0 {
		return r.segments[i]
	}
	return nil
}

func (r *reader) unpack(b *oldBlock) {
	if s := r.segmentOf(b.header.Height); b.lacking() && !b.unpacked && s != nil && s.blocks != nil {
		b.body, b.unpacked = &s.blocks[b.header.Height-s.first].Block, true
	}
}

// seek asks for the first blocks that are lacking. It asks the archive and the storers at once, so that neither can stall it.
func (r *reader) seek(blocks []*oldBlock) {
	if len(r.window) > 0 {
		first := r.window[0].header.Height
		r.segments = slices.DeleteFunc(r.segments, func(s *segment) bool { return r.down && first < s.first || !r.down && first > s.last })
	}
	sought := 0
	for _, b := range blocks {
		if !b.lacking() {
			continue
		}
		// The first has a place whatever the others took while it was unsealed.
		if (sought == 0 || len(r.segments) < maxSought) && r.st.sealed(b.header.Height) && r.segmentOf(b.header.Height) == nil {
			r.fetchSegment(b.header.Height)
		}
		if sought++; sought <= maxSought {
			r.st.peers.Fetch(finalItem(b.header), 0,
				func() bool { return !r.closed && b.lacking() && r.wants(b) },
				func() []link.Peer { return r.st.shards.sources(b.header) })
		}
	}
}

func (r *reader) fetchSegment(h shard.Height) {
	seal, err := r.st.head.Store().SealOf(r.st.id, h)
	if err != nil {
		return // its beacon block has yet to be filled in
	}
	s := &segment{first: seal.First, last: seal.Last}
	r.segments = append(r.segments, s)
	r.st.shards.events.Segment(r.st.id, h,
		func() bool { return !r.closed && slices.Contains(r.segments, s) },
		func(_ *archive.Seal, blocks []*store.TxBlock) { r.then(func() { s.blocks = blocks })() })
}

// check recovers the senders of the blocks that have come. One that is not its hash block's is lacking again.
func (r *reader) check(blocks []*oldBlock) {
	for r.checking < maxChecking {
		var batch []*oldBlock
		for load := 0; len(blocks) > 0 && load < jobLoad; blocks = blocks[1:] {
			if b := blocks[0]; b.body != nil && !b.checking {
				batch, load, b.checking = append(batch, b), load+b.load(), true
			}
		}
		if len(batch) == 0 {
			return
		}
		r.checking++
		results := make([]*txchain.Result, len(batch))
		r.st.host.Bulk(func() {
			for i, b := range batch {
				results[i], _ = r.st.recover(b.header, b.body)
			}
		}, r.then(func() {
			r.checking--
			for i, b := range batch {
				b.body, b.result, b.checking = nil, results[i], false
			}
		}))
	}
}

// recover is the job of checking a final block against its hash block, and recovering its senders.
func (st *Storer) recover(header *hashchain.HashBlock, block *txchain.Block) (*txchain.Result, error) {
	txs, err := block.Recover(st.head.Store().TransferRules(header), header)
	if err != nil {
		return nil, err
	}
	return &txchain.Result{Bundles: block.Bundles, Transactions: txs}, nil
}

// onBody handles an expected body if the reader, which may be nil, lacks it, and reports whether it does.
func (r *reader) onBody(p *peers.Packet, m *wire.Body) bool {
	if r == nil {
		return false
	}
	i := slices.IndexFunc(r.window, func(b *oldBlock) bool { return uint64(b.header.Height) == m.Item.Number && b.lacking() })
	if i < 0 {
		return false
	}
	b := r.window[i]
	var result *txchain.Result
	r.st.peers.VerifyAnswer(p, m.Item, func() (err error) {
		result, err = r.st.recover(b.header, &m.Block)
		return err
	}, r.then(func() { b.result = result }))
	return true
}

// onOldBody handles an expected body if one of a storer's readers lacks it, and reports whether one does.
func (sh *Shards) onOldBody(p *peers.Packet, m *wire.Body) bool {
	if m.Item.Kind != wire.FinalBody {
		return false
	}
	st := sh.storers[m.Item.Shard]
	return st != nil && (st.ahead.onBody(p, m) || st.behind.onBody(p, m) || st.rebuild != nil && st.rebuild.reader.onBody(p, m))
}
