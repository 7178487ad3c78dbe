package engine

import (
	"errors"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/codec"
	"github.com/dbscp/dbscp/internal/disk"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
)

// answer is a job that makes the answer to a request, or fails with [disk.ErrNotFound].
type answer func() (wire.Message, error)

func ready(m wire.Message) answer { return func() (wire.Message, error) { return m, nil } }

func (e *Engine) onGet(p *packet, item wire.Item) {
	if !e.chain.Shards.Has(item.Shard) || !e.chain.Shards.Has(item.Source) {
		e.blame(p, errors.New("a request names no shard"))
		return
	}
	e.serve(p, &wire.Lacks{Item: item}, e.answerFor(item))
}

// serve answers a peer, within its share of the node's disk and link. Otherwise it sends the refusal, if any.
func (e *Engine) serve(p *packet, refusal wire.Message, job answer) {
	refuse := func() {
		if refusal != nil {
			e.send(refusal, p.From)
		}
	}
	// Validators have places of their own, so a crowd of other peers cannot hold up a round.
	crowded := e.peers.serving >= maxServing && !e.peers.validators[p.From]
	if job == nil || crowded || p.author.serving >= maxServePerPeer || !p.author.served.take(e.now(), servedBytesAtLeast, servedBytesPerSecond) {
		refuse()
		return
	}
	p.author.serving++
	e.peers.serving++
	var data []byte
	var lane link.Lane
	var err error
	e.work(func() {
		var m wire.Message
		if m, err = job(); err == nil {
			data, lane = wire.Encode(m)
		}
	}, func() {
		p.author.serving--
		e.peers.serving--
		if err != nil {
			if !errors.Is(err, disk.ErrNotFound) {
				e.log.Error("could not read what a peer asked for", "cause", err)
			}
			refuse()
			return
		}
		p.author.served.spend(int64(len(data)), servedBytesPerSecond)
		e.sendEncoded(data, lane, p.From)
	})
}

func (e *Engine) answerFor(item wire.Item) answer {
	height := epoch.Height(item.Number)
	switch item.Kind {
	case wire.ProposedBody, wire.WitnessedBody, wire.FinalBody:
		return e.answerBody(item)
	case wire.CertifiedItem:
		if certified := e.findCertified(item.Hash); certified != nil {
			return ready(&wire.Certified{Certified: *certified})
		}
	case wire.BundleItem:
		return e.answerBundle(item.Shard, relaytx.Position{Height: height, Source: item.Source})
	case wire.BlockItem:
		if t := e.height.valid[item.Hash]; t != nil {
			return ready(&wire.Block{Block: *t.Block})
		}
		return func() (wire.Message, error) {
			b, err := e.store.BlockByHash(item.Hash)
			if err != nil || b.Height == 0 {
				return nil, disk.ErrNotFound
			}
			return &wire.Block{Block: *b}, nil
		}
	case wire.BlocksItem:
		return func() (wire.Message, error) { return e.readBlocks(height) }
	case wire.PastItem:
		return func() (wire.Message, error) { return e.readPast(height) }
	case wire.LeapsItem:
		return func() (wire.Message, error) { return e.readLeaps(epoch.Number(item.Number)) }
	case wire.SnapshotItem:
		return func() (wire.Message, error) { return e.readSnapshot(height) }
	case wire.ChunkItem:
		if st := e.storers[item.Shard]; st != nil && !st.filling() {
			if tree := st.trees.At(shard.Height(item.Number)); tree != nil {
				return func() (wire.Message, error) {
					return &wire.Chunk{Item: item, Witness: tree().Chunk(item.Hash, maxChunkAccounts)}, nil
				}
			}
		}
	}
	return nil
}

func (e *Engine) answerBody(item wire.Item) answer {
	if b := e.findBody(item.Hash); b != nil && b.result != nil {
		result, witness := b.result, b.witness
		if item.Kind != wire.WitnessedBody {
			return func() (wire.Message, error) { return bodyMessage(item, result, nil), nil }
		}
		if witness != nil {
			return func() (wire.Message, error) { return bodyMessage(item, result, witness), nil }
		}
		if st := e.onParent(b); st != nil && !st.filling() {
			parent := st.tree
			return func() (wire.Message, error) { return bodyMessage(item, result, result.Witness(parent)), nil }
		}
	}
	if item.Kind == wire.WitnessedBody {
		return nil
	}
	return func() (wire.Message, error) {
		if file, err := e.readHeld(heldName(item.Hash)); err == nil && file.Block != nil {
			return &wire.Body{Item: item, Block: *file.Block}, nil
		}
		if item.Kind != wire.FinalBody {
			return nil, disk.ErrNotFound
		}
		block, err := e.store.TxBlock(item.Shard, shard.Height(item.Number))
		if err != nil {
			return nil, err
		}
		return &wire.Body{Item: item, Block: block.Block}, nil
	}
}

func (e *Engine) answerBundle(destination shard.ID, at relaytx.Position) answer {
	if b := e.bundles[destination][at]; b != nil {
		return ready(&wire.Bundle{Bundle: *b})
	}
	if !e.state.Tips[destination].Inbox.Awaits(at) {
		return nil
	}
	return func() (wire.Message, error) {
		b, err := e.store.Bundle(destination, at)
		if err != nil {
			return nil, err
		}
		return &wire.Bundle{Bundle: *b}, nil
	}
}

func (e *Engine) readBlocks(from epoch.Height) (wire.Message, error) {
	m := &wire.Blocks{}
	for bytes := 0; from > 0 && len(m.Blocks) < maxBlocksPerBatch && bytes < maxBatchBytes; {
		b, err := e.store.Block(from + epoch.Height(len(m.Blocks)))
		if err != nil {
			break
		}
		m.Blocks, bytes = append(m.Blocks, b), bytes+len(codec.Encode(b))
		if b.Opens != nil {
			break
		}
	}
	if len(m.Blocks) == 0 {
		return nil, disk.ErrNotFound
	}
	last, err := e.store.Decision(m.Blocks[len(m.Blocks)-1].Height)
	if err != nil {
		return nil, err
	}
	m.Last = *last
	return m, nil
}

func (e *Engine) readPast(from epoch.Height) (_ wire.Message, err error) {
	m := &wire.Past{}
	for h, bytes := from, 0; h > 0 && len(m.Blocks) < maxBlocksPerBatch && bytes < maxBatchBytes; h-- {
		b, err := e.store.Block(h)
		if err != nil || h < from && b.Opens != nil {
			break
		}
		m.Blocks, bytes = append(m.Blocks, b), bytes+len(codec.Encode(b))
	}
	if len(m.Blocks) == 0 {
		return nil, disk.ErrNotFound
	}
	first := m.Blocks[0]
	if first.Opens != nil {
		state, err := e.store.Snapshot(first.Epoch + 1)
		if err != nil {
			return nil, err
		}
		m.State = codec.Encode(state)
	}
	m.Keys, err = e.store.Reveals(first.Epoch, func(cert.Member) bool { return true })
	return m, err
}

func (e *Engine) readLeaps(from epoch.Number) (wire.Message, error) {
	m := &wire.Leaps{}
	for bytes := 0; len(m.Leaps) < maxLeapsPerBatch && bytes < maxBatchBytes; {
		leap, err := e.store.Leap(from + epoch.Number(len(m.Leaps)))
		if err != nil {
			break
		}
		m.Leaps, bytes = append(m.Leaps, leap), bytes+len(codec.Encode(leap))
	}
	if len(m.Leaps) == 0 {
		return nil, disk.ErrNotFound
	}
	return m, nil
}

func (e *Engine) readSnapshot(h epoch.Height) (wire.Message, error) {
	b, err := e.store.Block(h)
	if err != nil || b.Opens == nil {
		return nil, disk.ErrNotFound
	}
	opening, err := e.store.Decided(&b.Header)
	if err != nil {
		return nil, err
	}
	state, err := e.store.Snapshot(b.Epoch + 1)
	if err != nil {
		return nil, err
	}
	return &wire.Snapshot{Opening: *opening, Body: b.Body, State: codec.Encode(state)}, nil
}
