package keyevolve

import (
	"errors"
	"fmt"
	"math"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/sig"
)

// The reasons for which a secret has no keys for an epoch.
var (
	errErased  = errors.New("the epoch's keys are erased")
	errExpired = errors.New("the keys run out before the epoch")
)

// subtreeLeaves is a power of two, so that each run of this many leaves is a subtree of the root.
const subtreeLeaves = 64

// Secret is the secret half of a [Root]. Only [Secret.Advance] changes it, and must not run beside
// any other call.
//
// A path needs the hashes of erased epochs, which cannot be computed again. A secret therefore
// keeps the root of every subtree, but the leaves only of those in use. Later leaves come from the chain.
type Secret struct {
	scheme sig.Scheme
	root   Root
	index  uint64 // the leaf that link belongs to; root.Epochs once nothing is left
	link   link

	subtrees []common.Hash
	leaves   [][]common.Hash // of the subtree of this epoch, and of the next epoch's if that is another
}

// Generate makes the keys of a run of epochs, in time proportional to their number. Each root needs
// a seed of its own. It panics unless there are 1 to [MaxEpochs] epochs, and an epoch after them.
func Generate(scheme sig.Scheme, seed [32]byte, first Epoch, epochs uint64) *Secret {
	s := &Secret{scheme: scheme, root: Root{First: first, Epochs: epochs}, link: seed}
	if err := s.root.checkSpan(); err != nil {
		panic("keyevolve: " + err.Error())
	}
	walker := (*link)(&seed)
	defer walker.erase()
	for subtree := range s.root.subtrees() {
		leaves := walker.leaves(scheme, s.root.subtreeSize(subtree))
		if subtree == 0 {
			s.leaves = [][]common.Hash{leaves}
		}
		s.subtrees = append(s.subtrees, merkle.Root(leaves))
	}
	s.root.Hash = merkle.Root(s.subtrees)
	return s
}

// Postpone makes the keys start with a later epoch, for a secret that has signed nothing and whose root is not
// public. Keys do not depend on their epoch, so this is free, however long they took to make.
func (s *Secret) Postpone(first Epoch) {
	if later := (Root{First: first, Epochs: s.root.Epochs}); s.index == 0 && first > s.root.First && later.checkSpan() == nil {
		s.root.First = first
	}
}

// Root returns the public key.
func (s *Secret) Root() Root { return s.root }

// Epoch returns the earliest epoch whose keys are not erased. Once all are, it is the epoch after the last.
func (s *Secret) Epoch() Epoch { return s.root.First + Epoch(s.index) }

// Keys returns an epoch's signer and key proof, unless they are erased or past the last. It is cheap for
// [Secret.Epoch] and the one after. The caller erases the signer when the epoch has closed.
func (s *Secret) Keys(e Epoch) (sig.Signer, *Proof, error) {
	if e < s.Epoch() {
		return nil, nil, fmt.Errorf("epoch %d: %w", e, errErased)
	}
	if !s.root.Covers(e) {
		return nil, nil, fmt.Errorf("epoch %d: %w", e, errExpired)
	}
	index := uint64(e - s.root.First)
	l := s.link
	defer l.erase()
	l.skip(index - s.index)
	signer := l.signer(s.scheme)

	subtree := index / subtreeLeaves
	lower := merkle.Prove(s.leavesOf(subtree), int(index%subtreeLeaves))
	upper := merkle.Prove(s.subtrees, int(subtree))
	return signer, &Proof{signer.Public(), signer.Possession(), append(lower.Hashes, upper.Hashes...)}, nil
}

// Advance erases the keys of every epoch before to.
func (s *Secret) Advance(to Epoch) {
	if to <= s.Epoch() {
		return
	}
	if !s.root.Covers(to) {
		s.link.erase()
		s.index, s.subtrees, s.leaves = s.root.Epochs, nil, nil
		return
	}
	index := uint64(to - s.root.First)
	var leaves [][]common.Hash
	for _, subtree := range s.root.subtreesInUse(index) {
		leaves = append(leaves, s.leavesOf(subtree))
	}
	s.link.skip(index - s.index)
	s.index, s.leaves = index, leaves
}

// leavesOf returns the leaves of the current subtree or a later one.
func (s *Secret) leavesOf(subtree uint64) []common.Hash {
	if ahead := subtree - s.index/subtreeLeaves; ahead < uint64(len(s.leaves)) {
		return s.leaves[ahead]
	}
	l := s.link
	defer l.erase()
	l.skip(subtree*subtreeLeaves - s.index)
	return l.leaves(s.scheme, s.root.subtreeSize(subtree))
}

func (r Root) checkSpan() error {
	if r.Epochs == 0 || r.Epochs > MaxEpochs || uint64(r.First) > math.MaxUint64-r.Epochs {
		return fmt.Errorf("a root cannot cover %d epochs from epoch %d", r.Epochs, r.First)
	}
	return nil
}

func (r Root) subtrees() uint64 { return (r.Epochs + subtreeLeaves - 1) / subtreeLeaves }

func (r Root) subtreeSize(subtree uint64) uint64 {
	return min(subtreeLeaves, r.Epochs-subtree*subtreeLeaves)
}

// subtreesInUse returns the subtrees that hold a leaf and the one after it.
func (r Root) subtreesInUse(index uint64) []uint64 {
	subtree := index / subtreeLeaves
	if next := index + 1; next%subtreeLeaves == 0 && next < r.Epochs {
		return []uint64{subtree, subtree + 1}
	}
	return []uint64{subtree}
}
