package caravel

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/hashchain"
)

// Effect is something that the caller must do: [Save], [Cast], [Share], [Build], [Fetch] or [Commit].
type Effect interface{ effect() }

// Save asks for the record to be synced to disk. If that fails, no later effect may be performed.
type Save struct{ Record *Record }

// Cast asks for a ballot to be signed and sent, if the node has a seat for it.
// A ballot may be cast again, and each time must travel as a new message.
type Cast struct {
	Ballot hashchain.Ballot
	Block  *hashchain.Block // in a proposal
}

// Share asks for a quorum to be sent to all, as a new message.
type Share struct{ Quorum *hashchain.Quorum }

// Build asks for a new valid block, to be handed to [Machine.Built].
type Build struct{}

// Fetch asks for a block to be found and validated, and handed to [Machine.Hold].
type Fetch struct{ Block common.Hash }

// Commit is the decision. It is the machine's last effect.
type Commit struct{ Quorum *hashchain.Quorum }

func (Save) effect()   {}
func (Cast) effect()   {}
func (Share) effect()  {}
func (Build) effect()  {}
func (Fetch) effect()  {}
func (Commit) effect() {}
