// Package intake takes a transaction from a wallet to a mempool, in three stages. Each knows only the next.
//
//  1. [Intake] answers to the wallet. It keeps what was accepted on disk, outstanding, until the storers say
//     that it is final or give a reason to drop it.
//  2. offers sends a batch to its shard's storers, and weighs their verdicts.
//  3. admission, at a storer, checks the senders of what is offered and adds it to the mempool.
package intake

import (
	"slices"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/lru"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/shard"
)

const (
	filePrefix = "taken-"

	maxOutstanding      = 65_536
	maxOutstandingBytes = 32 << 20
	maxOutstandingAge   = time.Hour
	maxDropped          = 65_536 // remembered reasons

	// An outstanding transaction is offered again after firstReoffer round times, and then ever less
	// often, up to every lastReoffer.
	firstReoffer = 3
	lastReoffer  = 12
	// After overdueRounds it is overdue.
	overdueRounds = 60
)

// Shards is all that intake needs of a node's shards.
type Shards interface {
	Storer(id shard.ID) *shards.Storer
	Stretch() time.Duration
}

// Intake is the transactions that wallets gave this node.
type Intake struct {
	host   *host.Host
	head   *head.Head
	peers  *peers.Peers
	shards Shards
	folder disk.Folder
	offers *offers

	files    []*batchFile
	byHash   map[common.Hash]*batchFile
	count    int // those on disk, and those whose first offer is open
	bytes    int
	dropped  lru.BasicLRU[common.Hash, string]
	lastFile uint64
}

// batchFile is one batch of one shard. It goes when the last of its transactions has settled.
type batchFile struct {
	name     string
	shard    shard.ID
	txs      []*transfer.Tx
	open     int
	since    time.Time
	next     time.Time
	interval time.Duration
}

// Open reads back the outstanding transactions. It calls fed whenever a shard's mempool may have grown.
func Open(h *host.Host, hd *head.Head, ps *peers.Peers, sh Shards, folder disk.Folder, fed func(shard.ID)) (*Intake, error) {
	local := &admission{host: h, head: hd, peers: ps, shards: sh, fed: fed, loads: map[link.Peer]load{}}
	in := &Intake{
		host: h, head: hd, peers: ps, shards: sh, folder: folder,
		offers: &offers{host: h, head: hd, peers: ps, local: local, open: map[uint64]*offer{}},
		byHash: map[common.Hash]*batchFile{}, dropped: lru.NewBasicLRU[common.Hash, string](maxDropped),
	}
	return in, in.load()
}

// OnOffer takes a peer's offer.
func (in *Intake) OnOffer(p *peers.Packet, m *wire.Offer) { in.offers.local.onOffer(p, m) }

// OnVerdicts takes a storer's answer to an offer.
func (in *Intake) OnVerdicts(p *peers.Packet, m *wire.Verdicts) { in.offers.onVerdicts(p, m) }

// Admit judges the offers that were waiting for a storer to get further.
func (in *Intake) Admit() { in.offers.local.admit() }

// Sizes counts the outstanding transactions, and the offers that wait for admission.
func (in *Intake) Sizes() (outstanding, offers, offerBytes int) {
	return in.count, len(in.offers.local.queue), in.offers.local.bytes
}

// Pending returns a transaction that is outstanding or in a mempool. Otherwise it returns why the node dropped it, if it did.
func (in *Intake) Pending(hash common.Hash) (tx *transfer.Tx, dropReason string) {
	for id := range shard.ID(in.head.Shards().Creation()) {
		st := in.shards.Storer(id)
		if st == nil {
			continue
		}
		if tx := st.Pool().Get(hash); tx != nil {
			return tx, ""
		}
		if reason, dropped := st.Pool().Dropped(hash); dropped {
			return nil, reason
		}
	}
	if f := in.byHash[hash]; f != nil {
		return f.txs[slices.IndexFunc(f.txs, func(tx *transfer.Tx) bool { return tx.Hash == hash })], ""
	}
	dropReason, _ = in.dropped.Peek(hash)
	return nil, dropReason
}
