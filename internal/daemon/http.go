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

	"github.com/dbscp/dbscp/internal/rpc"
	"github.com/dbscp/dbscp/internal/version"
	"github.com/dbscp/dbscp/internal/web"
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
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(at))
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

// URL returns the node's HTTP endpoint, as seen from its own machine.
func (d *Daemon) URL() string {
	at := d.http
	if at.Addr().IsUnspecified() {
		at = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), at.Port())
	}
	return "http://" + at.String()
}

func (d *Daemon) serve(listener *net.TCPListener) error {
	settings, log := &d.config.Settings, d.config.Log
	api, err := rpc.New(rpc.Config{
		Loop: d.Loop, Query: d.Query, Genesis: d.Genesis, Multiaddr: d.Addr, Version: version.String(),
		Hosts: settings.RPCHosts, Origins: settings.RPCOrigins, Log: log, DiskUsage: d.config.Home.Usage,
	})
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("/", web.Handler(api))
	mux.HandleFunc("GET /healthz", d.health)
	mux.Handle("GET /metrics", d.metrics)
	server := &http.Server{
		Handler: mux, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug), MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
	}
	go func() { _ = server.Serve(limit(listener, maxConnections)) }() // it returns when closed
	d.closers = append(d.closers, func() error {
		defer api.Close()
		return server.Close()
	})
	return nil
}
