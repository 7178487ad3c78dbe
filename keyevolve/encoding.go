package keyevolve

import (
	"errors"
	"fmt"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/codec"
	"github.com/dbscp/dbscp/internal/base/merkle"
	"github.com/dbscp/dbscp/internal/base/sig"
)

// An encoded secret is its public part and then its link. The link stays out of the codec,
// whose pooled buffers would keep it.
type publicPart struct {
	Root     Root
	Index    uint64
	Subtrees []common.Hash
	Leaves   [][]common.Hash
}

// Encode returns s for storing: about 4 KB for 4,096 epochs. The caller erases the bytes after use.
func (s *Secret) Encode() []byte {
	return append(codec.Encode(publicPart{s.root, s.index, s.subtrees, s.leaves}), s.link[:]...)
}

// Decode is the inverse of [Secret.Encode]. It checks that the link and the hashes fit the root.
func Decode(scheme sig.Scheme, data []byte) (*Secret, error) {
	end := len(data) - len(link{})
	if end < 0 {
		return nil, errors.New("bad key secret: it is cut short")
	}
	p, err := codec.Decode[publicPart](data[:end])
	if err != nil {
		return nil, fmt.Errorf("bad key secret: %w", err)
	}
	s := &Secret{scheme, p.Root, p.Index, link(data[end:]), p.Subtrees, p.Leaves}
	if err := s.check(); err != nil {
		s.link.erase()
		return nil, fmt.Errorf("bad key secret: %w", err)
	}
	return s, nil
}

func (s *Secret) check() error {
	if err := s.root.checkSpan(); err != nil {
		return err
	}
	if s.index >= s.root.Epochs {
		if s.index > s.root.Epochs || s.link != (link{}) || len(s.subtrees)+len(s.leaves) > 0 {
			return errors.New("it goes on past its last epoch")
		}
		return nil
	}
	if !s.hashesFitRoot() {
		return errors.New("its hashes do not lead to its root")
	}
	l := s.link
	defer l.erase()
	if l.leaves(s.scheme, 1)[0] != s.leaves[0][s.index%subtreeLeaves] {
		return errors.New("its link does not give its epoch's keys")
	}
	return nil
}

func (s *Secret) hashesFitRoot() bool {
	inUse := s.root.subtreesInUse(s.index)
	if uint64(len(s.subtrees)) != s.root.subtrees() || len(s.leaves) != len(inUse) {
		return false
	}
	for i, subtree := range inUse {
		if uint64(len(s.leaves[i])) != s.root.subtreeSize(subtree) || merkle.Root(s.leaves[i]) != s.subtrees[subtree] {
			return false
		}
	}
	return merkle.Root(s.subtrees) == s.root.Hash
}
