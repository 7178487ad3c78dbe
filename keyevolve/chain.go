package keyevolve

import (
	"crypto/sha256"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/sig"
)

// link is the secret of one epoch. Whoever copies one erases the copy.
type link [32]byte

// hash avoids the codec, whose pooled buffers would keep the secret.
func (l *link) hash(purpose string) [32]byte {
	preimage := append(make([]byte, 0, sha256.BlockSize), "dbscp/"+purpose+"\x00"...)
	preimage = append(preimage, l[:]...)
	defer clear(preimage)
	return sha256.Sum256(preimage)
}

func (l *link) skip(epochs uint64) {
	for range epochs {
		*l = l.hash("next-link")
	}
}

func (l *link) signer(scheme sig.Scheme) sig.Signer {
	seed := l.hash("epoch-keys")
	defer clear(seed[:])
	return scheme.Derive(seed)
}

// leaves returns the leaves of the next epochs, l's own first, and moves l past them.
func (l *link) leaves(scheme sig.Scheme, epochs uint64) []common.Hash {
	leaves := make([]common.Hash, epochs)
	for i := range leaves {
		signer := l.signer(scheme)
		leaves[i] = leafOf(signer.Public())
		signer.Erase()
		l.skip(1)
	}
	return leaves
}

func (l *link) erase() { clear(l[:]) }
