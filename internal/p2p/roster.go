package p2p

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/ethereum/go-ethereum/common/lru"
	ma "github.com/multiformats/go-multiaddr"

	"github.com/dbscp/dbscp/internal/base/link"
)

// roster is who a host is connected to, and who it wants to be.
type roster struct {
	mu         sync.Mutex
	live       map[link.Peer]int // connections with a keepalive
	configured map[link.Peer][]ma.Multiaddr
	validators map[link.Peer]bool
	kept       []link.Peer                             // the validators to stay connected to
	keeping    []link.Peer                             // the validators that stay connected to the host in their turn
	located    map[link.Peer][]ma.Multiaddr            // where validators were, so that a dial needs no lookup
	known      lru.BasicLRU[link.Peer, []ma.Multiaddr] // the latest peers; outlasts libp2p's address book
}

func newRoster() *roster {
	return &roster{
		live:       map[link.Peer]int{},
		configured: map[link.Peer][]ma.Multiaddr{},
		located:    map[link.Peer][]ma.Multiaddr{},
		known:      lru.NewBasicLRU[link.Peer, []ma.Multiaddr](maxRemembered),
	}
}

// Peers returns the connected peers, in ascending order.
func (h *Host) Peers() []link.Peer {
	h.roster.mu.Lock()
	defer h.roster.mu.Unlock()
	return slices.SortedFunc(maps.Keys(h.roster.live), comparePeers)
}

// Connect adds to [Config.Peers], and does not wait for the connections. It skips the host's own
// address, so that every node can be given the same list.
func (h *Host) Connect(addrs ...string) error {
	defer signal(h.tendNow)
	for _, address := range addrs {
		key, at, err := parseAddress(address)
		if err != nil {
			return err
		}
		if key == h.self {
			continue
		}
		if !h.mayDial(at) {
			return fmt.Errorf("cannot dial %q: a node that listens on %s dials only loopback IP addresses; listen on 0.0.0.0 to reach other machines",
				at, h.cfg.Listen.Addr())
		}
		h.roster.configure(key, at)
	}
	return nil
}

func (r *roster) configure(peer link.Peer, at ma.Multiaddr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := append(slices.Clone(r.configured[peer]), at)
	if twin := quicTwin(at); twin != nil {
		all = append(all, twin)
	}
	r.configured[peer] = ma.Unique(all)
}

// Prefer names the validators. Of too many, a host keeps those whose keys follow its own,
// which spreads the connections evenly.
func (h *Host) Prefer(peers []link.Peer) {
	validators := make(map[link.Peer]bool, len(peers))
	for _, peer := range peers {
		validators[peer] = true
	}
	delete(validators, h.self)
	ring := slices.SortedFunc(maps.Keys(validators), comparePeers)
	next, _ := slices.BinarySearchFunc(ring, h.self, comparePeers)
	kept := slices.Concat(ring[next:], ring[:next])
	var keeping []link.Peer
	if len(kept) > link.Neighbours {
		kept, keeping = kept[:maxKeptValidators], kept[len(kept)-maxKeptValidators:]
	}

	h.roster.mu.Lock()
	h.roster.validators, h.roster.kept, h.roster.keeping = validators, kept, keeping
	maps.DeleteFunc(h.roster.located, func(peer link.Peer, _ []ma.Multiaddr) bool { return !validators[peer] })
	h.roster.mu.Unlock()
	signal(h.tendNow)
}

// attendance returns the neighbours, and the validators that are not among them. It returns nothing
// unless the host keeps every validator and has room for every other node.
func (r *roster) attendance() (neighbours, absent []link.Peer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.kept) == 0 || len(r.keeping) > 0 {
		return nil, nil
	}
	var connections int
	for peer, count := range r.live {
		neighbours, connections = append(neighbours, peer), connections+count
	}
	if connections > maxClique {
		return nil, nil
	}
	for _, peer := range r.kept {
		if r.live[peer] == 0 {
			absent = append(absent, peer)
		}
	}
	return neighbours, absent
}

// misses reports whether a peer is a validator and no neighbour, in a network small enough to keep them all.
func (r *roster) misses(peer link.Peer) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.keeping) == 0 && r.validators[peer] && r.live[peer] == 0
}

// join reports whether this is the peer's only connection.
func (r *roster) join(peer link.Peer) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.live[peer]++
	return r.live[peer] == 1
}

// leave reports whether this was the peer's last connection.
func (r *roster) leave(peer link.Peer) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.live[peer]--; r.live[peer] > 0 {
		return false
	}
	delete(r.live, peer)
	return true
}

func (r *roster) isLive(peer link.Peer) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.live[peer] > 0
}

func (r *roster) isValidator(peer link.Peer) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.validators[peer]
}

// wanted returns the peers to dial for as long as they are absent.
func (r *roster) wanted() []link.Peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.AppendSeq(slices.Clone(r.kept), maps.Keys(r.configured))
}

// needed returns the peers whose connections are never spare.
func (r *roster) needed() map[link.Peer]bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	needed := map[link.Peer]bool{}
	for _, peer := range slices.AppendSeq(slices.Concat(r.kept, r.keeping), maps.Keys(r.configured)) {
		needed[peer] = true
	}
	return needed
}

// configuredNearby reports whether a peer is configured with a private address, or a name that may stand for one.
func (r *roster) configuredNearby(peer link.Peer) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.ContainsFunc(r.configured[peer], func(at ma.Multiaddr) bool { return !public(at) })
}

func (r *roster) addresses(peer link.Peer) (all, configured []ma.Multiaddr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	known, ok := r.known.Peek(peer)
	if !ok {
		known = r.located[peer]
	}
	return slices.Concat(r.configured[peer], known), r.configured[peer]
}

func (r *roster) learn(peer link.Peer, addresses []ma.Multiaddr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(addresses) > 0 {
		// Circuits come first: a host with many interfaces may be reachable at none of them.
		direct := func(at ma.Multiaddr) bool { return !has(at, ma.P_CIRCUIT) }
		circuits := slices.DeleteFunc(slices.Clone(addresses), direct)
		addresses = slices.Concat(circuits[:min(len(circuits), wantedCarriers)], ma.FilterAddrs(addresses, direct))
		addresses = addresses[:min(len(addresses), maxKnownAddresses)]
		r.known.Add(peer, addresses)
		if r.validators[peer] {
			r.located[peer] = addresses
		}
	}
}

func (r *roster) acquaintances() []link.Peer {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.known.Keys()
}

func comparePeers(a, b link.Peer) int { return bytes.Compare(a[:], b[:]) }
