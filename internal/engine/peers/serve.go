package peers

import (
	"errors"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/protocol/wire"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// Answer is a job that makes the answer to a request, or fails with [disk.ErrNotFound].
type Answer func() (wire.Message, error)

// Ready is the answer that is at hand.
func Ready(m wire.Message) Answer { return func() (wire.Message, error) { return m, nil } }

// Serve answers a peer, within its share of the node's disk and link. Otherwise it sends the refusal, if any.
func (ps *Peers) Serve(p *Packet, refusal wire.Message, job Answer) {
	refuse := func() {
		if refusal != nil {
			ps.host.Send(refusal, p.From)
		}
	}
	// Validators have places of their own, so a crowd of other peers cannot delay a round.
	crowded := ps.serving >= maxServing && !ps.validators[p.From]
	if job == nil || crowded || p.author.serving >= maxServePerPeer || !p.author.served.take(ps.host.Now(), servedBytesAtLeast, servedBytesPerSecond) {
		refuse()
		return
	}
	p.author.serving++
	ps.serving++
	var data []byte
	var lane link.Lane
	var err error
	ps.host.Work(func() {
		var m wire.Message
		if m, err = job(); err == nil {
			data, lane = wire.Encode(m)
		}
	}, func() {
		p.author.serving--
		ps.serving--
		if err != nil {
			if !errors.Is(err, disk.ErrNotFound) {
				ps.host.Log().Error("could not read what a peer asked for", "cause", err)
			}
			refuse()
			return
		}
		p.author.served.spend(int64(len(data)), servedBytesPerSecond)
		ps.host.SendEncoded(data, lane, p.From)
	})
}
