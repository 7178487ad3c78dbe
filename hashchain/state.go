package hashchain

import (
	"errors"
	"slices"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/shard"
)

// State is the beacon state after a block. It never changes, so goroutines may share it.
type State struct {
	Head *Header
	Seed common.Hash

	Previous *epoch.Epoch // empty in epoch 0
	Current  *epoch.Epoch // of the next block
	Coming   epoch.Table
	Began    Began
	Present  cert.Bitmap // the members heard from in this epoch

	Tips     []Tip
	Fees     coin.Amount // the reward pool's income in this epoch
	Registry *epoch.Registry
	Upgrades []Upgrade `rlp:"optional"`

	// These are nil in protocol 1.
	Shelves []archive.Shelf  `rlp:"optional"` // by creation shard
	Keepers *archive.Keepers `rlp:"optional"`

	chain    *Chain
	headHash common.Hash
	// These change rarely and are large, so their hashes carry over until they do.
	registryHash, comingHash common.Hash
}

// Began is the block that opened an epoch.
type Began struct {
	Height epoch.Height
	Time   epoch.Time
}

// Chain returns the chain that the state is of, under the rules of the next block.
func (s *State) Chain() *Chain { return s.chain }

// HeadHash returns the hash of the head.
func (s *State) HeadHash() common.Hash { return s.headHash }

// HeadEpoch returns the epoch whose table decided the head.
func (s *State) HeadEpoch() *epoch.Epoch {
	if s.Head.Epoch == s.Current.Number {
		return s.Current
	}
	return s.Previous
}

// Moment returns the context of a change to the registry in the next block.
func (s *State) Moment() epoch.Moment {
	return epoch.Moment{Rules: &s.chain.Rules, Genesis: s.chain.Genesis, Epoch: s.Current}
}

// Holdings returns the coins that the beacon holds. With the balances and the relays in flight
// they make up the genesis supply.
func (s *State) Holdings() coin.Amount { return s.Registry.Holdings().Plus(s.Fees) }

// ProveTip returns the path from a shard's tip to the state root.
func (s *State) ProveTip(id shard.ID) merkle.Path { return merkle.Prove(s.leaves(), int(id)) }

// ProvesTip reports whether a path shows this to be a shard's tip after the header's block.
func (h *Header) ProvesTip(id shard.ID, tip *Tip, path merkle.Path) bool {
	root, ok := path.Root(tip.leaf(id))
	return ok && root == h.StateRoot
}

// Restore is the inverse of encoding a state. It checks all of it against its head's state root,
// so the caller need only know that the head is final.
func (c *Chain) Restore(encoded []byte) (*State, error) {
	s, err := codec.Decode[State](encoded)
	if err != nil {
		return nil, err
	}
	if len(s.Tips) != int(c.Shards) || s.root() != s.Head.StateRoot {
		return nil, errors.New("the beacon state does not match its block's state root")
	}
	if s.Keepers == nil && (s.Shelves != nil || s.Upgrades != nil && len(s.Upgrades) == 0) {
		return nil, errors.New("the beacon state has a list that its root leaves out") // and the first release could not read
	}
	if c, err = c.With(s.Upgrades); err != nil {
		return nil, err
	}
	s.chain = c.In(s.Current.Number)
	s.setHead(s.Head)
	return s, nil
}

func (s *State) setHead(h *Header) { s.Head, s.headHash = h, h.Hash() }

func (t *Tip) leaf(id shard.ID) common.Hash { return merkle.Leaf(codec.Encode([]any{id, t})) }

// root hashes a state that is still being made.
func (s *State) root() common.Hash {
	if s.registryHash == (common.Hash{}) {
		s.registryHash = codec.Hash("registry", s.Registry)
	}
	if s.comingHash == (common.Hash{}) {
		s.comingHash = codec.Hash("table", s.Coming)
	}
	return merkle.Root(s.leaves())
}

func (s *State) leaves() []common.Hash {
	leaves := make([]common.Hash, 0, len(s.Tips)+1)
	for id := range s.Tips {
		leaves = append(leaves, s.Tips[id].leaf(shard.ID(id)))
	}
	rest := []any{s.Seed, s.Previous.Hash(), s.Current.Hash(), s.comingHash, s.Began, s.Present, s.Fees, s.registryHash}
	if s.Keepers != nil {
		rest = append(rest, s.Upgrades, s.Shelves, s.Keepers.Hash())
	} else if len(s.Upgrades) > 0 {
		rest = append(rest, s.Upgrades)
	}
	return append(leaves, merkle.Leaf(codec.Encode(rest)))
}

// draft returns a copy to make the next state from.
func (s *State) draft() *State {
	next := *s
	next.Tips, next.Present, next.Shelves = slices.Clone(s.Tips), slices.Clone(s.Present), slices.Clone(s.Shelves)
	return &next
}

// editRegistry returns a draft's registry, copying it the first time.
func (s *State) editRegistry() *epoch.Registry {
	if s.registryHash != (common.Hash{}) {
		s.Registry, s.registryHash = s.Registry.Clone(), common.Hash{}
	}
	return s.Registry
}
