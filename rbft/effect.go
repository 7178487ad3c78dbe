package rbft

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/shard"
)

// Effect is something that the caller must do: [Build], [PassOn], [Execute], [Hold], [Vote] or [Forget].
type Effect interface{ effect() }

// Build asks for a block to be built and proposed in a round that the node leads.
// The caller then calls [Machine.Built].
type Build struct{ Round shard.Round }

// PassOn asks for the shard's certified block to be gossiped again.
type PassOn struct{}

// Execute asks for a block's data to be fetched and executed. If it is valid, the caller calls [Machine.Valid].
type Execute struct{ Block common.Hash }

// Hold asks for a block's data to be synced to disk. If that fails, no later effect may be performed.
type Hold struct{ Block common.Hash }

// Vote asks for a vote to be signed and sent to the block's leader.
type Vote struct {
	Phase hashchain.Phase
	Block common.Hash
}

// Forget says that the machine has dropped a proposal to make room for another.
type Forget struct{ Block common.Hash }

func (Build) effect()   {}
func (PassOn) effect()  {}
func (Execute) effect() {}
func (Hold) effect()    {}
func (Vote) effect()    {}
func (Forget) effect()  {}
