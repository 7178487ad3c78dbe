package daemon

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"syscall"
	"time"

	"github.com/dbscp/dbscp/internal/api/rpc"
	"github.com/dbscp/dbscp/internal/api/web"
	"github.com/dbscp/dbscp/internal/config/home"
	"github.com/dbscp/dbscp/internal/config/version"
)

// The limits of the HTTP port.
const (
	maxConnections = 1024
	maxHeaderBytes = 32 << 10
	headerTimeout  = 10 * time.Second
	readTimeout    = 30 * time.Second
	writeTimeout   = 2 * time.Minute
	idleTimeout    = 2 * time.Minute
)

func (d *Daemon) listen() (*net.TCPListener, error) {
	at := d.config.Settings.RPC
	if peers := d.config.Settings.Listen; at.Port() != 0 && at.Port() == peers.Port() && overlap(at.Addr(), peers.Addr()) {
		return nil, fmt.Errorf("listen and rpc both name port %d: the first is for peers and the second for HTTP, so choose another with --rpc", at.Port())
	}
	// Plain "tcp" would open both families for 0.0.0.0 or ::, which the peer port does not.
	family := "tcp6"
	if at.Addr().Unmap().Is4() {
		family = "tcp4"
	}
	listener, err := net.ListenTCP(family, net.TCPAddrFromAddrPort(at))
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("port %d on %v is already in use: stop what is using it, or choose another with --rpc", at.Port(), at.Addr())
	} else if err != nil {
		return nil, err
	}
	d.http = netip.AddrPortFrom(at.Addr(), listener.Addr().(*net.TCPAddr).AddrPort().Port())
	d.closers = append(d.closers, func() error {
		_ = listener.Close() // the server has, if it got that far
		return nil
	})
	return listener, nil
}

func overlap(a, b netip.Addr) bool {
	return a == b || a.Is4() == b.Is4() && (a.IsUnspecified() || b.IsUnspecified())
}

// URL returns the node's HTTP endpoint, as seen from its own machine.
func (d *Daemon) URL() string {
	at := d.http
	switch at.Addr().Unmap() {
	case netip.IPv4Unspecified():
		at = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), at.Port())
	case netip.IPv6Unspecified():
		at = netip.AddrPortFrom(netip.IPv6Loopback(), at.Port())
	}
	return "http://" + at.String()
}

// diskUsage lets callers share one walk of the home, since each walk keeps a file open.
func (d *Daemon) diskUsage() map[string]int64 {
	usage, _, _ := d.walks.Do("", func() (any, error) { return d.config.Home.Usage(), nil })
	return usage.(map[string]int64)
}

func (d *Daemon) serve(listener *net.TCPListener) error {
	settings, log := &d.config.Settings, d.config.Log
	api, err := rpc.New(rpc.Config{
		Loop: d.Loop, Query: d.Query, Genesis: d.Genesis, Multiaddr: d.Addr, Version: version.String(),
		Hosts: settings.RPCHosts, Origins: settings.RPCOrigins, Log: log, DiskUsage: d.diskUsage, Troubles: d.troubles,
	})
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("/", web.Handler(api))
	mux.HandleFunc("GET /healthz", d.health)
	mux.HandleFunc("GET /readyz", d.readiness)
	mux.Handle("GET /metrics", d.metrics)
	mux.HandleFunc("GET /"+home.GenesisFile, func(w http.ResponseWriter, r *http.Request) {
		http.ServeFile(w, r, d.config.Home.Path(home.GenesisFile))
	})
	limited := limit(listener, maxConnections)
	if n := limited.capacity(); n < maxConnections {
		log.Info("the limit on open files leaves the HTTP port fewer connections than usual; ulimit -n raises it", "connections", n)
	}
	server := &http.Server{
		Handler: mux, ConnState: limited.watch, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn), MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
	}
	go func() { _ = server.Serve(limited) }() // it returns when closed
	d.closers = append(d.closers, func() error {
		defer api.Close()
		return server.Close()
	})
	return nil
}
