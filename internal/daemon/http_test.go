package daemon

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/config/home"
)

func TestAnUnspecifiedAddressOpensOnlyItsOwnFamily(t *testing.T) {
	probe, err := net.Listen("tcp6", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no IPv6:", err)
	}
	_ = probe.Close()
	for at, other := range map[string]string{"0.0.0.0:0": "::1", "[::]:0": "127.0.0.1"} {
		d := &Daemon{config: Config{Settings: home.Settings{RPC: netip.MustParseAddrPort(at)}}}
		listener, err := d.listen()
		if err != nil {
			t.Fatal(err)
		}
		for address, open := range map[string]bool{
			strings.TrimPrefix(d.URL(), "http://"):                                 true,
			netip.AddrPortFrom(netip.MustParseAddr(other), d.http.Port()).String(): false,
		} {
			conn, err := net.Dial("tcp", address)
			if err == nil {
				_ = conn.Close()
			}
			if (err == nil) != open {
				t.Errorf("listening on %s, a dial of %s gives %v", at, address, err)
			}
		}
		_ = listener.Close()
	}
}
