package shards

import (
	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// Answer returns the job that serves a body, a bundle or a chunk, or nil if the node has none.
func (sh *Shards) Answer(item wire.Item) peers.Answer {
	switch item.Kind {
	case wire.BundleItem:
		return sh.relays.answer(item.Shard, relaytx.Position{Height: epoch.Height(item.Number), Source: item.Source})
	case wire.ChunkItem:
		return sh.answerChunk(item)
	}
	return sh.answerBody(item)
}

func (sh *Shards) answerChunk(item wire.Item) peers.Answer {
	if st := sh.storers[item.Shard]; st != nil && !st.filling() {
		if tree := st.trees.At(shard.Height(item.Number)); tree != nil {
			return func() (wire.Message, error) {
				return &wire.Chunk{Item: item, Witness: tree().Chunk(item.Hash, maxChunkAccounts)}, nil
			}
		}
	}
	return nil
}

func (sh *Shards) answerBody(item wire.Item) peers.Answer {
	if b := sh.findBody(item.Hash); b != nil && b.result != nil {
		result, witness := b.result, b.witness
		if item.Kind != wire.WitnessedBody {
			return func() (wire.Message, error) { return bodyMessage(item, result, nil), nil }
		}
		if b.final == 0 { // after that nobody votes, and a storer that is filling in has no whole parent
			return func() (wire.Message, error) { return bodyMessage(item, result, witness()), nil }
		}
	}
	if item.Kind == wire.WitnessedBody {
		return nil
	}
	return func() (wire.Message, error) {
		if file, err := sh.custody.read(heldName(item.Hash)); err == nil && file.Block != nil {
			return &wire.Body{Item: item, Block: *file.Block}, nil
		}
		if item.Kind != wire.FinalBody {
			return nil, disk.ErrNotFound
		}
		block, err := sh.head.Store().TxBlock(item.Shard, shard.Height(item.Number))
		if err != nil {
			return nil, err
		}
		return &wire.Body{Item: item, Block: block.Block}, nil
	}
}

func (rs *Relays) answer(destination shard.ID, at relaytx.Position) peers.Answer {
	if b := rs.bundles[destination][at]; b != nil {
		return peers.Ready(&wire.Bundle{Bundle: *b})
	}
	if !rs.head.State().Tips[destination].Inbox.Awaits(at) {
		return nil
	}
	return func() (wire.Message, error) {
		b, err := rs.head.Store().Bundle(destination, at)
		if err != nil {
			return nil, err
		}
		return &wire.Bundle{Bundle: *b}, nil
	}
}
