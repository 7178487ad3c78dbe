package engine

import (
	"github.com/dbscp/dbscp/internal/engine/approvals"
	"github.com/dbscp/dbscp/internal/engine/archivist"
	"github.com/dbscp/dbscp/internal/engine/head"
	"github.com/dbscp/dbscp/internal/engine/host"
	"github.com/dbscp/dbscp/internal/engine/intake"
	"github.com/dbscp/dbscp/internal/engine/shards"
	"github.com/dbscp/dbscp/internal/engine/signer"
)

// The names of the parts that an engine's users need.
type (
	Runtime        = host.Runtime
	Observer       = host.Observer
	Stage          = host.Stage
	Check          = host.Check
	Checkpoint     = head.Checkpoint
	Hindrance      = signer.Hindrance
	ShardView      = shards.View
	ShardReport    = shards.Report
	ArchiveReport  = archivist.Report
	Coverage       = shards.Coverage
	Wish           = approvals.Wish
	Proposal       = approvals.Proposal
	UnsettledError = intake.UnsettledError
)

// The stages of a block's way to finality.
const (
	StageShard   = host.StageShard
	StageCombine = host.StageCombine
	StageBeacon  = host.StageBeacon
	StageStore   = host.StageStore
)

// The ways to execute a tx block.
const (
	ByBuilding = host.ByBuilding
	OnState    = host.OnState
	OnWitness  = host.OnWitness
)

// DefaultOwnUpload is the default of [Config.OwnUpload].
const DefaultOwnUpload = shards.DefaultOwnUpload

// MinPruneEpochs is the fewest past epochs whose tx blocks a node that prunes may keep.
const MinPruneEpochs = shards.MinPruneEpochs

// The reasons why a node cannot answer for a shard.
var (
	ErrNotStored = shards.ErrNotStored
	ErrNotYet    = shards.ErrNotYet
	ErrTooOld    = shards.ErrTooOld
)
