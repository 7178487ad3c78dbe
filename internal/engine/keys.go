package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/keychain"
	"github.com/dbscp/dbscp/internal/link"
	"github.com/dbscp/dbscp/internal/sig"
	"github.com/dbscp/dbscp/internal/store"
	"github.com/dbscp/dbscp/internal/wire"
	"github.com/dbscp/dbscp/keyevolve"
)

// ring is the key proofs of the last epoch, this one or the next.
type ring struct {
	*cert.Keyring
	table epoch.Table
	saved cert.Bitmap
}

// seat is the node's place in the current table. The signer is nil if it has none, or no key for it.
type seat struct {
	member cert.Member
	signer sig.Signer
}

func (e *Engine) votes() bool { return e.seat.signer != nil }

// ring returns the current epoch's keyring.
func (e *Engine) ring() *cert.Keyring { return e.rings[e.state.Current.Number].Keyring }

// headRing returns the keyring of the epoch that decided the head.
func (e *Engine) headRing() *cert.Keyring { return e.rings[e.state.Head.Epoch].Keyring }

func (e *Engine) loadKeys() (err error) {
	e.keychain, err = keychain.Open(e.config.Disk.Secret, e.chain.Scheme)
	return err
}

// openRings keeps the rings of three epochs, and reads back the key proofs that were stored for them.
func (e *Engine) openRings() error {
	s := e.state
	current := s.Current.Number
	maps.DeleteFunc(e.rings, func(n epoch.Number, _ *ring) bool { return n+1 < current })
	for i, table := range []epoch.Table{s.Previous.Table, s.Current.Table, s.Coming} {
		n := current + epoch.Number(i) - 1
		if len(table) == 0 || e.rings[n] != nil {
			continue
		}
		r := &ring{table.Keyring(e.chain.Scheme, n), table, cert.NewBitmap(len(table))}
		reveals, err := e.store.Reveals(n, func(cert.Member) bool { return true })
		if err != nil {
			return err
		}
		if err := r.Admit(reveals); err != nil {
			return fmt.Errorf("%w: the key proofs of epoch %d: %w", store.ErrDamaged, n, err)
		}
		for _, reveal := range reveals {
			r.saved.Add(reveal.Member)
		}
		e.rings[n] = r
	}
	return nil
}

// unsavedKeys returns the key proofs that are not on disk yet, and counts them as saved.
func (e *Engine) unsavedKeys() (keys []store.Keys) {
	for _, n := range slices.Compact([]epoch.Number{e.state.Head.Epoch, e.state.Current.Number}) {
		r, unsaved := e.rings[n], store.Keys{Epoch: n}
		for m := range cert.Member(len(r.table)) {
			if !r.saved.Has(m) && r.Has(m) {
				r.saved.Add(m)
				unsaved.Reveals = append(unsaved.Reveals, r.Reveal(m))
			}
		}
		keys = append(keys, unsaved)
	}
	return keys
}

// takeSeat erases the keys of past epochs and takes up those of the current one.
// The block that closed the last epoch, and its decision, must be on disk.
func (e *Engine) takeSeat() {
	e.leaveSeat()
	s := e.state
	if !e.write("the validator's key file", func() error { return e.keychain.Advance(s.Current.Number, e.usesRoot) }) || e.guard.silenced {
		return
	}
	e.seat = e.reveal(s.Current.Number, s.Current.Table)
	// Revealing the next keys an epoch ahead leaves nothing to do when the epoch changes.
	if next := e.reveal(s.Current.Number+1, s.Coming); next.signer != nil {
		next.signer.Erase()
	}
}

// leaveSeat erases the epoch's signer, after which the node can sign nothing.
func (e *Engine) leaveSeat() {
	if e.votes() {
		e.seat.signer.Erase()
	}
	e.seat = seat{}
}

func (e *Engine) usesRoot(root keyevolve.Root) bool {
	v := e.state.Registry.Run(e.self)
	listed := func(m epoch.Member) bool { return m.Keys == root }
	return v != nil && slices.Contains(v.Keys, root) ||
		slices.ContainsFunc(e.state.Current.Table, listed) || slices.ContainsFunc(e.state.Coming, listed)
}

// reveal returns the node's seat in an epoch, and publishes its key proof if that is news.
func (e *Engine) reveal(n epoch.Number, table epoch.Table) seat {
	member, listed := table.Run(e.self)
	if !listed {
		return seat{}
	}
	secret := e.keychain.Find(table[member].Keys)
	if secret == nil {
		if n == e.state.Current.Number && e.inStep() {
			e.log.Warn("this validator's key file lacks the keys of the epoch; it votes again once it has renewed them", "epoch", n)
		}
		return seat{}
	}
	signer, proof, err := secret.Keys(n)
	if err != nil {
		return seat{} // erased: the node is going over old blocks again
	}
	if !e.rings[n].Has(member) {
		reveals := []*cert.Reveal{{Member: member, Proof: *proof}}
		if err := e.rings[n].Admit(reveals); err != nil {
			e.halt(fmt.Errorf("the validator's key file gives wrong keys for epoch %d: %w", n, err))
		}
		if !e.behind() {
			e.gossip(link.Beacon, &wire.Keys{Epoch: n, Reveals: reveals})
		}
	}
	return seat{member, signer}
}

func (e *Engine) onKeys(p *packet, m *wire.Keys) link.Verdict {
	if len(m.Reveals) > maxKeysPerMessage || p.Gossip && len(m.Reveals) != 1 {
		return e.blame(p, errors.New("too many key proofs in one message"))
	}
	r := e.rings[m.Epoch]
	if r == nil {
		// Its author may be the first to have seen the epoch close.
		if m.Epoch == e.state.Current.Number+2 && e.peers.validators[p.Origin] {
			e.park(p, func() bool { return e.rings[m.Epoch] != nil })
		}
		return link.Keep
	}
	if p.Gossip && !r.table.Speaks(m.Reveals[0].Member, p.Origin) {
		return e.blame(p, errors.New("the key proof is not its author's"))
	}
	if !slices.ContainsFunc(m.Reveals, func(reveal *cert.Reveal) bool { return !r.Has(reveal.Member) }) {
		return link.Keep // a neighbour that lacks one asks when it needs it
	}
	e.verify(p, func() error { return r.Admit(m.Reveals) }, e.unpark)
	return link.PassOn
}

// askForKeys asks for the key proofs that a packet needs, and for the others that are missing while it is
// about it. The packet's author has checked or made it, but may be out of reach except through its sender.
func (e *Engine) askForKeys(p *packet, missing *cert.MissingKeys, here func() bool) {
	r := e.rings[missing.Epoch]
	if r == nil || here() {
		return
	}
	if wait := e.keysWait(p); wait > 0 {
		e.after(wait, func() { e.askForKeys(p, missing, here) })
		return
	}
	p.author.askedForKeys = e.now()
	needed := cert.NewBitmap(len(r.table))
	for _, m := range missing.Members {
		needed.Add(m)
	}
	members := slices.DeleteFunc(slices.Clone(missing.Members), r.Has)
	for m := cert.Member(0); int(m) < len(r.table) && len(members) < maxKeysPerMessage; m++ {
		if !needed.Has(m) && !r.Has(m) {
			members = append(members, m)
		}
	}
	for part := range slices.Chunk(members, maxKeysPerMessage) {
		e.send(&wire.GetKeys{Epoch: missing.Epoch, Members: part}, e.others([]link.Peer{p.Origin, p.From})...)
	}
}

// keysWait returns how long it is until a packet's author may be asked for key proofs again.
func (e *Engine) keysWait(p *packet) time.Duration {
	if since := e.now().Sub(p.author.askedForKeys); since >= 0 && since < askKeysEvery {
		return askKeysEvery - since
	}
	return 0
}

func (e *Engine) onGetKeys(p *packet, m *wire.GetKeys) {
	if len(m.Members) > maxKeysPerMessage {
		e.blame(p, errors.New("a request for too many key proofs"))
		return
	}
	r := e.rings[m.Epoch]
	members := slices.Compact(slices.Sorted(slices.Values(m.Members)))
	e.serve(p, nil, func() (wire.Message, error) {
		keys := &wire.Keys{Epoch: m.Epoch}
		if r == nil {
			var err error
			keys.Reveals, err = e.store.Reveals(m.Epoch, func(m cert.Member) bool { return slices.Contains(members, m) })
			return keys, err
		}
		for _, member := range members {
			if reveal := r.Reveal(member); reveal != nil {
				keys.Reveals = append(keys.Reveals, reveal)
			}
		}
		return keys, nil
	})
}
