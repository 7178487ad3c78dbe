package p2p

import (
	"bytes"
	"log"
	"log/slog"
	"net/netip"
	"strings"
	"testing"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
)

func TestTheLibrariesErrorsGoToTheOldestOpenHostsLog(t *testing.T) {
	first, second := start(t, config()), start(t, config())
	swarm, dht := gologshim.Logger("swarm"), golog.Logger("dht")
	swarm.Error("from libp2p", "port", 1)
	swarm.Info("chatter")
	dht.Errorw("from Kademlia", "port", 2)
	dht.Info("chatter")
	must(t, first.Close())
	swarm.Error("later")
	for line, want := range map[string]int{
		`level=ERROR msg="from libp2p" logger=swarm port=1`: 1, `level=ERROR msg="from Kademlia" logger=dht port=2`: 1, "chatter": 0, "later": 0,
	} {
		if first.timesLogged(line) != want {
			t.Errorf("%s was logged %d times", line, first.timesLogged(line))
		}
	}
	if second.timesLogged("later") != 1 || second.timesLogged("from") != 0 {
		t.Errorf("the second host logged %q", &second.logged)
	}
}

func TestOnlyQUICsLinesAreTakenFromTheStandardLogger(t *testing.T) {
	var standard, own bytes.Buffer
	defer log.SetOutput(log.Writer())
	log.SetOutput(&standard)
	cfg := config()
	cfg.Listen, cfg.Log = netip.MustParseAddrPort("0.0.0.0:0"), slog.New(slog.NewJSONHandler(&own, nil))
	h := newHost(cfg) // it has no sockets
	defer func() { must(t, h.Close()) }()
	h.overhearQUIC(func() {
		log.Print("small buffer. See https://github.com/quic-go/quic-go/wiki")
		log.Print("the program's")
	})
	log.Print("afterwards")
	if !strings.Contains(own.String(), `"cause":"small buffer.`) || strings.Count(own.String(), "\n") != 1 ||
		strings.Contains(standard.String(), "buffer") || strings.Count(standard.String(), "\n") != 2 {
		t.Errorf("the host logged %q, and the standard logger %q", &own, &standard)
	}
}
