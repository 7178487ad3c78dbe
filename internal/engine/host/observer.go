package host

import (
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/txchain"
)

// Observer hears, on the loop, of what a node has done. Any of its functions may be nil.
type Observer struct {
	// Final follows the write of each beacon block that extends the hash chain.
	Final func(*hashchain.Transition)
	// Checking precedes the job of each execution of a tx block, final or not, and follows the building of one.
	Checking func(header *hashchain.HashBlock, check Check)
	// Executed follows the write of each final block of a stored shard.
	Executed func(header *hashchain.HashBlock, final epoch.Height, result *txchain.Result)
	// Moved follows any change to the head, or to what the node can answer about a stored shard.
	Moved func()
	// Stage reports how long a stage of making a block took.
	Stage func(stage Stage, took time.Duration)
}

// Check is a way to execute a tx block.
type Check int

// The checks.
const (
	ByBuilding Check = iota
	OnState
	OnWitness
)

// Stage is a part of a block's way to finality.
type Stage string

// The stages.
const (
	StageShard   Stage = "shard"   // from a creation shard's proposal to its certificate
	StageCombine Stage = "combine" // the same in the combining shard
	StageBeacon  Stage = "beacon"  // from the start of Caravel's clock to its decision
	StageStore   Stage = "store"   // the write of a final block
)

// Final tells the observer of a beacon block.
func (h *Host) Final(t *hashchain.Transition) {
	if h.observer.Final != nil {
		h.observer.Final(t)
	}
}

// Checking tells the observer of an execution.
func (h *Host) Checking(header *hashchain.HashBlock, check Check) {
	if h.observer.Checking != nil {
		h.observer.Checking(header, check)
	}
}

// Executed tells the observer of a stored shard's block.
func (h *Host) Executed(header *hashchain.HashBlock, final epoch.Height, result *txchain.Result) {
	if h.observer.Executed != nil {
		h.observer.Executed(header, final, result)
	}
}

// Moved tells the observer that the node can answer something new.
func (h *Host) Moved() {
	if h.observer.Moved != nil {
		h.observer.Moved()
	}
}

// Timed tells the observer of a stage that ends now, unless its start is unknown.
func (h *Host) Timed(stage Stage, since time.Time) {
	if h.observer.Stage != nil && !since.IsZero() {
		h.observer.Stage(stage, h.Now().Sub(since))
	}
}
