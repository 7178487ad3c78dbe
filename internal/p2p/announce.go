package p2p

import (
	"errors"
	"net"
	"net/netip"
	"regexp"
	"strconv"

	ma "github.com/multiformats/go-multiaddr"
)

// hostName ends in a label that starts with a letter, so that a mistyped IP address is not taken for one.
var hostName = regexp.MustCompile(`^(?i)([a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9])?\.)*[a-z]([a-z0-9-]{0,61}[a-z0-9])?\.?$`)

// CheckAnnounce says what is wrong with a value for [Config.AnnounceHost].
func CheckAnnounce(hostPort string) error {
	_, err := parseAnnounce(hostPort)
	return err
}

// parseAnnounce returns nil for no text. A name stays a name, so peers follow it when its address changes.
func parseAnnounce(hostPort string) (ma.Multiaddr, error) {
	const maxNameBytes = 253
	if hostPort == "" {
		return nil, nil
	}
	if at, err := netip.ParseAddrPort(hostPort); err == nil && at.Port() != 0 && !at.Addr().IsUnspecified() {
		return tcpMultiaddr(at), nil
	}
	name, digits, _ := net.SplitHostPort(hostPort)
	port, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || port == 0 || len(name) > maxNameBytes || !hostName.MatchString(name) {
		return nil, errors.New("it must be empty, or a host name or an IP address and a port, such as node.example.org:26600 or 203.0.113.7:26600")
	}
	return ma.NewMultiaddr("/dns/" + name + "/tcp/" + strconv.FormatUint(port, 10))
}

func (cfg *Config) announce() string {
	if cfg.AnnounceHost == "" && cfg.Announce.IsValid() {
		return cfg.Announce.String()
	}
	return cfg.AnnounceHost
}

// outside returns the TCP and the QUIC address that the host is configured to announce, if any.
func (h *Host) outside() []ma.Multiaddr {
	if h.announce == nil {
		return nil
	}
	return []ma.Multiaddr{h.announce, quicTwin(h.announce)}
}
