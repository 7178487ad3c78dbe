package keyevolve

import (
	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/sig"
)

// Epoch numbers the periods for which keys, stakes and shares are fixed.
type Epoch uint64

// MaxEpochs is the most epochs that one root covers.
const MaxEpochs = 1 << 20

// Root is a validator's public key for a run of epochs.
type Root struct {
	Hash   common.Hash `json:"hash"`
	First  Epoch       `json:"first"`
	Epochs uint64      `json:"epochs"`
}

// Proof shows that a pair of keys is a validator's for one epoch.
type Proof struct {
	Pair       sig.Pair
	Possession sig.Signature
	Path       []common.Hash
}

// Covers reports whether r has keys for an epoch. A root that claims over [MaxEpochs] covers none.
func (r Root) Covers(e Epoch) bool {
	return e >= r.First && uint64(e-r.First) < r.Epochs && r.Epochs <= MaxEpochs
}

// Holds reports whether r commits to p's pair for epoch e. It checks only the path: the caller
// passes the pair and its proof of possession to a scheme's Admit, which is cheaper in batches.
func (r Root) Holds(e Epoch, p *Proof) bool {
	if p == nil || !r.Covers(e) {
		return false
	}
	root, ok := merkle.Path{Index: uint64(e - r.First), Size: r.Epochs, Hashes: p.Path}.Root(leafOf(p.Pair))
	return ok && root == r.Hash
}

func leafOf(pair sig.Pair) common.Hash { return merkle.Leaf(append(pair.BLS[:], pair.VRF[:]...)) }
