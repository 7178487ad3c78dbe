package beacon

import (
	"slices"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/engine/peers"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/keyevolve"
)

// A node that no decision has named by 1/presenceShare of an epoch says that it is present.
// So a slow node, or a small one that wins no seat, does not count as absent.
const presenceShare = 3

// SpeakUp sends the beacon the request that the node's validator needs, if it needs one.
func (bc *Beacon) SpeakUp() {
	s := bc.head.State()
	v := s.Registry.Run(bc.host.Self())
	if v == nil || v.Role != epoch.Senate || v.Expelled() || v.Stake.IsZero() || bc.signer.Silenced() || !bc.head.Live() {
		return
	}
	var renewal *keyevolve.Root
	if bc.signer.NeedsKeys(v) {
		if renewal = bc.signer.NextRoot(bc.SpeakUp); renewal == nil {
			return
		}
	} else if v.Status != epoch.Absent && (!bc.signer.Votes() || bc.host.Timestamp() < s.Began.Time.Add(bc.head.Chain().EpochTime/presenceShare)) {
		return
	}
	unsigned := &epoch.Request{Validator: v.Address, Epoch: s.Current.Number, Renewal: renewal}
	if s.CheckRequest(unsigned) != nil || !bc.wantsRequest(unsigned) {
		return
	}
	q := bc.signer.Request(v.Address, renewal)
	bc.addRequest(q)
	bc.host.Gossip(link.Beacon, &wire.Request{Anchor: s.Head.Height, Request: *q})
}

// OnRequest takes a validator's request.
func (bc *Beacon) OnRequest(p *peers.Packet, q *epoch.Request) link.Verdict {
	s := bc.head.State()
	if s.CheckRequest(q) != nil || s.Registry.Find(q.Validator).Peer != p.Origin {
		return link.Keep
	}
	check := func() error { return s.Registry.VerifyRequest(s.Moment(), q) }
	if !bc.wantsRequest(q) {
		return bc.peers.PassSpare(p, q.Validator, check)
	}
	bc.peers.Verify(p, check, func() {
		if bc.head.State().CheckRequest(q) == nil && bc.head.State().Registry.Find(q.Validator).Peer == p.Origin {
			bc.addRequest(q)
		}
	})
	return link.PassOn
}

// wantsRequest lets a renewal replace a mere sign of presence.
func (bc *Beacon) wantsRequest(q *epoch.Request) bool {
	if old := bc.agenda.request(q.Validator); old != nil {
		return old.Renewal == nil && q.Renewal != nil
	}
	return len(bc.agenda.requests) < maxRequests
}

func (bc *Beacon) addRequest(q *epoch.Request) bool {
	if !bc.wantsRequest(q) {
		return false
	}
	a := &bc.agenda
	a.requests = append(slices.DeleteFunc(a.requests, func(old *epoch.Request) bool { return old.Validator == q.Validator }), q)
	return true
}
