package devnet

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/p2p"
)

func TestAHostListensAndIsDialledAsItsNameSays(t *testing.T) {
	for text, want := range map[string]string{
		"Lab-1.example":    "0.0.0.0:26600 0.0.0.0:26601 lab-1.example:26600 [lab-1.example] /dns4/lab-1.example/tcp/26600/",
		"192.0.2.7:300":    "0.0.0.0:300 0.0.0.0:301 192.0.2.7:300 [] /ip4/192.0.2.7/tcp/300/",
		"2001:db8::7":      "[::]:26600 [::]:26601 [2001:db8::7]:26600 [] /ip6/2001:db8::7/tcp/26600/",
		" localhost:30000": "127.0.0.1:30000 127.0.0.1:30001  [] /ip4/127.0.0.1/tcp/30000/",
	} {
		h, err := parseHost(text)
		s, unset := h.settings()
		announced, _ := s.Announce.MarshalText()
		address := h.multiaddr(link.Peer{1})
		key, unparsed := p2p.ParseAddress(address)
		got := fmt.Sprintln(s.Listen, s.RPC, cmp.Or(s.AnnounceHost, string(announced)), s.RPCHosts, address)
		if err := cmp.Or(err, unset, unparsed); err != nil || key != (link.Peer{1}) || !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %s, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "a b", "lab:0", "lab:65535", "lab:http", "http://lab", "lab/x", "0.0.0.0"} {
		if h, err := parseHost(text); err == nil {
			t.Errorf("%q is taken for %v", text, h)
		}
	}
}

func TestEveryNodeOfALargeNetworkIsToldOfTheFirstFounderAndNotOfItself(t *testing.T) {
	m := Member{founders: make([]host, 100)}
	for m.index = -1; m.index < len(m.founders); m.index++ {
		contacts := m.contacts()
		if slices.Contains(contacts, m.index) || slices.Contains(contacts, 0) != (m.index != 0) || len(contacts) < maxListedPeers || len(contacts) > maxListedPeers+1 {
			t.Errorf("founder %d is told of %v", m.index, contacts)
		}
	}
}
