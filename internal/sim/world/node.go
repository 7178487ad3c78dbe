package world

import (
	"crypto/ed25519"
	"errors"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine"
	"github.com/dbscp/dbscp/internal/storage/disk/memory"
)

// The ways in which a world stops a node.
var (
	ErrKilled   = errors.New("killed")
	ErrPowerCut = errors.New("the power was cut") // which may undo what was not synced
	ErrDiskFull = errors.New("the disk is full")
)

// Node is one machine. It is its engine's [engine.Runtime] and [link.Network], and outlives the engine.
type Node struct {
	Index int
	Key   ed25519.PrivateKey
	Peer  link.Peer
	Disk  *memory.Disk

	Skew     time.Duration // of its wall clock
	Workers  int           // jobs that it runs at once, or zero for any number
	DiskFull bool
	// Hears, if set, sees each packet first, and says whether the engine gets it.
	Hears func(link.Packet) bool

	world  *World
	engine *engine.Engine
	life   int // counts starts and stops, so that nothing of one process reaches the next
	process
}

// process is all that a crash forgets.
type process struct {
	loop
	neighbours
	fuse      int   // effects until it crashes, or zero
	fuseCause error // how
	torn      bool  // its last write began while it was alive
	ending    error // why it stops as soon as its current event returns
}

// Add makes a machine with an empty disk. Two machines may have one key.
func (w *World) Add(key ed25519.PrivateKey) *Node {
	n := &Node{Index: len(w.Nodes), Key: key, Peer: link.Peer(key.Public().(ed25519.PublicKey)), Disk: memory.New(), world: w}
	w.Nodes, w.byPeer[n.Peer] = append(w.Nodes, n), append(w.byPeer[n.Peer], n)
	return n
}

// Start starts an engine on a machine that is down. It fills in the key, the runtime and the source of
// chance, and the network and the disk unless the caller has put wrappers of the node's own there.
func (n *Node) Start(config engine.Config) error {
	config.Key, config.Runtime, config.Random = n.Key, n, n.world
	if config.Network == nil {
		config.Network = n
	}
	if config.Disk.Chains == nil {
		config.Disk = n.Disk.Disk()
	}
	n.life, n.process = n.life+1, process{}
	n.Disk.Fail, n.Disk.Coin = n.beforeWrite, n.landsAnyway
	e, err := engine.New(config)
	if err != nil {
		return err
	}
	n.engine = e
	n.world.Rewire()
	n.post(own, e.Start)
	return nil
}

// Engine returns the running engine, to be looked at, or nil if the node is down.
func (n *Node) Engine() *engine.Engine { return n.engine }

// Up reports whether the node is running, and what it does still counts.
func (n *Node) Up() bool { return n.engine != nil && n.ending == nil }

// Life changes whenever the node starts or stops.
func (n *Node) Life() int { return n.life }

// Crash stops the node now, with [ErrKilled] or [ErrPowerCut]. In the middle of an event, the rest
// of the event has no effect.
func (n *Node) Crash(how error) {
	if !n.Up() {
		return
	}
	if n.ending = how; !n.running {
		n.stop()
	}
}

// CrashAt crashes the node as it attempts its next so-manyth send or write. That write may land or not.
func (n *Node) CrashAt(effects int, how error) { n.fuse, n.fuseCause = effects, how }

// Halt implements [engine.Runtime].
func (n *Node) Halt(cause error) { n.Crash(cause) }

// effect reports whether the node lives to perform one more.
func (n *Node) effect() bool {
	if n.fuse > 0 && n.running {
		if n.fuse--; n.fuse == 0 {
			n.Crash(n.fuseCause)
		}
	}
	return n.ending == nil
}

func (n *Node) beforeWrite() error {
	n.torn = n.ending == nil
	switch {
	case !n.effect():
		return n.ending
	case n.DiskFull:
		return ErrDiskFull
	}
	return nil
}

// landsAnyway lets the write that a node was making as it failed reach the disk, but no later one.
func (n *Node) landsAnyway() bool { return n.torn && n.world.Chance(50) }

func (n *Node) stop() {
	cause := n.ending
	n.engine, n.life, n.process = nil, n.life+1, process{}
	n.Disk.Fail, n.Disk.Coin = nil, nil
	if errors.Is(cause, ErrPowerCut) {
		n.Disk.Crash(func() bool { return n.world.Chance(50) })
	}
	n.world.Rewire()
	if n.world.Stopped != nil {
		n.world.Stopped(n, cause)
	}
}
