package peers

import (
	"errors"
	"slices"
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/wire"
)

// OnKeys takes key proofs: a validator's own, or those that the node asked for.
func (ps *Peers) OnKeys(p *Packet, m *wire.Keys) link.Verdict {
	if len(m.Reveals) > maxKeysPerMessage || p.Gossip && len(m.Reveals) != 1 {
		return ps.Blame(p, errors.New("too many key proofs in one message"))
	}
	r := ps.head.Keys(m.Epoch)
	if r == nil {
		// Its author may be the first to have seen the epoch close.
		if m.Epoch == ps.head.State().Current.Number+2 && ps.validators[p.Origin] {
			ps.park(p, func() bool { return ps.head.Keys(m.Epoch) != nil })
		}
		return link.Keep
	}
	if p.Gossip && !r.Table.Speaks(m.Reveals[0].Member, p.Origin) {
		return ps.Blame(p, errors.New("the key proof is not its author's"))
	}
	if !slices.ContainsFunc(m.Reveals, func(reveal *cert.Reveal) bool { return !r.Has(reveal.Member) }) {
		return link.Keep // a neighbour that lacks one asks when it needs it
	}
	ps.Verify(p, func() error { return r.Admit(m.Reveals) }, ps.Unpark)
	return link.PassOn
}

// askForKeys asks for the key proofs that a packet needs, and for the others that are missing while it is
// about it. The packet's author has checked or made it, but may be out of reach except through its sender.
func (ps *Peers) askForKeys(p *Packet, missing *cert.MissingKeys, here func() bool) {
	r := ps.head.Keys(missing.Epoch)
	if r == nil || here() {
		return
	}
	if wait := ps.keysWait(p); wait > 0 {
		ps.host.After(wait, func() { ps.askForKeys(p, missing, here) })
		return
	}
	p.author.askedForKeys = ps.host.Now()
	needed := cert.NewBitmap(len(r.Table))
	for _, m := range missing.Members {
		needed.Add(m)
	}
	members := slices.DeleteFunc(slices.Clone(missing.Members), r.Has)
	for m := cert.Member(0); int(m) < len(r.Table) && len(members) < maxKeysPerMessage; m++ {
		if !needed.Has(m) && !r.Has(m) {
			members = append(members, m)
		}
	}
	for part := range slices.Chunk(members, maxKeysPerMessage) {
		ps.host.Send(&wire.GetKeys{Epoch: missing.Epoch, Members: part}, ps.Others([]link.Peer{p.Origin, p.From})...)
	}
}

// keysWait returns how long it is until a packet's author may be asked for key proofs again.
func (ps *Peers) keysWait(p *Packet) time.Duration {
	if since := ps.host.Now().Sub(p.author.askedForKeys); since >= 0 && since < askKeysEvery {
		return askKeysEvery - since
	}
	return 0
}

// OnGetKeys serves key proofs.
func (ps *Peers) OnGetKeys(p *Packet, m *wire.GetKeys) {
	if len(m.Members) > maxKeysPerMessage {
		ps.Blame(p, errors.New("a request for too many key proofs"))
		return
	}
	r := ps.head.Keys(m.Epoch)
	members := slices.Compact(slices.Sorted(slices.Values(m.Members)))
	ps.Serve(p, nil, func() (wire.Message, error) {
		keys := &wire.Keys{Epoch: m.Epoch}
		if r == nil {
			var err error
			keys.Reveals, err = ps.head.Store().Reveals(m.Epoch, func(m cert.Member) bool { return slices.Contains(members, m) })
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
