package p2p

import (
	"cmp"
	"errors"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/sec"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/multiformats/go-multistream"

	"github.com/dbscp/dbscp/internal/base/link"
)

// absence is why a configured peer is not connected, from the least telling reason to the most.
type absence int

const (
	present absence = iota
	unreachable
	notAPeerPort
	anotherKey
)

// reportAbsence logs a failed dial of a configured peer, if it tells more than those before it.
// An address that the peer once had tells nothing, as another node may have it now.
func (h *Host) reportAbsence(peer link.Peer, n *neighbour, configured []ma.Multiaddr, err error) {
	why, failure := unreachable, swarm.TransportError{Cause: err}
	var ips []netip.Addr
	for _, at := range configured {
		found, unresolved := h.names.standsFor(at)
		ips, failure.Cause = append(ips, found...), cmp.Or(unresolved, failure.Cause)
	}
	if failed, ok := errors.AsType[*swarm.DialError](err); ok {
		for _, attempt := range failed.DialErrors {
			if reason := diagnose(attempt.Cause); slices.Contains(ips, ipOf(attempt.Address)) && (failure.Address == nil || reason > why) {
				why, failure = reason, attempt
			}
		}
	}
	n.mu.Lock()
	news := why > n.missed
	n.missed = max(n.missed, why)
	n.mu.Unlock()

	switch id := idOf(peer).String(); {
	case !news:
	case why == notAPeerPort:
		h.log.Warn("a configured peer's port answers, but is no peer port, and may be the HTTP port: use the address that `dbscp status` shows at that node",
			"peer", id, "address", failure.Address.String())
	case why == anotherKey:
		h.log.Warn("a configured peer's address is that of a node with another ID: use the address that `dbscp status` shows at that node",
			"peer", id, "address", failure.Address.String())
	default:
		h.log.Info("cannot reach a configured peer; will keep trying", "peer", id, "cause", strings.Join(strings.Fields(failure.Cause.Error()), " "))
	}
}

func diagnose(err error) absence {
	if _, mismatch := errors.AsType[sec.ErrPeerIDMismatch](err); mismatch {
		return anotherKey
	}
	// multistream takes the first byte of a foreign reply for a length. Its usual complaint then has no type.
	if text := err.Error(); strings.Contains(text, "failed to negotiate security protocol") &&
		(strings.Contains(text, "trailing newline") || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, multistream.ErrTooLarge)) {
		return notAPeerPort
	}
	return unreachable
}
