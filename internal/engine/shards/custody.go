package shards

import (
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/legacy"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/relaytx"
	"github.com/dbscp/dbscp/shard"
	"github.com/dbscp/dbscp/txchain"
)

const (
	heldPrefix = "block-"
	// custodyEpochs further epochs must end before a body is dropped that some storer still lacks.
	custodyEpochs = 2
	// A sweep ends when it has passed over this many blocks that must stay, besides two for each shard.
	sweptBlocks = 16
)

// custody is the data of the blocks that the node signed for, a file for each. A final body stays until it is
// sealed, a final bundle until its destination has applied it, and a losing block not at all. In protocol 1 a body
// stays until the storers have it.
//
// They can pile up for epochs, so a sweep looks at only the next few in turn: more
// than a beacon block can add.
type custody struct {
	host        *host.Host
	head        *head.Head
	peers       *peers.Peers
	storers     []*Storer
	relays      *Relays
	folder      disk.Folder
	pruneEpochs uint64

	byHash  map[common.Hash]*heldBlock
	queue   []*heldBlock // the next to be swept first
	waiting shard.Set    // the shards of past epochs' blocks that sweeps have passed over
}

// heldBlock is what the node remembers of a file.
type heldBlock struct {
	header   *hashchain.HashBlock
	hash     common.Hash
	final    epoch.Height
	outgoing []*relaytx.Bundle // until it is final
	hasBlock bool
	tried    bool // as the source of the node's own copy
}

type heldFile struct {
	Header   *hashchain.HashBlock
	Outgoing []*relaytx.Bundle
	Block    *txchain.Block `rlp:"nil"`
}

func heldName(hash common.Hash) string { return fmt.Sprintf("%s%x", heldPrefix, hash) }

func (cd *custody) add(h *heldBlock) { cd.byHash[h.hash], cd.queue = h, append(cd.queue, h) }

func (cd *custody) take(header *hashchain.HashBlock, hash common.Hash, r *txchain.Result) {
	if cd.byHash[hash] == nil && len(r.Bundles)+len(r.Transactions) > 0 && cd.save(hash, &heldFile{header, r.Outgoing, r.Block()}) {
		cd.add(&heldBlock{header: header, hash: hash, outgoing: r.Outgoing, hasBlock: true})
	}
}

func (cd *custody) save(hash common.Hash, file *heldFile) bool {
	return cd.host.Write("a held block", func() error { return cd.folder.Put(heldName(hash), codec.Encode(file), true) })
}

func (cd *custody) read(name string) (*heldFile, error) {
	data, err := cd.folder.Get(name)
	if err != nil {
		return nil, err
	}
	return codec.Decode[heldFile](data)
}

// takeBlock returns a held tx block, the first time that it is asked for.
func (cd *custody) takeBlock(hash common.Hash) *txchain.Block {
	h := cd.byHash[hash]
	if h == nil || h.tried {
		return nil
	}
	h.tried = true
	file, err := cd.read(heldName(hash))
	if err != nil {
		return nil
	}
	return file.Block
}

func (cd *custody) load() error {
	return host.EachFile(cd.folder, heldPrefix, func(name string) error {
		file, err := cd.read(name)
		if err == nil {
			cd.add(&heldBlock{header: file.Header, hash: file.Header.Hash(), outgoing: file.Outgoing, hasBlock: file.Block != nil})
		}
		return err
	})
}

func (cd *custody) settle(block *hashchain.Block) {
	for _, header := range block.HashBlocks() {
		if h := cd.byHash[header.Hash()]; h != nil {
			h.final = block.Height
			cd.relays.release(h.outgoing, h.final)
			h.outgoing = nil
		}
	}
}

// lost reports whether a held block can never be final. After a restart or a leap, that takes
// a look at the beacon blocks since its anchor.
func (cd *custody) lost(h *heldBlock) bool {
	if h.final != 0 || cd.head.State().Head.Height < h.header.Anchor || cd.head.State().Extends(h.header) {
		return false
	}
	for height := h.header.Anchor + 1; height <= cd.head.State().Head.Height; height++ {
		block, err := cd.head.Store().Block(height)
		if err != nil {
			return false // not filled in yet
		}
		// The anchor may be older than the block's parent, whose turn then comes first.
		if winner := block.HashBlock(h.header.Shard); winner != nil && winner.Height >= h.header.Height || block.Epoch > h.header.Epoch {
			cd.settle(block)
			return h.final == 0
		}
	}
	return false
}

func (cd *custody) sweep() {
	for left, kept := len(cd.queue), 0; left > 0 && kept < sweptBlocks+2*int(cd.head.Shards()); left-- {
		h := cd.queue[0]
		cd.queue[0], cd.queue = nil, cd.queue[1:]
		done := cd.lost(h)
		if h.final != 0 {
			done = cd.trim(h)
		}
		if done && cd.host.Write("the held blocks", func() error { return cd.folder.Delete(heldName(h.hash)) }) {
			delete(cd.byHash, h.hash)
			continue
		}
		cd.queue, kept = append(cd.queue, h), kept+1
		if h.header.Epoch < cd.head.State().Current.Number && cd.unarchived(h.header) {
			cd.waiting = cd.waiting.With(h.header.Shard)
		}
	}
}

// trim drops what need not be held any more of a final block, and reports whether that is all.
func (cd *custody) trim(h *heldBlock) (done bool) {
	overdue := cd.head.State().Current.Number > h.header.Epoch+custodyEpochs
	if h.hasBlock && !cd.keptElsewhere(h.header, overdue) {
		return false
	}
	if !cd.head.Awaits(h.header, h.final) {
		return true
	}
	if h.hasBlock && overdue {
		if file, err := cd.read(heldName(h.hash)); err == nil {
			file.Block, h.hasBlock = nil, false
			cd.save(h.hash, file)
		}
	}
	return false
}

// unarchived reports whether a block was made under rules that have no archive.
func (cd *custody) unarchived(header *hashchain.HashBlock) bool {
	return legacy.Of(cd.head.Chain().In(header.Epoch).Protocol).NoArchive
}

// keptElsewhere reports whether a final block is sealed or in the node's own store, which keeps it until the keepers have it.
func (cd *custody) keptElsewhere(header *hashchain.HashBlock, overdue bool) bool {
	if shelves := cd.head.State().Shelves; shelves != nil && shelves[header.Shard].Has(header.Height) {
		return true
	}
	if cd.unarchived(header) {
		return cd.storersHave(header, overdue)
	}
	own := cd.storers[header.Shard]
	return own != nil && own.tail.Height < header.Height && header.Height <= own.last.Height
}

// storersHave reports whether every storer says that it has a block, or, once that is overdue, any.
// However overdue, the last copies of a final block are never dropped.
func (cd *custody) storersHave(header *hashchain.HashBlock, overdue bool) bool {
	own := cd.storers[header.Shard]
	if own != nil && (cd.pruneEpochs == 0 || own.tail.Height < header.Height) { // or it may never fill that in
		return own.tail.Height < header.Height && header.Height <= own.last.Height
	}
	storers, have := cd.head.State().Current.Table.Storers(header.Shard), 0
	for _, id := range storers {
		if cd.peers.Claims(id, func(s *wire.Status) bool { return s.Claims(header) }) {
			have++
		}
	}
	return have == len(storers) || overdue && have > 0
}

// askStorers asks for the status of those whom old blocks wait for, who may not be neighbours.
func (cd *custody) askStorers() {
	var storers []link.Peer
	for id := range cd.waiting.All() {
		storers = append(storers, cd.head.State().Current.Table.Storers(id)...)
	}
	cd.waiting = nil
	cd.peers.AskNext(storers)
}
