// Package rig stands in for all of a node but the part under test. Time passes only when a test says so.
package rig

import (
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// Rig is the runtime, network, disk and hash chain of a genesis's first validator.
type Rig struct {
	Chain *chaintest.Network // makes the blocks that a test appends
	Host  *host.Host
	Head  *head.Head
	Disk  disk.Disk

	Neighbours []link.Peer
	Sent       []Sent
	Penalised  []link.Peer

	t      testing.TB
	now    time.Time
	timers []timer
}

// Sent is a message that the node has sent. Gossip is to nobody.
type Sent struct {
	To      link.Peer
	Message wire.Message
}

type timer struct {
	at    time.Time
	event func()
}

// New returns a rig just after genesis.
func New(t testing.TB, g *hashchain.Genesis) *Rig {
	r := &Rig{Chain: chaintest.New(g), Disk: memory.New().Disk(), t: t, now: g.Time.Clock().Add(time.Millisecond)}
	r.Host = host.New(chaintest.Peer(0), r, r, host.Observer{}, slog.New(slog.DiscardHandler))
	var err error
	r.Head, err = head.Open(r.Host, r.Disk.Chains, g, sig.Real, nil)
	r.Must(err)
	r.Must(r.Head.OpenRings())
	return r
}

// Must fails the test on an error.
func (r *Rig) Must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// Pass lets time go by, and runs the timers and jobs that fall due.
func (r *Rig) Pass(d time.Duration) {
	end := r.now.Add(d)
	for len(r.timers) > 0 && !r.timers[0].at.After(end) {
		next := r.timers[0]
		r.now, r.timers = next.at, r.timers[1:]
		next.event()
	}
	r.now = end
}

// Direct returns a message as it arrives from a neighbour.
func Direct(from link.Peer, m wire.Message) link.Packet {
	data, lane := wire.Encode(m)
	return link.Packet{From: from, Origin: from, Lane: lane, Data: data}
}

// Now implements [host.Runtime].
func (r *Rig) Now() time.Time { return r.now }

// After implements [host.Runtime].
func (r *Rig) After(d time.Duration, event func()) {
	r.timers = append(r.timers, timer{r.now.Add(max(d, 0)), event})
	slices.SortStableFunc(r.timers, func(a, b timer) int { return a.at.Compare(b.at) })
}

// Work implements [host.Runtime].
func (r *Rig) Work(job, event func()) {
	r.After(0, job)
	r.After(0, event)
}

// Bulk implements [host.Runtime].
func (r *Rig) Bulk(job, event func()) { r.Work(job, event) }

// Halt implements [host.Runtime].
func (r *Rig) Halt(cause error) { r.t.Errorf("the node halts: %v", cause) }

// Send implements [link.Network].
func (r *Rig) Send(to link.Peer, lane link.Lane, data []byte) {
	m, err := wire.Decode(&link.Packet{Lane: lane, Data: data})
	r.Must(err)
	r.Sent = append(r.Sent, Sent{to, m})
}

// Gossip implements [link.Network].
func (r *Rig) Gossip(_ link.Topic, data []byte) { r.Send(link.Peer{}, link.Consensus, data) }

// Peers implements [link.Network].
func (r *Rig) Peers() []link.Peer { return slices.Clone(r.Neighbours) }

// Prefer implements [link.Network].
func (r *Rig) Prefer([]link.Peer) {}

// Penalise implements [link.Network].
func (r *Rig) Penalise(peer link.Peer, _ error) { r.Penalised = append(r.Penalised, peer) }
