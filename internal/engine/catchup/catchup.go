// Package catchup gets a node the hash chain that it lacks: block by block, or by leaps from epoch to epoch
// with the history filled in behind. It also serves the same to others.
package catchup

import (
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/peers"
)

// The size of a batch of blocks or leaps.
const (
	maxBlocksPerBatch = 64
	maxLeapsPerBatch  = 64
	maxBatchBytes     = 4 << 20 // after which it ends
)

// Events is what the rest of the node does for this package.
type Events struct {
	// Finalise appends a verified block, and reports whether the node carries on. Proceed follows a run of them.
	Finalise func(*hashchain.Transition, *hashchain.Decision) bool
	Proceed  func()
	// Landed is called when the head has jumped to the start of a later epoch.
	Landed func()
	// Filled is called when the tail has fallen, and whenever the node looks for more history.
	Filled func()
}

// Catchup is how a node is catching up.
type Catchup struct {
	host    *host.Host
	head    *head.Head
	peers   *peers.Peers
	events  Events
	mayLeap bool

	leaping *leaping
	walked  bool // it has followed the checkpoint back
	near    bool // its leaps have reached the checkpoint's epoch
	doubted bool // it has said that a peer disagrees with the checkpoint
}

// New returns the catching up of a node that may leap, or not.
func New(h *host.Host, hd *head.Head, ps *peers.Peers, mayLeap bool, events Events) *Catchup {
	return &Catchup{host: h, head: hd, peers: ps, events: events, mayLeap: mayLeap}
}

// Leaping reports whether the node is on its way to a later epoch.
func (cu *Catchup) Leaping() bool { return cu.leaping != nil }
