package head

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/storage/store"
)

// Keys is the key proofs of the last epoch, this one or the next.
type Keys struct {
	*cert.Keyring
	Table epoch.Table
	saved cert.Bitmap
}

// Keys returns the key proofs of an epoch, or nil if it is not one of those three.
func (hd *Head) Keys(n epoch.Number) *Keys { return hd.rings[n] }

// Ring returns the current epoch's keyring.
func (hd *Head) Ring() *cert.Keyring { return hd.rings[hd.state.Current.Number].Keyring }

// HeadRing returns the keyring of the epoch that decided the head.
func (hd *Head) HeadRing() *cert.Keyring { return hd.rings[hd.state.Head.Epoch].Keyring }

// OpenRings keeps the rings of three epochs, and reads back the key proofs that were stored for them.
func (hd *Head) OpenRings() error {
	s := hd.state
	current := s.Current.Number
	maps.DeleteFunc(hd.rings, func(n epoch.Number, _ *Keys) bool { return n+1 < current })
	for i, table := range []epoch.Table{s.Previous.Table, s.Current.Table, s.Coming} {
		n := current + epoch.Number(i) - 1
		if len(table) == 0 || hd.rings[n] != nil {
			continue
		}
		r := &Keys{table.Keyring(hd.Chain().Scheme, n), table, cert.NewBitmap(len(table))}
		reveals, err := hd.store.Reveals(n, func(cert.Member) bool { return true })
		if err != nil {
			return err
		}
		if err := r.Admit(reveals); err != nil {
			return fmt.Errorf("%w: the key proofs of epoch %d: %w", store.ErrDamaged, n, err)
		}
		for _, reveal := range reveals {
			r.saved.Add(reveal.Member)
		}
		hd.rings[n] = r
	}
	return nil
}

// SaveKeys stores the key proofs that are not on disk yet, and reports whether the node carries on.
func (hd *Head) SaveKeys() bool {
	return hd.host.Write("key proofs", func() error { return hd.store.SaveKeys(hd.unsavedKeys()) })
}

// unsavedKeys returns the key proofs that are not on disk yet, and counts them as saved.
func (hd *Head) unsavedKeys() (keys []store.Keys) {
	for _, n := range slices.Compact([]epoch.Number{hd.state.Head.Epoch, hd.state.Current.Number}) {
		r, unsaved := hd.rings[n], store.Keys{Epoch: n}
		for m := range cert.Member(len(r.Table)) {
			if !r.saved.Has(m) && r.Has(m) {
				r.saved.Add(m)
				unsaved.Reveals = append(unsaved.Reveals, r.Reveal(m))
			}
		}
		keys = append(keys, unsaved)
	}
	return keys
}

// Validator returns a job that checks all of the next beacon block.
func (hd *Head) Validator() func(*hashchain.Block) (*hashchain.Transition, error) {
	s, ring, headRing := hd.state, hd.Ring(), hd.HeadRing()
	return func(b *hashchain.Block) (*hashchain.Transition, error) { return Validate(s, b, ring, headRing) }
}

// Validate checks all of the block after a state, given the keyrings of its epoch and of its parent's.
func Validate(s *hashchain.State, b *hashchain.Block, ring, headRing *cert.Keyring) (*hashchain.Transition, error) {
	t, err := s.Apply(b)
	if err != nil {
		return nil, err
	}
	return t, s.Verify(b, ring, headRing)
}
