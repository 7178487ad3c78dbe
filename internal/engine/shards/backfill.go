package shards

import (
	"fmt"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/store"
	"github.com/dbscp/dbscp/txchain"
)

// oldBlock is the block at a shard's tail.
type oldBlock struct {
	header *hashchain.HashBlock
	final  epoch.Height
}

func (st *Storer) backfill() {
	for range scanPerEvent {
		if st.tail.Height == 0 || st.old != nil || st.tail.Final < st.head.Tail() || st.host.Halted() {
			return
		}
		block, err := st.head.Store().Block(st.tail.Final)
		if err != nil {
			st.host.Halt(fmt.Errorf("%w: reading beacon block %d: %w", store.ErrDamaged, st.tail.Final, err))
			return
		}
		if st.shards.expired(block) {
			return
		}
		if header := block.HashBlock(st.id); header != nil {
			st.fetchOld(&oldBlock{header, block.Height})
		} else {
			st.tail.Final--
		}
	}
	st.host.After(0, func() { st.backfill() })
}

func (st *Storer) fetchOld(old *oldBlock) {
	st.old = old
	st.peers.Fetch(finalItem(old.header), 0, func() bool { return st.old == old }, func() []link.Peer { return st.shards.sources(old.header) })
	// The node's own copy, from before a leap or from signing for it, may be the last.
	block := st.shards.custody.takeBlock(old.header.Hash())
	if stored, err := st.head.Store().TxBlock(st.id, old.header.Height); err == nil {
		block = &stored.Block
	}
	if block != nil {
		r := &txchain.Result{Bundles: block.Bundles}
		var err error
		st.host.Bulk(func() { r.Transactions, err = block.Recover(st.head.Store().TransferRules(old.header), old.header) }, func() {
			if err == nil && st.old == old {
				st.storeOld(r)
			}
		})
	}
}

// onOldBody handles an expected body if it is the one at a shard's tail, and reports whether it is.
func (sh *Shards) onOldBody(p *peers.Packet, m *wire.Body) bool {
	if m.Item.Kind != wire.FinalBody {
		return false
	}
	st := sh.storers[m.Item.Shard]
	if st.old == nil || finalItem(st.old.header) != m.Item {
		return false
	}
	header, r := st.old.header, &txchain.Result{Bundles: m.Block.Bundles}
	sh.peers.VerifyAnswer(p, m.Item, func() (err error) {
		r.Transactions, err = m.Block.Recover(sh.head.Store().TransferRules(header), header)
		return err
	}, func() { st.storeOld(r) })
	return true
}

func (st *Storer) storeOld(r *txchain.Result) {
	if st.host.Write("an old tx block", func() (err error) {
		st.tail, err = st.head.Store().PrependTxBlock(st.old.header, st.old.final, r)
		return err
	}) {
		st.old = nil
		st.backfill()
	}
}
