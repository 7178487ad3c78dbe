package p2p

import "sync/atomic"

// drop is a reason for which a host loses a message.
type drop int

const (
	gossipUnpublished drop = iota
	gossipTooFast
	gossipBacklog
	gossipUnsent
	directQueueFull
	directUnreachable
	dropReasons
)

type drops [dropReasons]atomic.Uint64

func (d *drops) count(why drop, messages int) { d[why].Add(uint64(messages)) }

// Dropped returns how many messages the host has lost since it opened, by cause.
func (h *Host) Dropped() map[string]uint64 {
	counts := map[string]uint64{}
	for why, name := range [dropReasons]string{
		gossipUnpublished: "gossip_unpublished",
		gossipTooFast:     "gossip_rate",
		gossipBacklog:     "gossip_backlog",
		gossipUnsent:      "gossip_unsent",
		directQueueFull:   "queue_full",
		directUnreachable: "unreachable",
	} {
		counts[name] = h.drops[why].Load()
	}
	return counts
}
