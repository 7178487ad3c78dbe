package query

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/ethereum/go-ethereum/common/lru"
	"golang.org/x/sync/semaphore"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/loop"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/shard"
)

// blockID names a tx block.
type blockID struct {
	shard  shard.ID
	height shard.Height
}

// archived is the tx blocks that the node is reading from the archive's keepers, or has lately read.
type archived struct {
	places *semaphore.Weighted
	blocks *lru.SizeConstrainedCache[blockID, []byte]

	mu    sync.Mutex
	reads map[blockID]*archiveRead
}

func newArchived() *archived {
	return &archived{
		places: semaphore.NewWeighted(maxArchiveReads), reads: map[blockID]*archiveRead{},
		blocks: lru.NewSizeConstrainedCache[blockID, []byte](cachedArchiveBytes),
	}
}

// archiveRead is shared by all who want its block. It outlasts them, so that one who asks again finds the block.
type archiveRead struct {
	done  chan struct{}
	block *store.TxBlock
	err   error
}

// read runs the part of an answer that reads the disk or hashes, in its turn. The store that it is given has
// every sealed block: it waits for the keepers of one that is not here, and meanwhile another has the turn.
func (v *View) read(ctx context.Context, work func(*store.Store) (any, error)) (any, error) {
	if err := v.s.reading.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer v.s.reading.Release(1)
	return work(v.Store.Backed(func(id shard.ID, h shard.Height) (*store.TxBlock, error) {
		if !v.sealed(id, h) {
			return nil, disk.ErrNotFound
		}
		v.s.reading.Release(1)
		defer func() { _ = v.s.reading.Acquire(context.WithoutCancel(ctx), 1) }() // which cannot fail
		return v.fromArchive(ctx, blockID{id, h})
	}))
}

// sealed looks in the store, as a block may have been sealed and pruned since the view was taken.
func (v *View) sealed(id shard.ID, h shard.Height) bool {
	_, err := v.Store.SealOf(id, h)
	return err == nil
}

// fromArchive returns a sealed block, checked against its hash block.
func (v *View) fromArchive(ctx context.Context, b blockID) (*store.TxBlock, error) {
	if data, ok := v.s.archived.blocks.Get(b); ok {
		return codec.Decode[store.TxBlock](data)
	}
	if err := v.s.archived.places.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	r := v.joinRead(b)
	select {
	case <-r.done:
		return r.block, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// readAhead starts to read a block that is about to be needed, if the store lacks it and there is a place.
func (v *View) readAhead(b blockID) {
	if _, cached := v.s.archived.blocks.Get(b); cached {
		return
	}
	if _, err := v.Store.TxBlock(b.shard, b.height); err != nil && v.s.archived.places.TryAcquire(1) {
		v.joinRead(b)
	}
}

// joinRead returns the read of a block, which it starts if there is none. It takes over the caller's place.
func (v *View) joinRead(b blockID) *archiveRead {
	a := v.s.archived
	a.mu.Lock()
	defer a.mu.Unlock()
	if r := a.reads[b]; r != nil {
		a.places.Release(1)
		return r
	}
	r := &archiveRead{done: make(chan struct{})}
	a.reads[b] = r
	go func() {
		defer close(r.done)
		defer a.places.Release(1)
		if r.block, r.err = v.askKeepers(b); r.err == nil {
			a.blocks.Add(b, codec.Encode(r.block))
		}
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.reads, b)
	}()
	return r
}

func (v *View) askKeepers(b blockID) (*store.TxBlock, error) {
	ctx, cancel := context.WithTimeout(context.Background(), archiveTimeout)
	defer cancel()
	came, sealed := make(chan *store.TxBlock, 1), false
	if err := v.s.loop.Do(ctx, func(e *engine.Engine) {
		sealed = e.Archive().Block(b.shard, b.height, func() bool { return ctx.Err() == nil }, func(block *store.TxBlock) { came <- block })
	}); err != nil {
		return nil, err
	} else if !sealed {
		return nil, disk.ErrNotFound
	}
	select {
	case block := <-came:
		return block, v.checkArchived(b, block)
	case <-v.s.loop.Stopped():
		return nil, loop.ErrStopped
	case <-ctx.Done():
		return nil, unavailable(b.shard)
	}
}

func (v *View) checkArchived(b blockID, block *store.TxBlock) error {
	err := v.Store.CheckTxBlock(b.shard, b.height, block)
	if errors.Is(err, disk.ErrNotFound) {
		return fmt.Errorf("%w, and lacks block %d: try again later, or ask another node", ErrFilling, block.Final)
	}
	return err
}
