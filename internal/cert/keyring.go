package cert

import (
	"fmt"
	"sync"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/internal/base/sig"
	"github.com/dbscp/dbscp/keyevolve"
)

// maxRemembered bounds a keyring's memory of the certificates and draws that it has found good.
const maxRemembered = 8192

// Reveal is a member's key proof for one epoch.
type Reveal struct {
	Member Member
	Proof  keyevolve.Proof
}

// MissingKeys is the error of a check that needs key proofs which the keyring lacks.
type MissingKeys struct {
	Epoch   keyevolve.Epoch
	Members []Member
}

func (e *MissingKeys) Error() string {
	return fmt.Sprintf("%d key proofs of epoch %d are missing", len(e.Members), e.Epoch)
}

// Keyring holds the keys that the members of one epoch's table have revealed.
// It is safe for concurrent use.
type Keyring struct {
	scheme sig.Scheme
	epoch  keyevolve.Epoch
	roots  []keyevolve.Root

	mu       sync.RWMutex
	keys     []sig.Key
	reveals  []*Reveal
	verified map[common.Hash]bool
}

// NewKeyring returns an empty keyring for the members with these key roots.
func NewKeyring(scheme sig.Scheme, epoch keyevolve.Epoch, roots []keyevolve.Root) *Keyring {
	return &Keyring{
		scheme:   scheme,
		epoch:    epoch,
		roots:    roots,
		keys:     make([]sig.Key, len(roots)),
		reveals:  make([]*Reveal, len(roots)),
		verified: map[common.Hash]bool{},
	}
}

// Admit checks key proofs as one batch and keeps them. If any is bad it keeps none.
func (r *Keyring) Admit(reveals []*Reveal) error {
	var fresh []*Reveal
	var pairs []sig.Pair
	var possession []sig.Signature
	seen := NewBitmap(len(r.roots))
	for _, reveal := range reveals {
		m := reveal.Member
		if int(m) >= len(r.roots) || seen.Has(m) {
			return fmt.Errorf("member %d is not in the table of epoch %d, or is listed twice", m, r.epoch)
		}
		seen.Add(m)
		if r.Has(m) {
			continue
		}
		if !r.roots[m].Holds(r.epoch, &reveal.Proof) {
			return fmt.Errorf("the keys are not those of member %d in epoch %d", m, r.epoch)
		}
		fresh = append(fresh, reveal)
		pairs = append(pairs, reveal.Proof.Pair)
		possession = append(possession, reveal.Proof.Possession)
	}
	if len(fresh) == 0 {
		return nil
	}
	keys, err := r.scheme.Admit(pairs, possession)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for i, reveal := range fresh {
		r.keys[reveal.Member], r.reveals[reveal.Member] = keys[i], reveal
	}
	return nil
}

// Has reports whether a member's keys are here.
func (r *Keyring) Has(m Member) bool { return r.Reveal(m) != nil }

// Reveal returns a member's key proof, or nil.
func (r *Keyring) Reveal(m Member) *Reveal {
	r.mu.RLock()
	defer r.mu.RUnlock()
	if int(m) >= len(r.reveals) {
		return nil
	}
	return r.reveals[m]
}

// Key returns the keys of a member of the table, or a [*MissingKeys].
func (r *Keyring) Key(m Member) (sig.Key, error) {
	keys, err := r.keysOf([]Vote{{Member: m}})
	if err != nil {
		return nil, err
	}
	return keys[0], nil
}

func (r *Keyring) keysOf(votes []Vote) ([]sig.Key, error) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	keys := make([]sig.Key, len(votes))
	var missing []Member
	for i, vote := range votes {
		if keys[i] = r.keys[vote.Member]; keys[i] == nil {
			missing = append(missing, vote.Member)
		}
	}
	if missing != nil {
		return nil, &MissingKeys{r.epoch, missing}
	}
	return keys, nil
}

func (r *Keyring) remembers(id common.Hash) bool {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.verified[id]
}

func (r *Keyring) remember(id common.Hash) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.verified) == maxRemembered {
		clear(r.verified)
	}
	r.verified[id] = true
}
