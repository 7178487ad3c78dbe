package p2p

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	ma "github.com/multiformats/go-multiaddr"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/storage/disk"
)

// peersFile holds one multiaddr on each line.
const peersFile = "peers"

// recall skips what it cannot use: the file only saves time.
func (h *Host) recall() {
	text, err := h.cfg.Remember.Get(peersFile)
	if err != nil && !errors.Is(err, disk.ErrNotFound) {
		h.log.Warn("cannot read the known peers", "cause", err)
	}
	known := map[link.Peer][]ma.Multiaddr{}
	for line := range strings.FieldsSeq(string(text)) {
		if key, at, err := parseAddress(line); err == nil && key != h.self && h.mayDial(at) {
			known[key] = append(known[key], at)
		}
	}
	for key, addresses := range known {
		h.roster.learn(key, addresses)
	}
}

// remember saves the known peers whenever they have changed, for the last time on closing.
func (h *Host) remember() {
	saved := h.knownPeers()
	for open := true; open; {
		open = pause(h.ctx, saveInterval)
		if text := h.knownPeers(); text != saved {
			saved = text
			if err := h.cfg.Remember.Put(peersFile, []byte(text), false); err != nil {
				h.log.Warn("cannot save the known peers", "cause", err)
			}
		}
	}
}

func (h *Host) knownPeers() string {
	var lines []string
	for _, peer := range h.roster.acquaintances() {
		addresses, _ := h.roster.addresses(peer)
		for _, at := range addresses {
			lines = append(lines, fmt.Sprintf("%s/p2p/%s\n", at, idOf(peer)))
		}
	}
	slices.Sort(lines)
	return strings.Join(slices.Compact(lines), "")
}
