package p2p

import (
	"time"

	"github.com/dbscp/dbscp/internal/base/link"
)

// tend keeps the connections that the host should have.
func (h *Host) tend() {
	var (
		deaf      map[link.Peer]time.Time
		exploring backoff
	)
	ticker := time.NewTicker(tendInterval)
	defer ticker.Stop()
	for {
		now, live := time.Now(), h.Peers()
		h.trim()
		for _, peer := range h.roster.wanted() {
			if !h.connected(peer) && h.shouldRedial(peer, len(live), now) {
				h.reach(peer)
			}
		}
		if len(live) == 0 {
			exploring.wait = 0
		}
		if len(live) < minPeers && exploring.due(now) {
			h.explore()
		}
		for _, peer := range live {
			h.roster.learn(peer, h.dialable(h.libp2p.Peerstore().Addrs(idOf(peer))))
		}
		deaf = h.dropDeaf(live, deaf, now)

		select {
		case <-ticker.C:
		case <-h.tendNow:
		case <-h.ctx.Done():
			return
		}
	}
}

// dropDeaf disconnects peers that have stayed out of the gossip, and returns since when the others
// have. Gossipsub forgets a peer's topics when one of two connections dies, and may give up on its
// stream; only a new connection mends that.
func (h *Host) dropDeaf(live []link.Peer, before map[link.Peer]time.Time, now time.Time) map[link.Peer]time.Time {
	hearing := h.gossip.audience()
	deaf := map[link.Peer]time.Time{}
	for _, peer := range live {
		switch since, was := before[peer]; {
		case hearing[peer]:
		case !was:
			deaf[peer] = now
		case now.Sub(since) < h.patience(h.neighbours.get(peer), maxDeafness):
			deaf[peer] = since
		default:
			h.log.Debug("disconnecting a peer that takes no gossip", "peer", peer.String())
			h.neighbours.get(peer).lapse(now)
			h.disconnect(peer)
		}
	}
	return deaf
}
