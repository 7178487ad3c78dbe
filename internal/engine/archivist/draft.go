package archivist

import (
	"time"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

const (
	// A segment ends with the block that makes it full. While backlogBlocks more are waiting it goes on to backlogBytes.
	backlogBlocks = 4
	backlogBytes  = archive.MaxBytes / 2
	// pastRounds is the pause between two segments of a shard's past.
	pastRounds = 2
)

// draft is a storer's next seal. It is coded ahead of the leader's turn, and in the same way by every storer,
// so that it neither delays a block nor costs those that vote for it anything more.
type draft struct {
	*node
	id      shard.ID
	drafted func(shard.ID)

	basis   basis
	tried   shard.Height // the storer's height when it last looked, plus one
	counted run          // of the blocks that wait, too few so far
	busy    bool
	paused  time.Time // since when the past has been where it is

	ready *archive.Seal
	coded *archive.Coded
}

// basis is what a draft depends on.
type basis struct {
	number       uint64
	past, sealed shard.Height
	ripe         shard.Height
}

// run is some of a store's blocks, with what they would add to a segment.
type run struct{ blocks, bytes int }

func (r run) full() bool { return r.bytes >= archive.FullBytes || r.blocks == archive.MaxBlocks }

// Seal returns the seal that a shard's leader should propose, or nil. The node's store has that shard's blocks up to a height.
func (a *Archivist) Seal(id shard.ID, stored shard.Height) *archive.Seal {
	if a.head.State().Shelves == nil {
		return nil
	}
	d := a.drafts[id]
	d.follow()
	if d.ready == nil && !d.busy && d.tried != stored+1 {
		d.tried = stored + 1
		d.look(stored)
	}
	return d.ready
}

func (d *draft) follow() {
	shelf := d.shelf(d.id)
	now := basis{shelf.Segments, shelf.Past, shelf.Sealed, shelf.Ripe}
	if now == d.basis {
		return
	}
	if now.sealed != d.basis.sealed {
		d.counted = run{}
	}
	if now.past != d.basis.past {
		d.paused = d.host.Now()
	}
	d.basis, d.tried, d.ready, d.coded = now, 0, nil, nil
}

// retry has a storer look again if it may have filled in blocks, or the pause may be over.
func (d *draft) retry() {
	if shelf := d.shelf(d.id); d.tried != 0 && d.ready == nil && (shelf.Past > 0 || shelf.Data > shelf.Sealed+shard.Height(d.counted.blocks)) {
		d.tried = 0
		d.drafted(d.id)
	}
}

func (d *draft) look(stored shard.Height) {
	shelf, basis, counted := *d.shelf(d.id), d.basis, d.counted
	forward, past := shelf.Data > shelf.Sealed, shelf.Past > 0 && d.elapsed(d.paused, pastRounds*d.head.RoundTime())
	if !forward && !past {
		return
	}
	var seal *archive.Seal
	var coded *archive.Coded
	d.busy = true
	d.host.Work(func() {
		if forward {
			counted = d.countForward(&shelf, stored, counted)
			if last := shelf.Sealed + shard.Height(counted.blocks); counted.full() || shelf.Due() && last >= shelf.Ripe {
				seal = &archive.Seal{Number: shelf.Segments, First: shelf.Sealed + 1, Last: last, Bytes: uint64(counted.bytes)}
			}
		}
		if seal == nil && past {
			if r := d.countPast(&shelf); r.blocks > 0 {
				seal = &archive.Seal{Number: shelf.Segments, First: shelf.Past + 1 - shard.Height(r.blocks), Last: shelf.Past, Bytes: uint64(r.bytes)}
			}
		}
		if seal != nil && shelf.Check(seal, stored) == nil {
			coded = d.code(seal)
		}
	}, func() {
		if d.busy = false; basis == d.basis {
			if d.counted = counted; coded != nil {
				d.ready, d.coded = seal, coded
			}
		}
		d.drafted(d.id)
	})
}

// countForward adds the blocks that the store has gained to those that wait. It runs in a job.
func (d *draft) countForward(shelf *archive.Shelf, stored shard.Height, r run) run {
	for h := shelf.Sealed + shard.Height(r.blocks) + 1; h <= stored && r.blocks < archive.MaxBlocks; h++ {
		if r.full() && (stored-h < backlogBlocks || r.bytes >= backlogBytes) || !d.count(h, &r) {
			break
		}
	}
	return r
}

// countPast goes back until it has enough, or meets a block that the store lacks. It runs in a job.
func (d *draft) countPast(shelf *archive.Shelf) (r run) {
	for h := shelf.Past; h > 0 && !r.full() && d.count(h, &r); {
		h--
	}
	return r
}

func (d *draft) count(h shard.Height, r *run) bool {
	block, err := d.local.store.EncodedTxBlock(d.id, h)
	if err == nil {
		r.blocks, r.bytes = r.blocks+1, r.bytes+archive.PackedBytes(len(block))
	}
	return err == nil
}

// code gives a seal its root. It runs in a job, and returns nil if a block has just been pruned.
func (d *draft) code(seal *archive.Seal) *archive.Coded {
	data := d.local.pack(segmentOf(d.id, seal))
	if uint64(len(data)) != seal.Bytes {
		return nil
	}
	coded := archive.Code(data)
	seal.Root = coded.Root()
	d.local.coded.Add(segmentOf(d.id, seal), whole{coded, true})
	return coded
}
